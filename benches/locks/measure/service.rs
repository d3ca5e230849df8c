//! Tasks that serve requests: each takes the lock once, works, and yields.

use std::collections::HashMap;
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use futures::executor::block_on;
use tokio::task::yield_now;

use super::leak;
use super::window::{Client, run_tasks};
use crate::adapters::asynchronous::Access::{Read, Write};
use crate::adapters::asynchronous::{AsyncLock, Grant, Measurement};
use crate::contender::Contender;
use crate::load::{Case, Load};

const KEYS: u64 = 1000;

type Map = HashMap<u64, AtomicU64>;

/// A chain of multiplications, each about a nanosecond long. All locks share this one copy.
#[inline(never)]
pub fn work(steps: u32) {
    black_box((0..steps).fold(black_box(3_u64), |x, _| x.wrapping_mul(x)));
}

pub fn nanos_per_step() -> f64 {
    const STEPS: u32 = 1_000_000;
    let times = (0..9).map(|_| {
        let start = Instant::now();
        work(STEPS);
        start.elapsed().as_secs_f64()
    });
    times.fold(f64::INFINITY, f64::min) * 1e9 / f64::from(STEPS)
}

fn increment(count: &AtomicU64) {
    count.store(count.load(Relaxed) + 1, Relaxed);
}

/// All requests read or increment a random key of one map.
pub struct SharedMap;

impl Measurement<Map> for SharedMap {
    fn run<L: AsyncLock<Map>>(case: &Case) {
        let map = (0..KEYS).map(|key| (key, AtomicU64::new(0))).collect();
        let lock = leak(L::create(map, case.lock));
        let writes = run_tasks(case, &|client| Box::pin(serve(lock, case.load, client)));
        let map = block_on(lock.read()).guard(lock, Read);
        let stored: u64 = map.values().map(|count| count.load(Relaxed)).sum();
        let made: u64 = writes.iter().sum();
        assert!(stored == made || !L::EXCLUDES, "writes were lost");
    }
}

async fn serve<L: AsyncLock<Map>>(lock: &'static L, load: Load, mut client: Client) -> u64 {
    let (mut rng, inside) = (client.rng(), load.inside);
    while !client.must_stop() {
        let key = rng.u64(..KEYS);
        let read = move |map: &Map| {
            black_box(map[&key].load(Relaxed));
            work(inside);
        };
        let write = move |map: &Map| {
            increment(&map[&key]);
            work(inside);
        };
        if !client.writes_next() {
            lock.read_with(read).await;
        } else if rng.f64() * 100.0 < load.awaits {
            let map = lock.write().await.guard(lock, Write);
            write(&map);
            yield_now().await;
        } else {
            lock.write_with(write).await;
        }
        work(load.outside);
        client.count();
        yield_now().await;
    }
    client.writes
}

/// Each request makes a mutex, which two joined futures each hold across a yield.
pub struct FreshMutex;

impl Measurement<AtomicU64> for FreshMutex {
    fn run<L: AsyncLock<AtomicU64>>(case: &Case) {
        run_tasks(case, &|client| {
            Box::pin(serve_fresh::<L>(case.lock, case.load, client))
        });
    }
}

async fn serve_fresh<L: AsyncLock<AtomicU64>>(
    contender: Contender,
    load: Load,
    mut client: Client,
) {
    while !client.must_stop() {
        let lock = &L::create(AtomicU64::new(0), contender);
        let hold = || async {
            let count = lock.write().await.guard(lock, Write);
            let before = count.load(Relaxed);
            work(load.inside);
            yield_now().await;
            count.store(before + 1, Relaxed);
            before
        };
        let (first, second) = tokio::join!(hold(), hold());
        assert!(first != second || !L::EXCLUDES, "both held the lock");
        work(load.outside);
        client.count();
        yield_now().await;
    }
}
