//! What the state that our locks share across a process costs.

use std::sync::Barrier;
use std::thread;
use std::time::Instant;

use herdless::RwLock;

use super::emit;
use super::tight::{self, Pair};
use crate::adapters::Lock;
use crate::load::Case;

/// Times a new process's first 100,000 reads. One of them registers for `membarrier`, which takes
/// the kernel far longer if the process has other threads, even sleeping ones.
pub fn first_reads(case: &Case) {
    let lock = RwLock::create((), case.lock);
    let barrier = Barrier::new(case.load.threads);
    thread::scope(|scope| {
        for _ in 1..case.load.threads {
            scope.spawn(|| [barrier.wait(), barrier.wait()]);
        }
        barrier.wait();
        let reads = (0..100_000).map(|_| {
            let start = Instant::now();
            drop(lock.read_blocking());
            start.elapsed()
        });
        let longest = reads.max().unwrap_or_default();
        emit("longest read", longest.as_secs_f64() * 1e6);
        barrier.wait();
    });
}

/// Measures a new lock before, and another after, 512 threads have read together and ended.
pub fn burst(case: &Case) {
    const THREADS: usize = 512;
    tight::threads::<RwLock<Pair>>(case, "before");
    let (lock, all_have_read) = (RwLock::create((), case.lock), Barrier::new(THREADS));
    thread::scope(|scope| {
        let read = || {
            (0..10_000).for_each(|_| drop(lock.read_blocking()));
            all_have_read.wait();
        };
        // The scope's own wait may end before the threads' destructors have run. `join` does not.
        for reader in Vec::from_iter((0..THREADS).map(|_| scope.spawn(read))) {
            reader.join().expect("a panic exits");
        }
    });
    tight::threads::<RwLock<Pair>>(case, "after");
}
