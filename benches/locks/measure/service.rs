//! Tasks that serve requests: each takes the lock once, works, and yields.

use std::collections::HashMap;
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use futures::executor::block_on;
use tokio::task::yield_now;

use super::wakeups::count_wakeups;
use super::window::{Client, Task, measure_tasks, run_tasks};
use super::{emit, leak};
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

pub fn increment(count: &AtomicU64) {
    count.store(count.load(Relaxed) + 1, Relaxed);
}

/// All requests read or increment a random key of one map.
pub struct SharedMap;

impl Measurement<Map> for SharedMap {
    fn run<L: AsyncLock<Map>>(case: &Case) {
        let run = |case: &Case, wrap: fn(Task<Served>) -> Task<Served>| {
            let map = (0..KEYS).map(|key| (key, AtomicU64::new(0))).collect();
            let lock = leak(L::create(map, case.lock));
            let hold = || Box::new(block_on(lock.write()).guard(lock, Write)) as _;
            let task = |client| wrap(Box::pin(serve(lock, case.load, client)));
            let (speed, tasks) = measure_tasks(case, case.load.convoy.then(hold), &task);
            let map = block_on(lock.read()).guard(lock, Read);
            let stored: u64 = map.values().map(|count| count.load(Relaxed)).sum();
            let made: u64 = tasks.iter().map(|task| task.writes).sum();
            assert!(stored == made || !L::EXCLUDES, "writes were lost");
            (speed, tasks)
        };
        run(case, |task| task).0.emit("speed");
        if case.load.convoy {
            // Counting takes time, so it has a run of its own.
            let duration = case.duration / 4;
            let (_, tasks) = run(&Case { duration, ..*case }, |task| {
                Box::pin(async {
                    let (served, wakeups) = count_wakeups(task).await;
                    Served { wakeups, ..served }
                })
            });
            let sum = |count: fn(&Served) -> u64| tasks.iter().map(count).sum::<u64>() as f64;
            // Each yield wakes its task once. The other wake-ups are the lock's.
            let by_lock = sum(|task| task.wakeups) - sum(|task| task.requests + task.awaits);
            emit("wake-ups", by_lock / sum(|task| task.requests));
        }
    }
}

/// One task's counts.
#[derive(Default)]
struct Served {
    requests: u64,
    writes: u64,
    awaits: u64,
    wakeups: u64,
}

async fn serve<L: AsyncLock<Map>>(lock: &'static L, load: Load, mut client: Client) -> Served {
    let (mut rng, inside) = (client.rng(), load.inside);
    let mut served = Served::default();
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
            served.awaits += 1;
            yield_now().await;
        } else {
            lock.write_with(write).await;
        }
        work(load.draw_outside(&mut rng));
        served.requests += 1;
        client.count();
        yield_now().await;
    }
    served.writes = client.writes;
    served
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
    let mut rng = client.rng();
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
        work(load.draw_outside(&mut rng));
        client.count();
        yield_now().await;
    }
}
