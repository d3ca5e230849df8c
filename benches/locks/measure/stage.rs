//! The start, window and end of a load, and each actor's part in it.
//!
//! Every task or thread publishes how many operations it has done. The main thread reads those
//! counts at both ends of a window, so start-up and the drain at the end are not measured.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::{emit, leak};
use crate::cell::Cell;

/// Operations between two yields of a task. A power of two.
const BATCH: u64 = 256;

struct Progress {
    done: AtomicU64,
    /// A batch ends when these bits of `done` are clear. Zero tells the actor to stop, so it stops
    /// after one more operation without a second test in its loop.
    batch_mask: AtomicU64,
}

/// What the main thread shares with the actors.
pub struct Stage {
    ready: AtomicUsize,
    started: AtomicBool,
    measuring: AtomicBool,
    progress: Vec<CachePadded<Progress>>,
}

impl Stage {
    pub fn new(cell: &Cell) -> &'static Self {
        let progress = |_| Progress {
            done: AtomicU64::new(0),
            batch_mask: AtomicU64::new(BATCH - 1),
        };
        leak(Self {
            ready: AtomicUsize::new(0),
            started: AtomicBool::new(false),
            measuring: AtomicBool::new(false),
            progress: (0..cell.actors)
                .map(progress)
                .map(CachePadded::new)
                .collect(),
        })
    }

    pub fn report_ready(&self) {
        self.ready.fetch_add(1, Relaxed);
    }

    pub fn has_started(&self) -> bool {
        self.started.load(Relaxed)
    }

    /// Whether the warm-up is over.
    pub fn is_measuring(&self) -> bool {
        self.measuring.load(Relaxed)
    }

    fn sample(&self) -> (Vec<u64>, Instant) {
        let counts = self.progress.iter().map(|actor| actor.done.load(Relaxed));
        (counts.collect(), Instant::now())
    }

    /// Starts the actors together, lets them warm up, measures the window and stops them.
    pub fn direct(&self, cell: &Cell) {
        while self.ready.load(Relaxed) < cell.actors {
            thread::sleep(Duration::from_micros(200));
        }
        self.started.store(true, Relaxed);
        thread::sleep(Duration::from_millis((cell.millis / 4).max(20)));
        self.measuring.store(true, Relaxed);
        let (before, start) = self.sample();
        thread::sleep(Duration::from_millis(cell.millis));
        let (after, end) = self.sample();
        for actor in &self.progress {
            actor.batch_mask.store(0, Relaxed);
        }

        let done = std::iter::zip(after, before).map(|(after, before)| after - before);
        let total = done.clone().sum::<u64>() as f64;
        let least = done.min().unwrap_or(0) as f64;
        emit("mops", total / (end - start).as_secs_f64() / 1e6);
        emit("least share", least * cell.actors as f64 / total.max(1.0));
    }
}

/// One task's or thread's generator and counts. Its alignment keeps the futures that contain it
/// off each other's cache lines.
#[repr(align(128))]
pub struct Actor {
    random: u32,
    write_below: u64,
    progress: &'static Progress,
    pub writes: u64,
}

impl Actor {
    pub fn new(cell: &Cell, stage: &'static Stage, index: usize) -> Self {
        Self {
            random: fastrand::Rng::with_seed(cell.seed << 32 | index as u64).u32(..),
            write_below: (cell.write_percent / 100.0 * 2f64.powi(32)) as u64,
            progress: &stage.progress[index],
            writes: 0,
        }
    }

    /// A linear congruential step: two instructions, and random enough in its high bits.
    #[inline(always)]
    fn draw(&mut self) -> u64 {
        self.random = self.random.wrapping_mul(0xadb4_a92d).wrapping_add(1);
        self.random.into()
    }

    #[inline(always)]
    pub fn draws_write(&mut self) -> bool {
        self.draw() < self.write_below
    }

    #[inline(always)]
    pub fn pick<'a, L>(&mut self, locks: &'a [L]) -> &'a L {
        &locks[((self.draw() * locks.len() as u64) >> 32) as usize]
    }

    /// Counts an operation and says whether it ends a batch.
    #[inline(always)]
    pub fn ends_batch(&self) -> bool {
        let done = self.progress.done.load(Relaxed) + 1;
        self.progress.done.store(done, Relaxed);
        done & self.progress.batch_mask.load(Relaxed) == 0
    }

    #[inline(always)]
    pub fn must_stop(&self) -> bool {
        self.progress.batch_mask.load(Relaxed) == 0
    }
}
