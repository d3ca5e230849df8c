//! A reader and a writer, meeting while the reader's store to its slot is still buffered.

use std::hint::spin_loop;
use std::pin::pin;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::task::{Context, Waker};
use std::time::{Duration, Instant};
use std::{hint, thread};

use herdless::RwLock;

/// The value is atomic, so that a broken lock fails a test and does nothing worse.
pub type Lock = RwLock<AtomicU32>;

/// Enough reads in a row for readers to drop their fences.
const READS_FOR_FENCE_FREE: usize = 25_000;

pub fn rounds() -> usize {
    std::env::var("MEMBARRIER_ROUNDS").map_or(50, |rounds| rounds.parse().unwrap())
}

fn read_until_fence_free(lock: &Lock) {
    (0..READS_FOR_FENCE_FREE).for_each(|_| drop(lock.read_blocking()));
}

pub fn fence_free_lock() -> Lock {
    let lock = Lock::default();
    read_until_fence_free(&lock);
    lock
}

/// Waits without sleeping, so that two threads can meet within a microsecond.
pub fn spin_until(done: impl Fn() -> bool) {
    let start = Instant::now();
    while !(0..10_000).any(|_| done()) {
        assert!(start.elapsed() < Duration::from_secs(60), "hung");
        thread::yield_now();
    }
}

fn pause(count: usize) {
    (0..count).for_each(|_| spin_loop());
}

/// The last round in which a thread has come to some point.
#[derive(Default)]
#[repr(align(128))]
struct Stage(AtomicUsize);

impl Stage {
    fn reach(&self, round: usize) {
        self.0.store(round, Release);
    }

    fn is_reached(&self, round: usize) -> bool {
        self.0.load(Acquire) >= round
    }

    fn wait(&self, round: usize) {
        spin_until(|| self.is_reached(round));
    }
}

/// Memory too large for a core's caches. A store waits in the buffer behind those that miss.
struct Ballast(Vec<u8>, fastrand::Rng);

impl Ballast {
    fn new() -> Self {
        Self(vec![1; 64 << 20], fastrand::Rng::with_seed(1))
    }

    fn clog_the_store_buffer(&mut self) {
        let start = self.1.usize(..self.0.len() / 2);
        for line in self.0[start..].iter_mut().step_by(17 * 64).take(32) {
            *line = 0;
        }
        hint::black_box(&self.0);
    }
}

/// A writer that misses the slot of a reader who has just entered changes the value under it.
pub fn entry_race(lock: &Lock, rounds: usize) {
    let (ready, written) = (Stage::default(), Stage::default());
    let (mut ballast, mut overlaps) = (Ballast::new(), 0);
    thread::scope(|scope| {
        scope.spawn(|| {
            for round in 1..=rounds {
                ready.wait(round);
                pause(round % 128);
                lock.write_blocking().store(round as u32, Relaxed);
                written.reach(round);
            }
        });
        for round in 1..=rounds {
            read_until_fence_free(lock);
            ready.reach(round);
            while !written.is_reached(round) {
                ballast.clog_the_store_buffer();
                let guard = lock.read_blocking();
                let before = guard.load(Relaxed);
                pause(32);
                overlaps += usize::from(guard.load(Relaxed) != before);
            }
        }
    });
    assert!(
        overlaps == 0,
        "{overlaps} of {rounds} writes overlapped a read"
    );
}

/// A writer that sees the slot of a reader who has just left waits for nobody.
pub fn exit_race(lock: &Lock, rounds: usize) {
    let [reading, left, judged] = [(); 3].map(|()| Stage::default());
    let (mut ballast, mut stranded) = (Ballast::new(), 0);
    // How long the reader stays. It is steered to the moment at which the writer stops spinning.
    let stay = AtomicUsize::new(0);
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut context = Context::from_waker(Waker::noop());
            for round in 1..=rounds {
                reading.wait(round);
                {
                    let mut write = pin!(lock.write());
                    let waits = write.as_mut().poll(&mut context).is_pending();
                    left.wait(round);
                    // A second poll could scan the slots again, so ask without one.
                    stranded += usize::from(waits && lock.snapshot().waiting_writers() != 0);
                    let step = if waits { -8 } else { 8 };
                    stay.store(stay.load(Relaxed).saturating_add_signed(step), Relaxed);
                }
                judged.reach(round);
            }
        });
        for round in 1..=rounds {
            read_until_fence_free(lock);
            let guard = lock.read_blocking();
            reading.reach(round);
            pause(stay.load(Relaxed) + round % 16);
            ballast.clog_the_store_buffer();
            drop(guard);
            left.reach(round);
            judged.wait(round);
        }
    });
    assert!(
        stranded == 0,
        "{stranded} of {rounds} writers were stranded"
    );
}
