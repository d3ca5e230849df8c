//! Requests that arrive by the clock, each as a new task. Latency counts from when one was due.
//!
//! One task spawns them, as a server's accept loop does. A thread for that would compete with the
//! workers for their cores, and would sometimes preempt the lock's holder. Across a stall the task
//! sleeps in between. In the other loads it yields, since a timer's delay would hide the lock's.

use std::iter::successors;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use futures::executor::block_on;
use tokio::task::yield_now;

use super::executor::{Executor, Timer};
use super::service::{increment, work};
use super::{emit_quantile, leak};
use crate::adapters::asynchronous::Access::{Read, Write};
use crate::adapters::asynchronous::{AsyncLock, Grant, Measurement};
use crate::load::{Case, Kind};

const WARM_UP: Duration = Duration::from_millis(50);

/// How long a run with a stall lasts, after its warm-up.
pub const STALL_MILLIS: u64 = 520;
const BEFORE_STALL: Duration = Duration::from_millis(110);
const STALL: Duration = Duration::from_millis(5);
/// The width in milliseconds of each interval whose median is reported.
const INTERVAL: i32 = 10;

/// The middle of each interval in milliseconds after the stall began, and the name of its figure.
pub fn stall_series() -> impl Iterator<Item = (i32, String)> {
    let times = (-100..=400).step_by(INTERVAL as usize);
    times.map(|millis| (millis, format!("at {millis}")))
}

struct Request {
    /// From the start of the run.
    due: Duration,
    /// False for a bystander, which only notes when it starts.
    locks: bool,
    awaits: bool,
    outside: u32,
    latency: OnceLock<Duration>,
}

/// Poisson arrivals, which are the same for every lock in a round.
fn plan(case: &Case) -> Vec<Request> {
    let rate = f64::from(case.rate.expect("an open load has a rate"));
    let mut rng = fastrand::Rng::with_seed(case.seed);
    let mut gaps = rng.fork();
    let next =
        |due: &Duration| Some(*due + Duration::from_secs_f64(-(1.0 - gaps.f64()).ln() / rate));
    let times = successors(Some(Duration::ZERO), next);
    let request = |due| Request {
        due,
        locks: case.load.kind != Kind::Bystander || rng.u32(..50) != 0,
        awaits: rng.f64() * 100.0 < case.load.awaits,
        outside: case.load.draw_outside(&mut rng),
        latency: OnceLock::new(),
    };
    let end = WARM_UP + case.duration;
    times.take_while(|&due| due < end).map(request).collect()
}

pub struct Open;

impl Measurement<AtomicU64> for Open {
    fn run<L: AsyncLock<AtomicU64>>(case: &Case) {
        let lock = leak(L::create(AtomicU64::new(0), case.lock));
        let (requests, executor) = (&*plan(case).leak(), Executor::start(case));
        let (inside, start) = (case.load.inside, Instant::now());
        let has_stall = case.load.kind == Kind::Stall;
        let serve = move |request: &'static Request| async move {
            if request.locks {
                let count = lock.write().await.guard(lock, Write);
                increment(&count);
                work(inside);
                if request.awaits {
                    yield_now().await;
                }
                drop(count);
                work(request.outside);
            }
            request
                .latency
                .get_or_init(|| start.elapsed() - request.due);
        };
        executor.spawn(async move {
            let timer = has_stall.then(Timer::new);
            for request in requests {
                while start.elapsed() < request.due {
                    match &timer {
                        Some(timer) => timer.sleep_until(start + request.due).await,
                        None => yield_now().await,
                    }
                }
                executor.spawn(serve(request));
            }
        });
        if has_stall {
            executor.spawn(async move {
                let timer = Timer::new();
                timer.sleep_until(start + WARM_UP + BEFORE_STALL).await;
                let _guard = lock.write().await.guard(lock, Write);
                timer.sleep_until(Instant::now() + STALL).await;
            });
        }
        thread::sleep(WARM_UP + case.duration);
        while requests.iter().rev().any(|one| one.latency.get().is_none()) {
            thread::sleep(Duration::from_millis(20));
        }
        let stored = block_on(lock.read()).guard(lock, Read).load(Relaxed);
        let made = requests.iter().filter(|request| request.locks).count();
        assert!(stored == made as u64 || !L::EXCLUDES, "writes were lost");
        report(case.load.kind, requests);
    }
}

fn report(kind: Kind, requests: &[Request]) {
    let latencies = |locks, times: Range<Duration>| {
        let chosen = move |one: &&Request| one.locks == locks && times.contains(&one.due);
        (requests.iter().filter(chosen)).filter_map(|one| one.latency.get().copied())
    };
    for (name, quantile) in [("p50", 0.5), ("p99", 0.99)] {
        let all = |locks| latencies(locks, WARM_UP..Duration::MAX);
        emit_quantile(name, all(true), quantile);
        emit_quantile(&format!("bystander {name}"), all(false), quantile);
    }
    if kind == Kind::Stall {
        let stall = (WARM_UP + BEFORE_STALL).as_millis() as i32;
        let time = |millis| Duration::from_millis((stall + millis) as u64);
        let between = |from, to| latencies(true, time(from)..time(to));
        emit_quantile("before", between(-100, 0), 0.5);
        emit_quantile("after", between(275, 325), 0.5);
        for (millis, figure) in stall_series() {
            let interval = between(millis - INTERVAL / 2, millis + INTERVAL / 2);
            emit_quantile(&figure, interval, 0.5);
        }
    }
}
