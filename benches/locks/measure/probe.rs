//! What an actor records about each of its acquisitions.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;

use hdrhistogram::Histogram;

use super::stage::Stage;
use super::{emit, leak};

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

/// One task's waker, and the totals of its finished requests.
struct Tally {
    task: Waker,
    waited: AtomicU64,
    wakes: AtomicU64,
    most_wakes: AtomicU64,
}

/// The waker of one request. It lives until the lock lets go of it, so a wake-up that arrives
/// after the request has seen its grant still counts for that request.
struct Relay {
    tally: &'static Tally,
    was_pending: AtomicBool,
    wakes: AtomicU64,
}

impl Wake for Relay {
    fn wake(self: Arc<Self>) {
        self.wakes.fetch_add(1, Relaxed);
        self.tally.task.wake_by_ref();
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        let wakes = *self.wakes.get_mut();
        if wakes > 0 || *self.was_pending.get_mut() {
            self.tally.waited.fetch_add(1, Relaxed);
            self.tally.wakes.fetch_add(wakes, Relaxed);
            self.tally.most_wakes.fetch_max(wakes, Relaxed);
        }
    }
}

/// Counts the lock's calls of each request's waker. tokio's budget is off, since its yields are
/// not the lock's wake-ups.
pub struct Wakeups {
    tally: &'static Tally,
    requests: u64,
}

impl Probe for Wakeups {
    async fn new(_: &'static Stage) -> Self {
        let tally = leak(Tally {
            task: poll_fn(|cx| Poll::Ready(cx.waker().clone())).await,
            waited: AtomicU64::new(0),
            wakes: AtomicU64::new(0),
            most_wakes: AtomicU64::new(0),
        });
        Self { tally, requests: 0 }
    }

    async fn watch<F: Future + Send>(&mut self, acquire: F) -> F::Output {
        self.requests += 1;
        let relay = Arc::new(Relay {
            tally: self.tally,
            was_pending: AtomicBool::new(false),
            wakes: AtomicU64::new(0),
        });
        let waker = Waker::from(relay.clone());
        let mut acquire = pin!(tokio::task::unconstrained(acquire));
        poll_fn(|_| {
            let poll = acquire.as_mut().poll(&mut Context::from_waker(&waker));
            if poll.is_pending() {
                relay.was_pending.store(true, Relaxed);
            }
            poll
        })
        .await
    }

    fn report(all: Vec<Self>) {
        let each = |count: fn(&Tally) -> &AtomicU64| {
            all.iter()
                .map(move |probe| count(probe.tally).load(Relaxed) as f64)
        };
        let requests: u64 = all.iter().map(|probe| probe.requests).sum();
        let waited: f64 = each(|tally| &tally.waited).sum();
        emit("waited percent", 100.0 * waited / requests as f64);
        if waited > 0.0 {
            emit(
                "wakes per grant",
                each(|tally| &tally.wakes).sum::<f64>() / waited,
            );
            emit(
                "most wakes",
                each(|tally| &tally.most_wakes).fold(0.0, f64::max),
            );
        }
    }
}
