//! What a lock costs the rest of the program: CPU time, late timers and slow drains.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use futures::executor::block_on;
use futures::{StreamExt, stream};

use super::executor::Executor;
use super::service::work;
use super::window::Task;
use super::{cpu, emit, emit_quantile, leak};
use crate::adapters::asynchronous::Access::Write;
use crate::adapters::asynchronous::{self, AsyncLock, Grant};
use crate::adapters::blocking::{self, BlockingLock};
use crate::load::{Case, Kind};

/// Reports the milliseconds of CPU time that the process uses during `body`.
fn emit_cpu(body: impl FnOnce()) {
    let before = cpu::of_process();
    body();
    if let Some((before, after)) = before.zip(cpu::of_process()) {
        emit("cpu", (after - before).as_secs_f64() * 1e3);
    }
}

/// Threads that each write 5,000 times. One hold in 50 is 25 times as long as the others.
pub struct Job;

impl blocking::Measurement<()> for Job {
    fn run<L: BlockingLock<()>>(case: &Case) {
        if !cpu::pin(if case.load.kind == Kind::Job { 2 } else { 1 }) {
            return;
        }
        let (lock, load) = (leak(L::create((), case.lock)), case.load);
        let job = |mut rng: fastrand::Rng| {
            for _ in 0..5000 {
                let guard = lock.write();
                work(
                    load.inside
                        .saturating_mul(if rng.u32(..50) == 0 { 25 } else { 1 }),
                );
                drop(guard);
                work(load.draw_outside(&mut rng));
            }
        };
        let mut rng = fastrand::Rng::with_seed(case.seed);
        emit_cpu(|| {
            thread::scope(|scope| {
                for rng in (0..load.threads).map(|_| rng.fork()) {
                    scope.spawn(move || job(rng));
                }
            });
        });
    }
}

/// Counts down to zero, which the thread that made it can sleep until.
struct Countdown(AtomicUsize, thread::Thread);

impl Countdown {
    fn new(count: usize) -> &'static Self {
        leak(Self(AtomicUsize::new(count), thread::current()))
    }

    fn count(&self) {
        if self.0.fetch_sub(1, Relaxed) == 1 {
            self.1.unpark();
        }
    }

    fn wait(&self) {
        while self.0.load(Relaxed) > 0 {
            thread::park();
        }
    }
}

/// Spawns a task for each of `locks`, which writes once. Returns when all have asked for theirs,
/// with a count of those that have not finished.
fn enqueue<L: AsyncLock<()>>(executor: Executor, locks: Vec<&'static L>) -> &'static Countdown {
    let [asked, finished] = [locks.len(); 2].map(Countdown::new);
    executor.spawn(async move {
        for lock in locks {
            executor.spawn(async move {
                let (mut request, mut first) = (pin!(lock.write()), Some(asked));
                let grant = poll_fn(|cx| {
                    let poll = request.as_mut().poll(cx);
                    first.take().inspect(|asked| asked.count());
                    poll
                });
                drop(grant.await.guard(lock, Write));
                finished.count();
            });
        }
    });
    asked.wait();
    finished
}

/// A burst of requests to 64 mutexes, which are all held until every request has arrived.
pub struct Shards;

impl asynchronous::Measurement<()> for Shards {
    fn run<L: AsyncLock<()>>(case: &Case) {
        let executor = Executor::start(case);
        let burst = || {
            let shards = [(); 64].map(|()| leak(L::create((), case.lock)));
            let guards = shards.map(|shard| block_on(shard.write()).guard(shard, Write));
            let requests = shards.into_iter().cycle().take(case.load.tasks);
            let finished = enqueue(executor, requests.collect());
            drop(guards);
            finished.wait();
        };
        // The first burst, on other locks, starts the workers and grows the heap.
        burst();
        emit_cpu(burst);
    }
}

/// Reports the milliseconds from a release until a queue of tasks has been served.
pub fn drain<L: AsyncLock<()> + BlockingLock<()>>(case: &Case) {
    let executor = Executor::start(case);
    for (figure, with_thread) in [("tasks alone", false), ("with a thread", true)] {
        let lock = leak(L::create((), case.lock));
        let guard = BlockingLock::write(lock);
        let finished = enqueue(executor, vec![lock; case.load.tasks]);
        let blocked = with_thread.then(|| thread::spawn(|| drop(BlockingLock::write(lock))));
        // Long enough for the thread to queue and fall asleep.
        thread::sleep(Duration::from_millis(20));
        let start = Instant::now();
        drop(guard);
        finished.wait();
        if let Some(blocked) = blocked {
            blocked.join().expect("a panic exits");
        }
        emit(figure, start.elapsed().as_secs_f64() * 1e3);
    }
}

/// A task that sleeps for a millisecond at a time, beside one that locks and works without a yield
/// of its own. It always runs on tokio, whose budget it measures.
pub struct Timer;

impl asynchronous::Measurement<()> for Timer {
    fn run<L: AsyncLock<()>>(case: &Case) {
        let (lock, load) = (leak(L::create((), case.lock)), case.load);
        let request = move || async move {
            let guard = lock.write().await.guard(lock, Write);
            work(load.inside);
            drop(guard);
            work(load.outside);
        };
        let in_a_loop = async move {
            loop {
                request().await;
            }
        };
        let in_a_stream = stream::repeat_with(request).buffer_unordered(100).collect();
        emit_lateness("loop", case.duration, Box::pin(in_a_loop));
        emit_lateness("stream", case.duration, Box::pin(in_a_stream));
    }
}

/// Reports the median lateness of a timer that shares a thread with the endless task `busy`.
fn emit_lateness(figure: &str, duration: Duration, busy: Task<()>) {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_time().build().expect("the runtime starts");
    let sleeper = runtime.spawn(async move {
        let busy = tokio::spawn(busy);
        let (end, mut delays) = (Instant::now() + duration, Vec::new());
        while Instant::now() < end {
            let due = Instant::now() + Duration::from_millis(1);
            tokio::time::sleep_until(due.into()).await;
            delays.push(due.elapsed());
        }
        busy.abort();
        delays
    });
    let delays = runtime.block_on(sleeper).expect("a panic exits");
    emit_quantile(figure, delays, 0.5);
}
