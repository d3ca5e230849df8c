//! A task or thread of the mixed load, and its ways of waiting.
//!
//! Every actor runs the same `async` code. A thread runs it under `block_on` and picks the
//! blocking ways to wait.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::resume_unwind;
use std::pin::pin;
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::task::Poll;
use std::time::Duration;

use crate::locks::Locks;

/// How often each thing happened.
#[derive(Default, Debug)]
pub struct Tally(BTreeMap<&'static str, u64>);

impl Tally {
    pub fn count(&mut self, event: &'static str, times: u64) {
        *self.0.entry(event).or_default() += times;
    }

    pub fn get(&self, event: &str) -> u64 {
        self.0.get(event).copied().unwrap_or(0)
    }

    pub fn add(&mut self, other: &Self) {
        other
            .0
            .iter()
            .for_each(|(event, times)| self.count(event, *times));
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|(event, times)| writeln!(f, "{times:>14} {event}"))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Task,
    Parker,
    Spinner,
}

pub enum Wait {
    Await,
    Timeout(Duration),
    /// Poll once, pause, and drop the future, which may have been granted meanwhile.
    Cancel,
    Park,
    ParkFor(Duration),
    Spin,
}

/// The payload of a panic that is part of the load.
pub struct PlannedPanic;

pub struct Actor {
    pub role: Role,
    pub locks: Arc<Locks>,
    pub random: fastrand::Rng,
    pub tally: Tally,
    /// To the thread that drops other actors' guards.
    pub releaser: SyncSender<Box<dyn Send>>,
}

/// Waits for an acquire future in a random way that suits the actor. `None` if it gave up.
///
/// It is a macro because the `wait*` methods belong to each future's type, not to a trait.
macro_rules! acquire {
    ($actor:expr, $future:expr) => {{
        use $crate::actor::Wait;
        let future = $future;
        match $actor.choose_wait() {
            Wait::Await => Some(future.await),
            Wait::Timeout(limit) => $actor.timeout(limit, future).await,
            Wait::Cancel => $actor.cancel(future).await,
            Wait::Park => Some(future.wait()),
            Wait::ParkFor(limit) => {
                $actor.count_none("timeouts in threads", future.wait_timeout(limit))
            }
            Wait::Spin => Some(future.wait_spinning()),
        }
    }};
}
pub(crate) use acquire;

impl Actor {
    pub fn one_in(&mut self, n: u32) -> bool {
        self.random.u32(..n) == 0
    }

    pub fn choose_wait(&mut self) -> Wait {
        let limit = Duration::from_micros(self.random.u64(..200));
        match (self.role, self.random.u8(..8)) {
            (_, 0) => Wait::Cancel,
            (Role::Task, 1) => Wait::Timeout(limit),
            (Role::Task, _) => Wait::Await,
            (_, 1) => Wait::ParkFor(limit),
            (Role::Parker, 2) => Wait::Await,
            (Role::Parker, _) => Wait::Park,
            (Role::Spinner, _) => Wait::Spin,
        }
    }

    pub fn count_none<T>(&mut self, event: &'static str, outcome: Option<T>) -> Option<T> {
        if outcome.is_none() {
            self.tally.count(event, 1);
        }
        outcome
    }

    pub async fn timeout<F: Future>(&mut self, limit: Duration, future: F) -> Option<F::Output> {
        let outcome = tokio::time::timeout(limit, future).await.ok();
        self.count_none("timeouts in tasks", outcome)
    }

    pub async fn cancel<F: Future>(&mut self, future: F) -> Option<F::Output> {
        let mut future = pin!(future);
        if let Poll::Ready(guard) = futures::poll!(&mut future) {
            return Some(guard);
        }
        if self.one_in(2) {
            self.pause().await;
        }
        self.count_none("cancellations", None)
    }

    /// Lets others run.
    pub async fn pause(&mut self) {
        match self.role {
            Role::Task => tokio::task::yield_now().await,
            Role::Parker | Role::Spinner => std::thread::yield_now(),
        }
    }

    /// Passes some time with a guard held.
    pub async fn linger(&mut self) {
        if self.one_in(8) {
            self.pause().await;
        } else {
            (0..self.random.u8(..16)).for_each(|_| std::hint::spin_loop());
        }
    }

    /// Drops a guard here, by unwinding, or on another thread.
    pub fn release(&mut self, guard: impl Send + 'static) {
        self.maybe_panic();
        if self.one_in(4) && self.releaser.try_send(Box::new(guard)).is_ok() {
            self.tally.count("guards released on another thread", 1);
        }
    }

    /// Now and then unwinds through the caller's guards, without the panic hook's message.
    pub fn maybe_panic(&mut self) {
        if self.one_in(64) {
            self.tally.count("panics with a guard held", 1);
            resume_unwind(Box::new(PlannedPanic));
        }
    }
}
