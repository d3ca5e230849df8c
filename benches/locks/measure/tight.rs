//! Tasks or threads that do nothing but read and write two numbers under the lock.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use futures::executor::block_on;
use tokio::task::yield_now;

use super::leak;
use super::window::{Client, run_tasks, run_threads};
use crate::adapters::Lock;
use crate::adapters::asynchronous::Access::{Read, Write};
use crate::adapters::asynchronous::{self, AsyncLock, Grant};
use crate::adapters::blocking::{self, BlockingLock};
use crate::load::{Case, Kind};

/// Two counts of the writes so far.
#[derive(Default)]
pub struct Pair(AtomicU64, AtomicU64);

impl Pair {
    #[inline(always)]
    pub fn compare<L: Lock<Self>>(&self) {
        let same = self.0.load(Relaxed) == self.1.load(Relaxed);
        assert!(same || !L::EXCLUDES, "a reader saw half a write");
    }

    #[inline(always)]
    pub fn increment(&self) {
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
        self.1.store(self.1.load(Relaxed) + 1, Relaxed);
    }

    fn expect_writes<L: Lock<Self>>(&self, writes: &[u64]) {
        let same = self.0.load(Relaxed) == writes.iter().sum::<u64>();
        assert!(same || !L::EXCLUDES, "writes were lost");
    }
}

pub struct Tight;

impl asynchronous::Measurement<Pair> for Tight {
    fn run<L: AsyncLock<Pair>>(case: &Case) {
        let lock = leak(L::create(Pair::default(), case.lock));
        let writes = run_tasks(case, &|client| match case.load.kind {
            Kind::YieldingTasks => Box::pin(task::<L, true>(lock, client)),
            _ => Box::pin(task::<L, false>(lock, client)),
        });
        block_on(lock.read())
            .guard(lock, Read)
            .expect_writes::<L>(&writes);
    }
}

async fn task<L: AsyncLock<Pair>, const YIELDS: bool>(lock: &'static L, mut client: Client) -> u64 {
    loop {
        if client.writes_next() {
            if YIELDS {
                then_yield(lock.write())
                    .await
                    .guard(lock, Write)
                    .increment();
            } else if L::RUNS_CLOSURES {
                lock.write_with(Pair::increment).await;
            } else {
                lock.write().await.guard(lock, Write).increment();
            }
        } else if YIELDS {
            then_yield(lock.read())
                .await
                .guard(lock, Read)
                .compare::<L>();
        } else if L::RUNS_CLOSURES {
            lock.read_with(Pair::compare::<L>).await;
        } else {
            lock.read().await.guard(lock, Read).compare::<L>();
        }
        if client.count() {
            if client.must_stop() {
                return client.writes;
            }
            yield_now().await;
        }
    }
}

async fn then_yield<F: Future>(acquire: F) -> F::Output {
    let guard = acquire.await;
    yield_now().await;
    guard
}

impl blocking::Measurement<Pair> for Tight {
    fn run<L: BlockingLock<Pair>>(case: &Case) {
        threads::<L>(case, "speed");
    }
}

/// Runs the case's threads on a new lock, and reports their speed as `figure`.
pub fn threads<L: BlockingLock<Pair>>(case: &Case, figure: &str) {
    let lock = leak(L::create(Pair::default(), case.lock));
    let writes = run_threads(case, figure, &|client| thread(lock, client));
    lock.read().expect_writes::<L>(&writes);
}

#[inline(never)]
fn thread<L: BlockingLock<Pair>>(lock: &L, client: Client) -> u64 {
    // A local copy stays in registers, where the argument would stay in the caller's memory.
    let mut client = { client };
    loop {
        if client.writes_next() {
            lock.write().increment();
        } else {
            lock.read().compare::<L>();
        }
        if client.count() && client.must_stop() {
            return client.writes;
        }
    }
}
