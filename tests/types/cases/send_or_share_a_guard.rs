// Two threads would reach the same `Rc` or `Cell`.

use std::cell::Cell;
use std::rc::Rc;

use herdless::*;

fn send(_: impl Send) {}
fn share(_: impl Sync) {}

fn send_mapped_to_an_rc(lock: &RwLock<u8>, mutex: &Mutex<u8>) {
    send(RwLockReadGuard::map(lock.read_blocking(), |_| rc())); //~ E0277
    send(RwLockWriteGuard::map(lock.write_blocking(), |_| rc())); //~ E0277
    send(MutexGuard::map(mutex.lock_blocking(), |_| rc())); //~ E0277
}

fn share_a_cell(lock: &RwLock<Cell<u8>>, mutex: &Mutex<Cell<u8>>) {
    share(lock.read_blocking()); //~ E0277
    share(RwLockWriteGuard::into_mapped(lock.write_blocking())); //~ E0277
    share(mutex.lock_blocking()); //~ E0277
}

fn rc() -> &'static mut Rc<u8> {
    Box::leak(Box::default())
}

fn main() {}
