//! Runs the load on one lock.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use hdrhistogram::Histogram;
use tokio::runtime::Runtime;

use crate::Args;
use crate::lock::{Lock, Operation, Outcome};

/// Operations between a task's yields.
const BATCH: u64 = 256;
/// The longest silence after the signal to stop that is not a hang.
const HANG_TIMEOUT: Duration = Duration::from_secs(30);
const PROGRESS_EVERY: Duration = Duration::from_millis(500);

pub struct Report {
    pub per_second: f64,
    /// Waits in nanoseconds.
    pub reads: Histogram<u64>,
    pub writes: Histogram<u64>,
}

/// Loads `lock` in two halves. Reading the clock costs more than a read of the lock, so the first
/// half only counts operations and the second times every wait.
pub fn measure(name: &str, lock: impl Lock, args: &Args) -> Result<Report, String> {
    let runtime = Runtime::new().map_err(|error| format!("cannot start tokio: {error}"))?;
    let lock = Arc::new(CachePadded::new(lock));
    let report = half(name, &runtime, &lock, args, false).and_then(|(per_second, _)| {
        let (_, Tally { reads, writes, .. }) = half(name, &runtime, &lock, args, true)?;
        Ok(Report {
            per_second,
            reads,
            writes,
        })
    });
    // After a hang, dropping the runtime could wait for ever.
    runtime.shutdown_background();
    report.map_err(|failure| format!("{name}: {failure}"))
}

/// Returns operations a second, and what the workers saw.
fn half<L: Lock>(
    name: &str,
    runtime: &Runtime,
    lock: &Arc<CachePadded<L>>,
    args: &Args,
    timed: bool,
) -> Result<(f64, Tally), String> {
    let writes_so_far = || {
        lock.run_blocking(Operation {
            write: false,
            asked: None,
        })
        .seen
    };
    let before = writes_so_far();
    let control = Arc::new(Control::default());
    let (done, tallies) = mpsc::channel();
    let start = Instant::now();
    for seed in 0..args.tasks + args.threads {
        let worker = Worker {
            control: control.clone(),
            random: fastrand::Rng::with_seed(seed.into()),
            write_below: (args.write_percent / 100.0 * (1u64 << 32) as f64) as u64,
            timed,
            tally: Tally::new(),
        };
        let (lock, done) = (lock.clone(), done.clone());
        if seed < args.tasks {
            runtime.spawn(async move { done.send(worker.run_task(&**lock).await) });
        } else {
            thread::Builder::new()
                .spawn(move || _ = done.send(worker.run_thread(&**lock)))
                .map_err(|error| format!("cannot start a thread: {error}"))?;
        }
    }
    drop(done);

    let length = args.seconds / 2;
    let doing = if timed { "timing waits" } else { "counting" };
    while let Some(left) = length.checked_sub(start.elapsed()) {
        thread::sleep(left.min(PROGRESS_EVERY));
        let (seconds, operations) = (
            start.elapsed().as_secs_f64(),
            control.progress.load(Relaxed),
        );
        eprintln!("{name:<9} {doing:<12} {seconds:>5.1} s {operations:>12} operations");
    }
    control.stop.store(true, Relaxed);

    let mut sum = Tally::new();
    let mut end = start;
    for _ in 0..args.tasks + args.threads {
        let (tally, stopped) = tallies
            .recv_timeout(HANG_TIMEOUT)
            .map_err(|_| "a worker hung or panicked")?;
        sum.add(&tally);
        end = end.max(stopped);
    }
    if sum.torn > 0 {
        return Err(format!(
            "violation: the two fields disagreed in {} operations",
            sum.torn
        ));
    }
    if writes_so_far() != before.map(|count| count + sum.written) {
        return Err(format!(
            "violation: the fields do not show the {} writes made",
            sum.written
        ));
    }
    Ok((sum.operations as f64 / (end - start).as_secs_f64(), sum))
}

#[derive(Default)]
struct Control {
    stop: CachePadded<AtomicBool>,
    progress: CachePadded<AtomicU64>,
}

struct Tally {
    operations: u64,
    written: u64,
    torn: u64,
    reads: Histogram<u64>,
    writes: Histogram<u64>,
}

impl Tally {
    fn new() -> Self {
        // One significant digit (within 7%) keeps a histogram small enough for each task to have two.
        let waits = || Histogram::new(1).expect("1 is a valid precision");
        Self {
            operations: 0,
            written: 0,
            torn: 0,
            reads: waits(),
            writes: waits(),
        }
    }

    fn add(&mut self, other: &Self) {
        self.operations += other.operations;
        self.written += other.written;
        self.torn += other.torn;
        self.reads += &other.reads;
        self.writes += &other.writes;
    }
}

struct Worker {
    control: Arc<Control>,
    random: fastrand::Rng,
    /// An operation writes if a random `u32` is below this.
    write_below: u64,
    timed: bool,
    tally: Tally,
}

impl Worker {
    async fn run_task(mut self, lock: &impl Lock) -> (Tally, Instant) {
        while let Some(operation) = self.next() {
            if self.record(operation, lock.run(operation).await) {
                tokio::task::yield_now().await;
            }
        }
        (self.tally, Instant::now())
    }

    fn run_thread(mut self, lock: &impl Lock) -> (Tally, Instant) {
        while let Some(operation) = self.next() {
            self.record(operation, lock.run_blocking(operation));
        }
        (self.tally, Instant::now())
    }

    /// The next operation, or `None` when it is time to stop.
    #[inline]
    fn next(&mut self) -> Option<Operation> {
        (!self.control.stop.load(Relaxed)).then(|| Operation {
            write: u64::from(self.random.u32(..)) < self.write_below,
            asked: self.timed.then(Instant::now),
        })
    }

    /// Counts a finished operation. Returns whether it ended a batch.
    #[inline]
    fn record(&mut self, operation: Operation, outcome: Outcome) -> bool {
        let tally = &mut self.tally;
        match outcome.wait {
            Some(wait) if operation.write => tally.writes += wait.as_nanos() as u64,
            Some(wait) => tally.reads += wait.as_nanos() as u64,
            None => {}
        }
        tally.torn += u64::from(outcome.seen.is_none());
        tally.written += u64::from(operation.write);
        tally.operations += 1;
        let ends_batch = tally.operations % BATCH == 0;
        if ends_batch {
            self.control.progress.fetch_add(BATCH, Relaxed);
        }
        ends_batch
    }
}
