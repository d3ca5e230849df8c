//! Very long queues: waiters are queued, cancelled in random order, and granted.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::task::{Context, Wake, Waker};
use std::thread;
use std::time::Instant;

use futures::FutureExt;
use futures::future::LocalBoxFuture;
use herdless::{Mutex, Policy, RwLock, Semaphore, Snapshot};

use crate::support::POLICIES;
use crate::{HANG_TIMEOUT, round};

/// Checks each primitive under a watchdog, and prints a line for each pass.
pub fn run(waiters: usize, seed: u64) -> Result<(), String> {
    let (report, reports) = mpsc::channel();
    thread::spawn(move || {
        let random = fastrand::Rng::with_seed(seed);
        let mut scale = Scale {
            waiters,
            random,
            report: report.clone(),
        };
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| scale.check_all())) {
            _ = report.send(Err(round::violation(panic)));
        }
    });
    // The timeout is for each million waiters.
    let hang_timeout = HANG_TIMEOUT * waiters.div_ceil(1_000_000) as u32;
    loop {
        match reports.recv_timeout(hang_timeout) {
            Ok(line) => println!("{}", line?),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Err(RecvTimeoutError::Timeout) => return Err("hang in the scale check".into()),
        }
    }
}

/// Sends the number of its waiter when woken.
struct Numbered(usize, Sender<usize>);

impl Wake for Numbered {
    fn wake(self: Arc<Self>) {
        _ = self.1.send(self.0);
    }
}

struct Scale {
    waiters: usize,
    random: fastrand::Rng,
    report: Sender<Result<String, String>>,
}

impl Scale {
    fn check_all(&mut self) {
        for policy in POLICIES {
            let lock = RwLock::with_policy((), policy);
            let request = |number| match number % 8 {
                0 | 3 => lock.write().map(drop).boxed_local(),
                5 => lock.write_with(|()| ()).boxed_local(),
                _ => lock.read().map(drop).boxed_local(),
            };
            let (name, fifo) = (format!("RwLock, {policy}"), policy == Policy::Fair);
            self.check(
                &name,
                fifo,
                || lock.try_write().unwrap(),
                request,
                || lock.snapshot(),
            );
        }
        let mutex = Mutex::new(());
        let request = |number| match number % 4 {
            0 => mutex.lock().map(drop).boxed_local(),
            _ => mutex.lock_with(|()| ()).boxed_local(),
        };
        self.check(
            "Mutex",
            true,
            || mutex.try_lock().unwrap(),
            request,
            || mutex.snapshot(),
        );

        let semaphore = Semaphore::new(3);
        let acquire = || semaphore.try_acquire_many(3).unwrap();
        let request = |number| {
            let permits = semaphore.acquire_many(number as u32 % 3 + 1);
            permits.map(|permits| drop(permits.unwrap())).boxed_local()
        };
        self.check("Semaphore", true, acquire, request, || semaphore.snapshot());
    }

    /// Three passes behind the guard from `acquire`: all, half and none of the waiters are cancelled,
    /// and the rest must be granted with one wake-up each; in arrival order if `fifo`.
    fn check<'a, G>(
        &mut self,
        name: &str,
        fifo: bool,
        acquire: impl Fn() -> G,
        request: impl Fn(usize) -> LocalBoxFuture<'a, ()>,
        snapshot: impl Fn() -> Snapshot,
    ) {
        let waiting = || snapshot().waiting_readers() + snapshot().waiting_writers();
        for cancelled in [self.waiters, self.waiters / 2, 0] {
            let start = Instant::now();
            let held = acquire();
            let (wake, woken) = mpsc::channel();
            let poll = |number, future: &mut LocalBoxFuture<'a, ()>| {
                let waker = Waker::from(Arc::new(Numbered(number, wake.clone())));
                future.poll_unpin(&mut Context::from_waker(&waker))
            };

            let mut queue = Vec::with_capacity(self.waiters);
            for number in 0..self.waiters {
                let mut future = request(number);
                assert!(
                    poll(number, &mut future).is_pending(),
                    "{name}: entered a held lock"
                );
                queue.push(Some(future));
            }
            assert_eq!(waiting(), self.waiters, "{name}: waiters queued");

            let mut order: Vec<usize> = (0..self.waiters).collect();
            self.random.shuffle(&mut order);
            order[..cancelled]
                .iter()
                .for_each(|&number| queue[number] = None);
            let left = self.waiters - cancelled;
            assert_eq!(waiting(), left, "{name}: waiters left after cancelling");
            assert!(
                woken.try_recv().is_err(),
                "{name}: woken while the lock is held"
            );

            drop(held);
            let (mut granted, mut previous) = (0, None);
            for number in woken.try_iter() {
                let future = queue[number].take();
                let mut future = future.unwrap_or_else(|| panic!("{name}: woke one who had left"));
                assert!(
                    poll(number, &mut future).is_ready(),
                    "{name}: woken in vain"
                );
                assert!(
                    !fifo || previous < Some(number),
                    "{name}: granted out of order"
                );
                (granted, previous) = (granted + 1, Some(number));
            }
            assert_eq!(granted, left, "{name}: waiters granted");
            assert_eq!(
                (waiting(), snapshot().holders()),
                (0, 0),
                "{name}: not idle"
            );

            let seconds = start.elapsed().as_secs_f64();
            _ = self.report.send(Ok(format!(
                "{name:<26}{cancelled:>9} cancelled {granted:>9} granted {seconds:>6.2} s"
            )));
        }
    }
}
