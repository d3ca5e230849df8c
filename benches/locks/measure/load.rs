//! Tasks or threads that read and write as fast as they can: one loop for each, whatever the lock.

use std::pin::Pin;
use std::thread;

use futures::executor::block_on;
use tokio::task::yield_now;

use super::leak;
use super::probe::{Probe, Unwatched, Waits, Wakeups};
use super::stage::Stage;
use crate::cell::{Cell, Measure};
use crate::subjects::{AsyncJob, AsyncLock, BlockingJob, BlockingLock};

/// An actor's number of writes, and its probe.
type End<P> = (u64, P);
type Task<P> = Pin<Box<dyn Future<Output = End<P>> + Send>>;

/// Apart from the loop, because a guard that might be held across an `.await` is copied into the
/// task's state on every path.
async fn then_yield<F: Future>(acquire: F) -> F::Output {
    let held = acquire.await;
    yield_now().await;
    held
}

/// `PLAIN` compiles out the choice among several locks and the yield under the guard.
fn task<L: AsyncLock, P: Probe, const PLAIN: bool>(
    locks: &'static [L],
    hold: bool,
    stage: &'static Stage,
    index: usize,
) -> Task<P> {
    let mut lock = &locks[0];
    Box::pin(async move {
        let mut probe = P::new(stage).await;
        stage.enter(yield_now).await;
        let mut actor = stage.actor(index);
        let mut rng = fastrand::Rng::with_seed(index as u64).fork();

        macro_rules! operate {
            ( $acquire:ident, $finish:ident) => {
                if !PLAIN && hold {
                    let held = then_yield(probe.watch(lock.$acquire())).await;
                    lock.$finish(held);
                } else {
                    let held = probe.watch(lock.$acquire()).await;
                    lock.$finish(held);
                }
            };
        }

        loop {
            if !PLAIN {
                lock = &locks[rng.usize(..locks.len())];
            }
            if actor.writes_next() {
                operate!(write_future, finish_write);
                probe.wrote();
                actor.writes += 1;
            } else {
                operate!(read_future, finish_read);
                probe.read();
            }
            if actor.ends_batch() {
                if actor.must_stop() {
                    return (actor.writes, probe);
                }
                yield_now().await;
            }
        }
    })
}

#[inline(never)]
fn thread_loop<L: BlockingLock, P: Probe>(lock: &L, stage: &'static Stage, index: usize) -> End<P> {
    let mut probe = block_on(P::new(stage));
    block_on(stage.enter(|| async { thread::yield_now() }));
    let mut actor = stage.actor(index);
    loop {
        if actor.writes_next() {
            lock.finish_write(probe.watch_blocking(|| lock.wait_write()));
            probe.wrote();
            actor.writes += 1;
        } else {
            lock.finish_read(probe.watch_blocking(|| lock.wait_read()));
            probe.read();
        }
        if actor.ends_batch() && actor.must_stop() {
            return (actor.writes, probe);
        }
    }
}

/// Spawns the actors, measures them, joins them and returns how many writes they made.
fn perform<P: Probe, H>(
    cell: &Cell,
    spawn: impl Fn(&'static Stage, usize) -> H,
    join: impl Fn(H) -> Option<End<P>>,
) -> u64 {
    let stage = Stage::new(cell);
    let handles: Vec<_> = (0..cell.actors).map(|index| spawn(stage, index)).collect();
    stage.direct(cell);
    let join = |handle| join(handle).expect("no actor panics");
    let (writes, probes): (Vec<u64>, Vec<P>) = handles.into_iter().map(join).unzip();
    P::report(probes);
    writes.iter().sum()
}

/// Takes a `dyn` loop, so that the runtime's code is compiled once and not for every lock.
fn on_runtime<P: Probe>(cell: &Cell, task: &dyn Fn(&'static Stage, usize) -> Task<P>) -> u64 {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(cell.workers())
        .build()
        .expect("the runtime starts");
    let spawn = |stage, index| runtime.spawn(task(stage, index));
    perform(cell, spawn, |task| block_on(task).ok())
}

fn on_threads<P: Probe>(
    cell: &Cell,
    work: &'static (dyn Fn(&'static Stage, usize) -> End<P> + Sync),
) -> u64 {
    let spawn = |stage, index| thread::spawn(move || work(stage, index));
    perform(cell, spawn, |thread| thread.join().ok())
}

fn tasks<L: AsyncLock, P: Probe, const PLAIN: bool>(cell: &Cell, locks: &'static [L]) -> u64 {
    on_runtime(cell, &|stage, index| {
        task::<L, P, PLAIN>(locks, cell.hold, stage, index)
    })
}

fn threads<L: BlockingLock, P: Probe>(cell: &Cell, lock: &'static L) -> u64 {
    on_threads(
        cell,
        leak(move |stage, index| thread_loop::<L, P>(lock, stage, index)),
    )
}

pub struct Load;

impl AsyncJob for Load {
    fn run<L: AsyncLock>(cell: &Cell) {
        let locks: &[L] = match cell.locks {
            1 => std::slice::from_ref(leak(L::create(cell))),
            many => Vec::from_iter((0..many).map(|_| L::create(cell))).leak(),
        };
        let writes = match cell.measure {
            Measure::Waits => tasks::<L, Waits, false>(cell, locks),
            Measure::Wakeups => tasks::<L, Wakeups, false>(cell, locks),
            _ if cell.hold || cell.locks > 1 => tasks::<L, Unwatched, false>(cell, locks),
            _ => tasks::<L, Unwatched, true>(cell, locks),
        };
        let stored = |lock: &L| lock.finish_read(block_on(lock.read_future()));
        let stored: u64 = locks.iter().map(stored).sum();
        assert_eq!(stored, writes, "writes were lost");
    }
}

impl BlockingJob for Load {
    fn run<L: BlockingLock>(cell: &Cell) {
        let lock = leak(L::create(cell));
        let writes = match cell.measure {
            Measure::Waits => threads::<L, Waits>(cell, lock),
            _ => threads::<L, Unwatched>(cell, lock),
        };
        let stored = lock.finish_read(lock.wait_read());
        assert_eq!(stored, writes, "writes were lost");
    }
}
