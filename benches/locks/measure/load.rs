//! Tasks or threads that read and write as fast as they can.
//!
//! Each publishes how many operations it has done. The main thread reads those counts at both ends
//! of a window, so start-up and the drain at the end are not measured.

use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use futures::executor::block_on;
use tokio::task::yield_now;

use super::probe::{Probe, Unwatched, Waits, Wakeups};
use super::{emit, leak};
use crate::cell::{Cell, Measure};
use crate::subjects::{AsyncJob, AsyncLock, BlockingJob, BlockingLock};

/// Operations between two looks at the stop flag. A task also yields then.
const BATCH: u64 = 256;

/// What the main thread shares with the actors.
struct Stage {
    ready: AtomicUsize,
    started: AtomicBool,
    measuring: AtomicBool,
    stopped: AtomicBool,
    progress: Vec<CachePadded<AtomicU64>>,
}

impl Stage {
    fn new(cell: &Cell) -> &'static Self {
        leak(Self {
            ready: AtomicUsize::new(0),
            started: AtomicBool::new(false),
            measuring: AtomicBool::new(false),
            stopped: AtomicBool::new(false),
            progress: (0..cell.actors).map(|_| CachePadded::default()).collect(),
        })
    }

    fn sample(&self) -> (Vec<u64>, Instant) {
        let counts = self.progress.iter().map(|done| done.load(Relaxed));
        (counts.collect(), Instant::now())
    }

    /// Starts the actors together, lets them warm up, measures the window and stops them.
    fn direct(&self, cell: &Cell) {
        while self.ready.load(Relaxed) < cell.actors {
            thread::sleep(Duration::from_micros(200));
        }
        self.started.store(true, Relaxed);
        thread::sleep(Duration::from_millis((cell.millis / 4).max(20)));
        self.measuring.store(true, Relaxed);
        let (before, start) = self.sample();
        thread::sleep(Duration::from_millis(cell.millis));
        let (after, end) = self.sample();
        self.stopped.store(true, Relaxed);

        let done = after
            .iter()
            .zip(before)
            .map(|(after, before)| after - before);
        let total = done.clone().sum::<u64>() as f64;
        let least = done.min().unwrap_or(0) as f64;
        emit("mops", total / (end - start).as_secs_f64() / 1e6);
        emit("least share", least * cell.actors as f64 / total.max(1.0));
    }
}

/// One task's or thread's generator and counts.
struct Actor {
    rng: fastrand::Rng,
    write_below: u64,
    done: u64,
    writes: u64,
    progress: &'static AtomicU64,
}

impl Actor {
    fn new(cell: &Cell, stage: &'static Stage, index: usize) -> Self {
        Self {
            rng: fastrand::Rng::with_seed(cell.seed << 32 | index as u64).fork(),
            write_below: (cell.write_percent / 100.0 * 2f64.powi(32)) as u64,
            done: 0,
            writes: 0,
            progress: &stage.progress[index],
        }
    }

    #[inline(always)]
    fn draws_write(&mut self) -> bool {
        u64::from(self.rng.u32(..)) < self.write_below
    }

    /// Counts an operation and says whether it ends a batch.
    #[inline(always)]
    fn ends_batch(&mut self) -> bool {
        self.done += 1;
        self.progress.store(self.done, Relaxed);
        self.done % BATCH == 0
    }
}

/// Gives the task's number of writes and its probe.
type Task<P> = Pin<Box<dyn Future<Output = (u64, P)> + Send>>;

/// `PLAIN` compiles out the choice among several locks and the yield under the guard.
fn task<L: AsyncLock, P: Probe, const PLAIN: bool>(
    locks: &'static [L],
    hold: bool,
    stage: &'static Stage,
    actor: Actor,
) -> Task<P> {
    let first = &locks[0];
    Box::pin(async move {
        let mut actor = actor;
        let mut probe = P::new(&stage.measuring).await;
        stage.ready.fetch_add(1, Relaxed);
        while !stage.started.load(Relaxed) {
            yield_now().await;
        }
        loop {
            let lock = if PLAIN {
                first
            } else {
                &locks[actor.rng.usize(..locks.len())]
            };
            if actor.draws_write() {
                let held = probe.watch(lock.write_future()).await;
                if !PLAIN && hold {
                    yield_now().await;
                }
                lock.finish_write(held);
                probe.wrote();
                actor.writes += 1;
            } else {
                let held = probe.watch(lock.read_future()).await;
                if !PLAIN && hold {
                    yield_now().await;
                }
                lock.finish_read(held);
                probe.read();
            }
            if actor.ends_batch() {
                if stage.stopped.load(Relaxed) {
                    return (actor.writes, probe);
                }
                yield_now().await;
            }
        }
    })
}

/// Runs the tasks and returns how many writes they made.
fn run_tasks<P: Probe>(cell: &Cell, task: &dyn Fn(&'static Stage, Actor) -> Task<P>) -> u64 {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(cell.workers())
        .build()
        .expect("the runtime starts");
    let stage = Stage::new(cell);
    let spawn = |index| runtime.spawn(task(stage, Actor::new(cell, stage, index)));
    let tasks: Vec<_> = (0..cell.actors).map(spawn).collect();
    stage.direct(cell);
    let join = |task| block_on(task);
    let results = tasks
        .into_iter()
        .map(join)
        .map(|end: Result<_, _>| end.expect("no task panics"));
    let (writes, probes): (Vec<u64>, Vec<P>) = results.unzip();
    P::report(probes);
    writes.iter().sum()
}

fn run_probed<L: AsyncLock, P: Probe, const PLAIN: bool>(cell: &Cell, locks: &'static [L]) -> u64 {
    run_tasks(cell, &|stage, actor| {
        task::<L, P, PLAIN>(locks, cell.hold, stage, actor)
    })
}

#[inline(never)]
fn thread_loop<L: BlockingLock>(lock: &L, stage: &Stage, mut actor: Actor) -> u64 {
    stage.ready.fetch_add(1, Relaxed);
    while !stage.started.load(Relaxed) {
        thread::yield_now();
    }
    loop {
        if actor.draws_write() {
            lock.finish_write(lock.wait_write());
            actor.writes += 1;
        } else {
            lock.finish_read(lock.wait_read());
        }
        if actor.ends_batch() && stage.stopped.load(Relaxed) {
            return actor.writes;
        }
    }
}

pub struct Load;

impl AsyncJob for Load {
    fn run<L: AsyncLock>(cell: &Cell) {
        let locks: &[L] = match cell.locks {
            1 => std::slice::from_ref(leak(L::create(cell))),
            many => Vec::from_iter((0..many).map(|_| L::create(cell))).leak(),
        };
        let writes = match cell.measure {
            Measure::Waits => run_probed::<L, Waits, false>(cell, locks),
            Measure::Wakeups => run_probed::<L, Wakeups, false>(cell, locks),
            _ if cell.hold || cell.locks > 1 => run_probed::<L, Unwatched, false>(cell, locks),
            _ => run_probed::<L, Unwatched, true>(cell, locks),
        };
        let stored = |lock: &L| lock.finish_read(block_on(lock.read_future()));
        assert_eq!(
            locks.iter().map(stored).sum::<u64>(),
            writes,
            "writes were lost"
        );
    }
}

impl BlockingJob for Load {
    fn run<L: BlockingLock>(cell: &Cell) {
        let (lock, stage) = (leak(L::create(cell)), Stage::new(cell));
        let spawn = |index| {
            let actor = Actor::new(cell, stage, index);
            thread::spawn(move || thread_loop(lock, stage, actor))
        };
        let threads: Vec<_> = (0..cell.actors).map(spawn).collect();
        stage.direct(cell);
        let writes = threads
            .into_iter()
            .map(|thread| thread.join().expect("no thread panics"));
        let writes: u64 = writes.sum();
        assert_eq!(
            lock.finish_read(lock.wait_read()),
            writes,
            "writes were lost"
        );
    }
}
