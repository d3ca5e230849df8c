//! A dynamic library with its own copy of the crate, which the test loads twice.

use std::hint::black_box;

use herdless::{RwLock, RwLockReadGuard};

type Lock = RwLock<[u64; 2]>;
type Guard = RwLockReadGuard<'static, [u64; 2]>;

#[unsafe(no_mangle)]
extern "C" fn create() -> Box<Lock> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn destroy(_: Box<Lock>) {}

/// Reads `times` times, and counts the writes that it saw half done.
#[unsafe(no_mangle)]
extern "C" fn read_often(lock: &Lock, times: u64) -> u64 {
    let is_torn = |pair: &[u64; 2]| pair[0] != black_box(pair)[1];
    (0..times).filter(|_| is_torn(&lock.read_blocking())).count() as u64
}

/// Returns how many writes there have been.
#[unsafe(no_mangle)]
extern "C" fn write_once(lock: &Lock) -> u64 {
    let mut pair = lock.write_blocking();
    pair[0] += 1;
    black_box(&mut *pair)[1] += 1;
    pair[1]
}

#[unsafe(no_mangle)]
extern "C" fn can_write(lock: &Lock) -> bool {
    lock.try_write().is_ok()
}

#[unsafe(no_mangle)]
extern "C" fn writer_waits(lock: &Lock) -> bool {
    lock.snapshot().waiting_writers() > 0
}

#[unsafe(no_mangle)]
extern "C" fn hold(lock: &'static Lock) -> Box<Guard> {
    Box::new(lock.read_blocking())
}

#[unsafe(no_mangle)]
extern "C" fn release(_: Box<Guard>) {}
