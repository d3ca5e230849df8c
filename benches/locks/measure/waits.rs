//! The tight loops again, timing each acquisition from its request to its guard.

use std::ops::Deref;
use std::time::Instant;

use hdrhistogram::Histogram;
use tokio::task::yield_now;

use super::tight::Pair;
use super::window::{Client, run_tasks, run_threads};
use super::{emit, leak};
use crate::adapters::asynchronous::Access::{Read, Write};
use crate::adapters::asynchronous::{self, AsyncLock, Grant};
use crate::adapters::blocking::{self, BlockingLock};
use crate::load::Case;

/// One client's waits in nanoseconds: first its reads', then its writes'.
pub struct Waits([Histogram<u64>; 2]);

impl Waits {
    fn new() -> Self {
        let new = |()| Histogram::new_with_max(60_000_000_000, 2).expect("the bounds are valid");
        Self([(), ()].map(new))
    }

    /// Ends an operation. Its wait counts once the warm-up is over, even if it outlasts the window.
    fn end(
        &mut self,
        client: &Client,
        start: Instant,
        writes: bool,
        pair: impl Deref<Target = Pair>,
    ) {
        let wait = start.elapsed();
        if writes {
            pair.increment();
        }
        drop(pair);
        if client.is_warm() {
            self.0[usize::from(writes)].saturating_record(wait.as_nanos() as u64);
        }
    }

    /// Reports microseconds.
    fn report(clients: &[Self]) {
        for (index, kind) in ["reader", "writer"].into_iter().enumerate() {
            let all: Histogram<u64> = clients.iter().map(|one| one.0[index].clone()).sum();
            for (name, quantile) in [("p50", 0.5), ("p99", 0.99), ("worst", 1.0)] {
                if !all.is_empty() {
                    let nanos = all.value_at_quantile(quantile);
                    emit(&format!("{kind} {name}"), nanos as f64 / 1e3);
                }
            }
        }
        let worst = |Self([reads, writes]): &Self| reads.max().max(writes.max());
        let mut worst = Vec::from_iter(clients.iter().map(worst));
        worst.sort_unstable();
        emit("median worst", worst[worst.len() / 2] as f64 / 1e3);
    }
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
        match (client.writes_next(), Instant::now()) {
            (true, start) => waits.end(&client, start, true, lock.write().await.guard(lock, Write)),
            (false, start) => waits.end(&client, start, false, lock.read().await.guard(lock, Read)),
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
        Self::report(&run_threads(case, "speed", &|mut client| {
            let mut waits = Self::new();
            while !client.must_stop() {
                match (client.writes_next(), Instant::now()) {
                    (true, start) => waits.end(&client, start, true, lock.write()),
                    (false, start) => waits.end(&client, start, false, lock.read()),
                }
                client.count();
            }
            waits
        }));
    }
}
