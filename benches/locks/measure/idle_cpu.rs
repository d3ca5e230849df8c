//! The CPU time of waiters that are kept out of our lock.

use std::thread;
use std::time::Duration;

use futures::executor::block_on;

use super::emit;
use crate::cell::Cell;
use crate::subjects::{BlockingLock, Pair, Subject};

type Lock = herdless::RwLock<Pair>;

/// The CPU time that this thread has used, where the system tells.
fn thread_cpu() -> Option<Duration> {
    #[cfg(unix)]
    {
        let mut time = libc::timespec {
            tv_sec: 0,
            tv_nsec: 0,
        };
        // SAFETY: `time` is valid for the write.
        if unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) } == 0 {
            return Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32));
        }
    }
    None
}

fn keep_out<G>(cell: &Cell, figure: &str, lock: &Lock, held: G, wait: fn(&Lock)) {
    thread::scope(|scope| {
        scope.spawn(|| {
            let before = thread_cpu();
            wait(lock);
            if let Some((before, after)) = before.zip(thread_cpu()) {
                emit(figure, (after - before).as_secs_f64() * 1e3);
            }
        });
        thread::sleep(Duration::from_millis(cell.millis));
        drop(held);
    });
}

pub fn run(cell: &Cell) {
    let behind_writer = |figure, wait| {
        let lock = Lock::create(cell);
        keep_out(cell, figure, &lock, lock.write_blocking(), wait);
    };
    thread::scope(|scope| {
        scope.spawn(|| behind_writer("read().await", |lock| drop(block_on(lock.read()))));
        scope.spawn(|| behind_writer("read_blocking", |lock| drop(lock.read_blocking())));
        scope.spawn(|| {
            behind_writer("wait_timeout", |lock| {
                drop(lock.write().wait_timeout(Duration::from_secs(60)))
            })
        });
        scope.spawn(|| behind_writer("wait_spinning", |lock| drop(lock.write().wait_spinning())));

        let lock = Lock::create(cell);
        lock.read_repeatedly(100_000);
        let held = lock.read_blocking();
        keep_out(
            cell,
            "write_blocking behind a slot reader",
            &lock,
            held,
            |lock| drop(lock.write_blocking()),
        );
    });
}
