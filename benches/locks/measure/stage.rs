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

/// Which operations are writes. Looking one up costs less than drawing it, and a fast read takes
/// only a few instructions. Each actor cycles through it from a random place.
type Schedule = [bool; 1 << 16];

fn schedule(write_percent: f64, rng: &mut fastrand::Rng) -> Schedule {
    let mut schedule: Schedule = [false; 1 << 16];
    let writes = (schedule.len() as f64 * write_percent / 100.0).round() as usize;
    schedule
        .iter_mut()
        .take(writes)
        .for_each(|write| *write = true);
    rng.shuffle(&mut schedule);
    schedule
}

struct Progress {
    done: AtomicU64,
    /// A batch ends when these bits of `done` are clear. Zero tells the actor to stop, so it stops
    /// after one more operation without a second test in its loop.
    batch_mask: AtomicU64,
}

/// What the main thread shares with the actors.
pub struct Stage {
    schedule: Schedule,
    ready: AtomicUsize,
    running: AtomicUsize,
    started: AtomicBool,
    measuring: AtomicBool,
    progress: Vec<CachePadded<Progress>>,
}

impl Stage {
    pub fn new(cell: &Cell) -> &'static Self {
        let mut rng = fastrand::Rng::with_seed(cell.seed);
        let schedule = schedule(cell.write_percent, &mut rng);
        let progress = |_| Progress {
            done: AtomicU64::new(rng.u32(..).into()),
            batch_mask: AtomicU64::new(BATCH - 1),
        };
        leak(Self {
            schedule,
            ready: AtomicUsize::new(0),
            running: AtomicUsize::new(0),
            started: AtomicBool::new(false),
            measuring: AtomicBool::new(false),
            progress: (0..cell.actors)
                .map(progress)
                .map(CachePadded::new)
                .collect(),
        })
    }

    /// Reports that an actor is ready, and waits for the start with `pause` between looks.
    pub async fn enter<F: Future>(&self, pause: impl Fn() -> F) {
        self.ready.fetch_add(1, Relaxed);
        while !self.started.load(Relaxed) {
            pause().await;
        }
        self.running.fetch_add(1, Relaxed);
    }

    /// Inlined, so that a thread's loop can keep the actor in registers.
    #[inline(always)]
    pub fn actor(&'static self, index: usize) -> Actor {
        let progress = &*self.progress[index];
        Actor {
            done: progress.done.load(Relaxed),
            schedule: &self.schedule,
            progress,
            writes: 0,
        }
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
        let wait_for_all = |count: &AtomicUsize| {
            while count.load(Relaxed) < cell.actors {
                thread::sleep(Duration::from_micros(200));
            }
        };
        wait_for_all(&self.ready);
        self.started.store(true, Relaxed);
        // With many more threads than cores, the last gets its first turn long after the first.
        wait_for_all(&self.running);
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

/// One task's or thread's counts. Its alignment keeps the futures that contain it off each other's
/// cache lines.
#[repr(align(128))]
pub struct Actor {
    done: u64,
    schedule: &'static Schedule,
    progress: &'static Progress,
    pub writes: u64,
}

impl Actor {
    #[inline(always)]
    pub fn writes_next(&self) -> bool {
        self.schedule[usize::from(self.done as u16)]
    }

    /// Counts an operation and says whether it ends a batch.
    #[inline(always)]
    pub fn ends_batch(&mut self) -> bool {
        self.done += 1;
        self.progress.done.store(self.done, Relaxed);
        self.done & self.progress.batch_mask.load(Relaxed) == 0
    }

    #[inline(always)]
    pub fn must_stop(&self) -> bool {
        self.progress.batch_mask.load(Relaxed) == 0
    }
}
