//! What an actor records about each of its acquisitions.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;

use hdrhistogram::Histogram;

use super::emit;
use super::stage::Stage;

/// The names and quantiles of the reported waits.
pub const PERCENTILES: [(&str, f64); 6] = [
    ("p50", 0.5),
    ("p90", 0.9),
    ("p99", 0.99),
    ("p99.9", 0.999),
    ("p99.99", 0.9999),
    ("worst", 1.0),
];

pub trait Probe: Send + Sized + 'static {
    /// Runs in the task or thread.
    fn new(stage: &'static Stage) -> impl Future<Output = Self> + Send;
    fn watch<F: Future + Send>(&mut self, acquire: F) -> impl Future<Output = F::Output> + Send;
    #[inline(always)]
    fn watch_blocking<G>(&mut self, acquire: impl FnOnce() -> G) -> G {
        acquire()
    }
    /// The watched acquisition was a read, and has been released.
    fn read(&mut self) {}
    /// The watched acquisition was a write, and has been released.
    fn wrote(&mut self) {}
    fn report(_all: Vec<Self>) {}
}

/// Records nothing, and leaves the lock's future as it is.
pub struct Unwatched;

impl Probe for Unwatched {
    async fn new(_: &'static Stage) -> Self {
        Self
    }

    #[inline(always)]
    fn watch<F: Future + Send>(&mut self, acquire: F) -> impl Future<Output = F::Output> + Send {
        acquire
    }
}

/// Times every acquisition that ends after the warm-up. A wait that outlasts the window counts too.
pub struct Waits {
    stage: &'static Stage,
    last_nanos: u64,
    reads: Histogram<u64>,
    writes: Histogram<u64>,
}

fn histogram() -> Histogram<u64> {
    Histogram::new_with_max(60_000_000_000, 2).expect("the bounds are valid")
}

impl Probe for Waits {
    async fn new(stage: &'static Stage) -> Self {
        Self {
            stage,
            last_nanos: 0,
            reads: histogram(),
            writes: histogram(),
        }
    }

    async fn watch<F: Future + Send>(&mut self, acquire: F) -> F::Output {
        let start = Instant::now();
        let held = acquire.await;
        self.last_nanos = start.elapsed().as_nanos() as u64;
        held
    }

    fn watch_blocking<G>(&mut self, acquire: impl FnOnce() -> G) -> G {
        let start = Instant::now();
        let held = acquire();
        self.last_nanos = start.elapsed().as_nanos() as u64;
        held
    }

    fn read(&mut self) {
        if self.stage.is_measuring() {
            self.reads.saturating_record(self.last_nanos);
        }
    }

    fn wrote(&mut self) {
        if self.stage.is_measuring() {
            self.writes.saturating_record(self.last_nanos);
        }
    }

    fn report(all: Vec<Self>) {
        let (mut reads, mut writes) = (histogram(), histogram());
        for probe in all {
            reads += probe.reads;
            writes += probe.writes;
        }
        for (kind, waits) in [("reader", reads), ("writer", writes)] {
            for (name, quantile) in PERCENTILES.into_iter().filter(|_| !waits.is_empty()) {
                emit(
                    &format!("{kind} {name}"),
                    waits.value_at_quantile(quantile) as f64 / 1e3,
                );
            }
        }
    }
}

/// Counts wake-ups on their way to the task.
struct Relay {
    task: Waker,
    wakes: AtomicU64,
}

impl Wake for Relay {
    fn wake(self: Arc<Self>) {
        self.wakes.fetch_add(1, Relaxed);
        self.task.wake_by_ref();
    }
}

/// Counts the lock's calls of the waker, and the acquisitions that returned `Pending`. tokio's
/// budget is off, since its yields are not the lock's wake-ups.
pub struct Wakeups {
    relay: Arc<Relay>,
    waker: Waker,
    acquisitions: u64,
    waited: u64,
}

impl Probe for Wakeups {
    async fn new(_: &'static Stage) -> Self {
        let task = poll_fn(|cx| Poll::Ready(cx.waker().clone())).await;
        let relay = Arc::new(Relay {
            task,
            wakes: AtomicU64::new(0),
        });
        Self {
            waker: relay.clone().into(),
            relay,
            acquisitions: 0,
            waited: 0,
        }
    }

    async fn watch<F: Future + Send>(&mut self, acquire: F) -> F::Output {
        let mut acquire = pin!(tokio::task::unconstrained(acquire));
        let mut polls = 0;
        let held = poll_fn(|_| {
            polls += 1;
            acquire.as_mut().poll(&mut Context::from_waker(&self.waker))
        })
        .await;
        self.acquisitions += 1;
        self.waited += u64::from(polls > 1);
        held
    }

    fn report(all: Vec<Self>) {
        let sum = |count: fn(&Self) -> u64| all.iter().map(count).sum::<u64>() as f64;
        let waited = sum(|probe| probe.waited);
        emit(
            "waited percent",
            100.0 * waited / sum(|probe| probe.acquisitions),
        );
        if waited > 0.0 {
            emit(
                "wakes per grant",
                sum(|probe| probe.relay.wakes.load(Relaxed)) / waited,
            );
        }
    }
}
