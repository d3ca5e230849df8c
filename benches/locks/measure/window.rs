//! Starts a load's tasks or threads, measures their speed in a window of time, and stops them.
//!
//! Each publishes how many operations it has done. The main thread reads those counts at both ends
//! of the window, so the start and the drain at the end are not measured.

use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use futures::executor::block_on;

use super::executor::Executor;
use super::{cpu, emit, leak};
use crate::load::Case;

/// Operations between two yields of a task in a tight loop. A power of two.
const BATCH: u64 = 256;

/// How long the tasks of a convoy load queue behind the first holder.
const FIRST_HOLD: Duration = Duration::from_millis(3);

/// Which operations are writes. Looking one up costs less than drawing it, and a fast read takes
/// only a few instructions. Each client cycles through it from a random place.
type Schedule = [bool; 1 << 16];

struct Progress {
    done: AtomicU64,
    /// A batch ends when these bits of `done` are clear. Zero tells the client to stop, so a tight
    /// loop stops after one more operation without a second test.
    batch_mask: AtomicU64,
}

/// What the main thread shares with the clients.
struct Window {
    schedule: Schedule,
    ready: AtomicUsize,
    started: AtomicBool,
    running: AtomicUsize,
    warm: AtomicBool,
    progress: Vec<CachePadded<Progress>>,
}

impl Window {
    fn new(case: &Case, clients: usize) -> &'static Self {
        let mut rng = fastrand::Rng::with_seed(case.seed);
        let mut schedule: Schedule = [false; 1 << 16];
        let writes = (schedule.len() as f64 * case.load.writes / 100.0).round() as usize;
        schedule[..writes].fill(true);
        rng.shuffle(&mut schedule);
        let progress = (0..clients).map(|_| Progress {
            done: AtomicU64::new(rng.u32(..).into()),
            batch_mask: AtomicU64::new(BATCH - 1),
        });
        leak(Self {
            schedule,
            ready: AtomicUsize::new(0),
            started: AtomicBool::new(false),
            running: AtomicUsize::new(0),
            warm: AtomicBool::new(false),
            progress: progress.map(CachePadded::new).collect(),
        })
    }

    fn clients(&'static self) -> impl Iterator<Item = Client> {
        self.progress.iter().map(move |progress| Client {
            window: self,
            progress,
            done: progress.done.load(Relaxed),
            writes: 0,
        })
    }

    /// Reports that a client is ready, and waits for the start with `pause` between looks.
    async fn start<F: Future>(&self, pause: impl Fn() -> F) {
        self.ready.fetch_add(1, Relaxed);
        while !self.started.load(Relaxed) {
            pause().await;
        }
        self.running.fetch_add(1, Relaxed);
    }

    /// Starts the clients together, lets them warm up, measures them and tells them to stop.
    fn measure(&self, duration: Duration, first_holder: FirstHolder) -> Speed {
        let wait_for_all = |count: &AtomicUsize| {
            while count.load(Relaxed) < self.progress.len() {
                thread::sleep(Duration::from_micros(200));
            }
        };
        let sample = || {
            let counts = self.progress.iter().map(|client| client.done.load(Relaxed));
            (counts.sum::<u64>(), Instant::now(), cpu::of_process())
        };
        wait_for_all(&self.ready);
        self.started.store(true, Relaxed);
        // With many more threads than cores, the last gets its first turn long after the first.
        wait_for_all(&self.running);
        if let Some(guard) = first_holder {
            thread::sleep(FIRST_HOLD);
            drop(guard);
        }
        thread::sleep((duration / 4).max(Duration::from_millis(15)));
        self.warm.store(true, Relaxed);
        let (before, start, cpu_before) = sample();
        thread::sleep(duration);
        let (after, end, cpu_after) = sample();
        for client in &self.progress {
            client.batch_mask.store(0, Relaxed);
        }
        Speed {
            operations: after - before,
            time: end - start,
            cpu: cpu_before
                .zip(cpu_after)
                .map(|(before, after)| after - before),
        }
    }
}

/// A guard that all clients queue behind as they start.
pub type FirstHolder<'a> = Option<Box<dyn Send + 'a>>;

/// What happened in the window.
pub struct Speed {
    operations: u64,
    time: Duration,
    cpu: Option<Duration>,
}

impl Speed {
    /// Reports million operations a second as `figure`, and each one's microseconds of CPU time.
    pub fn emit(&self, figure: &str) {
        let operations = self.operations as f64;
        emit(figure, operations / self.time.as_secs_f64() / 1e6);
        if let Some(cpu) = self.cpu {
            emit("cpu", cpu.as_secs_f64() * 1e6 / operations);
        }
    }
}

/// One task's or thread's counts. Its alignment keeps the futures that contain it off each other's
/// cache lines.
#[repr(align(128))]
pub struct Client {
    window: &'static Window,
    progress: &'static Progress,
    done: u64,
    pub writes: u64,
}

impl Client {
    /// A generator that differs between clients and between seeds.
    pub fn rng(&self) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.done).fork()
    }

    /// Says whether the next operation is a write, and if so counts it.
    #[inline(always)]
    pub fn writes_next(&mut self) -> bool {
        if self.window.schedule[usize::from(self.done as u16)] {
            self.writes += 1;
            return true;
        }
        false
    }

    /// Counts an operation, and says whether it ends a batch.
    #[inline(always)]
    pub fn count(&mut self) -> bool {
        self.done += 1;
        self.progress.done.store(self.done, Relaxed);
        self.done & self.progress.batch_mask.load(Relaxed) == 0
    }

    #[inline(always)]
    pub fn must_stop(&self) -> bool {
        self.progress.batch_mask.load(Relaxed) == 0
    }

    pub fn is_warm(&self) -> bool {
        self.window.warm.load(Relaxed)
    }
}

/// Boxed, so that the runtime's code is compiled once and not for every lock.
pub type Task<R> = Pin<Box<dyn Future<Output = R> + Send>>;

/// Runs the case's tasks, reports their speed, and returns their results.
pub fn run_tasks<R: Send + 'static>(case: &Case, task: &dyn Fn(Client) -> Task<R>) -> Vec<R> {
    let (speed, results) = measure_tasks(case, None, task);
    speed.emit("speed");
    results
}

/// Runs the case's tasks, and returns their speed and their results.
pub fn measure_tasks<R: Send + 'static>(
    case: &Case,
    first_holder: FirstHolder,
    task: &dyn Fn(Client) -> Task<R>,
) -> (Speed, Vec<R>) {
    let (executor, window) = (Executor::start(case), Window::new(case, case.load.tasks));
    let (sender, results) = mpsc::channel();
    for task in window.clients().map(task) {
        let sender = sender.clone();
        let task = async move {
            window.start(tokio::task::yield_now).await;
            sender.send(task.await).expect("the main thread waits");
        };
        if case.load.unconstrained {
            executor.spawn(tokio::task::unconstrained(task));
        } else {
            executor.spawn(task);
        }
    }
    drop(sender);
    let speed = window.measure(case.duration, first_holder);
    (speed, results.iter().collect())
}

/// Runs the case's threads, reports their speed as `figure`, and returns their results.
pub fn run_threads<R: Send>(
    case: &Case,
    figure: &str,
    work: &(dyn Fn(Client) -> R + Sync),
) -> Vec<R> {
    let window = Window::new(case, case.load.threads);
    thread::scope(|scope| {
        let threads = Vec::from_iter(window.clients().map(|client| {
            scope.spawn(move || {
                block_on(window.start(|| async { thread::yield_now() }));
                work(client)
            })
        }));
        window.measure(case.duration, None).emit(figure);
        let results = threads.into_iter().map(|thread| thread.join());
        results.map(|end| end.expect("a panic exits")).collect()
    })
}
