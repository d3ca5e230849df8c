//! The tight loops again, timing each acquisition from its request to its guard.

use std::time::{Duration, Instant};

use hdrhistogram::Histogram;
use tokio::task::yield_now;

use super::tight::Pair;
use super::window::{Client, run_tasks, run_threads};
use super::{emit, leak};
use crate::adapters::asynchronous::{self, AsyncLock};
use crate::adapters::blocking::{self, BlockingLock};
use crate::load::Case;

/// Durations in nanoseconds.
pub struct Times(Histogram<u64>);

impl Times {
    pub fn new() -> Self {
        Self(Histogram::new_with_max(60_000_000_000, 2).expect("the bounds are valid"))
    }

    /// Counts whatever ends after the warm-up, even if it outlasts the window.
    pub fn record(&mut self, client: &Client, time: Duration) {
        if client.is_warm() {
            self.0.saturating_record(time.as_nanos() as u64);
        }
    }

    /// Reports percentiles of all clients' times together, in microseconds.
    pub fn report<'a>(name: &str, clients: impl Iterator<Item = &'a Self>) {
        let Self(mut all) = Self::new();
        clients.for_each(|times| all += &times.0);
        for (percentile, quantile) in [("p50", 0.5), ("p99", 0.99), ("worst", 1.0)] {
            if !all.is_empty() {
                let micros = all.value_at_quantile(quantile) as f64 / 1e3;
                emit(&format!("{name} {percentile}"), micros);
            }
        }
    }
}

/// One client's waits.
pub struct Waits {
    reads: Times,
    writes: Times,
}

impl Waits {
    fn new() -> Self {
        Self {
            reads: Times::new(),
            writes: Times::new(),
        }
    }

    fn report(all: &[Self]) {
        Times::report("reader", all.iter().map(|waits| &waits.reads));
        Times::report("writer", all.iter().map(|waits| &waits.writes));
        let worst = |waits: &Self| waits.reads.0.max().max(waits.writes.0.max());
        let mut worst = Vec::from_iter(all.iter().map(worst));
        worst.sort_unstable();
        emit("median worst", worst[worst.len() / 2] as f64 / 1e3);
    }
}

/// Runs `section`, releases the lock, and returns how long the guard took to come.
fn waited<G>(start: Instant, guard: G, section: impl FnOnce(&G)) -> Duration {
    let wait = start.elapsed();
    section(&guard);
    wait
}

impl asynchronous::Measurement<Pair> for Waits {
    fn run<L: AsyncLock<Pair>>(case: &Case) {
        let lock = leak(L::create(Pair::default(), case.lock));
        Self::report(&run_tasks(case, &|client| Box::pin(task(lock, client))));
    }
}

async fn task<L: AsyncLock<Pair>>(lock: &'static L, mut client: Client) -> Waits {
    let mut waits = Waits::new();
    while !client.must_stop() {
        let start = Instant::now();
        if client.writes_next() {
            let wait = waited(start, lock.write().await, |pair| pair.increment());
            waits.writes.record(&client, wait);
        } else {
            let wait = waited(start, lock.read().await, |pair| pair.compare::<L>());
            waits.reads.record(&client, wait);
        }
        if client.count() {
            yield_now().await;
        }
    }
    waits
}

impl blocking::Measurement<Pair> for Waits {
    fn run<L: BlockingLock<Pair>>(case: &Case) {
        let lock = leak(L::create(Pair::default(), case.lock));
        Self::report(&run_threads(case, "speed", &|client| thread(lock, client)));
    }
}

fn thread<L: BlockingLock<Pair>>(lock: &L, mut client: Client) -> Waits {
    let mut waits = Waits::new();
    while !client.must_stop() {
        let start = Instant::now();
        if client.writes_next() {
            let wait = waited(start, lock.write(), |pair| pair.increment());
            waits.writes.record(&client, wait);
        } else {
            let wait = waited(start, lock.read(), |pair| pair.compare::<L>());
            waits.reads.record(&client, wait);
        }
        client.count();
    }
    waits
}
