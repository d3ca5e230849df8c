//! One type for `RwLock`, `Mutex` and `Semaphore`, so that a test of waiting is written once.

use std::ops::RangeInclusive;
use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use herdless::{Mutex, Policy, RwLock, Semaphore, Snapshot};

use super::Setup;

/// Any guard or permit.
pub type Held = Box<dyn Send>;
pub type Request = Pin<Box<dyn Future<Output = Held> + Send>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Read,
    Upgradable,
    Write,
}

/// The four ways in which a thread waits.
#[derive(Clone, Copy, Debug)]
pub enum Wait {
    Parked,
    Spinning,
    Timeout(Duration),
    Deadline(Instant),
}

impl Wait {
    /// All four, with time limits that no test reaches.
    pub fn patient() -> [Wait; 4] {
        let day = Duration::from_secs(86_400);
        let deadline = Wait::Deadline(Instant::now() + day);
        [Wait::Parked, Wait::Spinning, Wait::Timeout(day), deadline]
    }
}

/// Waits for any acquire future in the given way.
macro_rules! waited {
    ($future:expr, $how:expr) => {
        match ($future, $how) {
            (future, $crate::support::Wait::Parked) => Some(future.wait()),
            (future, $crate::support::Wait::Spinning) => Some(future.wait_spinning()),
            (future, $crate::support::Wait::Timeout(time)) => future.wait_timeout(time),
            (future, $crate::support::Wait::Deadline(time)) => future.wait_deadline(time),
        }
    };
}
pub(crate) use waited;

/// A primitive, a way to hold it, and a kind of request that the holder keeps out.
#[derive(Clone, Copy, Debug)]
pub enum Case {
    RwLock {
        setup: Setup,
        holder: Kind,
        request: Kind,
    },
    Mutex(Policy),
    /// With one permit.
    Semaphore,
}

impl Case {
    pub fn all() -> impl Iterator<Item = Case> {
        use Kind::*;
        let conflicts = [
            (Write, Read),
            (Write, Upgradable),
            (Write, Write),
            (Read, Write),
            (Upgradable, Upgradable),
            (Upgradable, Write),
        ];
        Self::with_conflicts(conflicts)
    }

    /// Fewer cases, for tests that start threads.
    pub fn threaded() -> impl Iterator<Item = Case> {
        Self::with_conflicts([(Kind::Write, Kind::Read), (Kind::Read, Kind::Write)])
    }

    fn with_conflicts<const N: usize>(conflicts: [(Kind, Kind); N]) -> impl Iterator<Item = Case> {
        let rwlocks = Setup::all().flat_map(move |setup| {
            conflicts.map(|(holder, request)| Case::RwLock {
                setup,
                holder,
                request,
            })
        });
        let mutexes = [Policy::Fair, Policy::Barging].map(Case::Mutex);
        rwlocks.chain(mutexes).chain([Case::Semaphore])
    }

    pub fn barges(self) -> bool {
        match self {
            Case::RwLock { setup, .. } => setup.policy == Policy::Barging,
            Case::Mutex(policy) => policy == Policy::Barging,
            Case::Semaphore => false,
        }
    }

    /// Whether requests enter together, not one by one.
    pub fn shares(self) -> bool {
        matches!(self, Case::RwLock { request, .. } if request == Kind::Read)
    }

    /// Whom a release wakes while requests `1..=count` wait.
    pub fn first_turn(self, count: usize) -> RangeInclusive<usize> {
        1..=if self.shares() { count } else { 1 }
    }

    pub fn build(self) -> AnyLock {
        match self {
            Case::RwLock {
                setup,
                holder,
                request,
            } => AnyLock::RwLock(Arc::new(setup.build(())), holder, request),
            Case::Mutex(policy) => AnyLock::Mutex(Arc::new(Mutex::with_policy((), policy))),
            Case::Semaphore => AnyLock::Semaphore(Arc::new(Semaphore::new(1))),
        }
    }
}

/// A built [`Case`].
#[derive(Clone)]
pub enum AnyLock {
    RwLock(Arc<RwLock<()>>, Kind, Kind),
    Mutex(Arc<Mutex<()>>),
    Semaphore(Arc<Semaphore>),
}

pub fn held<'a>(guard: impl Send + 'a) -> Box<dyn Send + 'a> {
    Box::new(guard)
}

/// Evaluates `$body` with the request of an `AnyLock`, and a function that boxes its output.
macro_rules! with_request {
    ($any_lock:expr, |$future:ident, $boxed:ident| $body:expr) => {
        with_request!(@arms $any_lock, $future, $boxed, $body;
            AnyLock::RwLock(lock, _, Kind::Read) => lock.read_owned(), held;
            AnyLock::RwLock(lock, _, Kind::Upgradable) => lock.upgradable_read_owned(), held;
            AnyLock::RwLock(lock, _, Kind::Write) => lock.write_owned(), held;
            AnyLock::Mutex(lock) => lock.lock_owned(), held;
            AnyLock::Semaphore(lock) => lock.acquire_owned(), |permit| held(Result::unwrap(permit));
        )
    };
    (@arms $any_lock:expr, $future:ident, $boxed:ident, $body:expr;
     $($arm:pat => $request:expr, $boxer:expr;)*) => {
        match $any_lock.clone() {
            $($arm => {
                let ($future, $boxed) = ($request, $boxer);
                $body
            })*
        }
    };
}

impl AnyLock {
    /// Takes the free lock in the way that keeps requests out.
    #[track_caller]
    pub fn hold(&self) -> Held {
        self.try_hold().expect("the lock should have been free")
    }

    pub fn try_hold(&self) -> Option<Held> {
        match self {
            AnyLock::RwLock(_, holder, _) => self.try_as(*holder),
            _ => self.try_exclusive(),
        }
    }

    pub fn try_exclusive(&self) -> Option<Held> {
        self.try_as(Kind::Write)
    }

    fn try_as(&self, kind: Kind) -> Option<Held> {
        match (self.clone(), kind) {
            (AnyLock::RwLock(lock, ..), Kind::Read) => lock.try_read_owned().ok().map(held),
            (AnyLock::RwLock(lock, ..), Kind::Write) => lock.try_write_owned().ok().map(held),
            (AnyLock::RwLock(lock, ..), _) => lock.try_upgradable_read_owned().ok().map(held),
            (AnyLock::Mutex(lock), _) => lock.try_lock_owned().ok().map(held),
            (AnyLock::Semaphore(lock), _) => lock.try_acquire_owned().ok().map(held),
        }
    }

    pub fn request(&self) -> Request {
        with_request!(self, |future, boxed| future.map(boxed).boxed())
    }

    pub fn wait(&self, how: Wait) -> Option<Held> {
        with_request!(self, |future, boxed| waited!(future, how).map(boxed))
    }

    pub fn waiting(&self) -> usize {
        let (_, readers, writers) = counts(self.snapshot());
        readers + writers
    }

    pub fn snapshot(&self) -> Snapshot {
        match self {
            AnyLock::RwLock(lock, ..) => lock.snapshot(),
            AnyLock::Mutex(lock) => lock.snapshot(),
            AnyLock::Semaphore(lock) => lock.snapshot(),
        }
    }

    #[track_caller]
    pub fn assert_idle(&self) {
        assert_eq!(counts(self.snapshot()), (0, 0, 0), "the lock is in use");
        match self {
            AnyLock::RwLock(lock, ..) => assert_idle(lock),
            AnyLock::Mutex(lock) => assert!(lock.try_lock().is_ok()),
            AnyLock::Semaphore(lock) => assert_eq!(lock.available_permits(), 1),
        }
    }
}

/// Holders, waiting readers and waiting writers.
pub fn counts(snapshot: Snapshot) -> (usize, usize, usize) {
    let holders = snapshot.holders();
    (
        holders,
        snapshot.waiting_readers(),
        snapshot.waiting_writers(),
    )
}

/// Checks that nobody holds or waits, and that each kind of request can enter.
#[track_caller]
pub fn assert_idle<T: ?Sized>(lock: &RwLock<T>) {
    assert_eq!(counts(lock.snapshot()), (0, 0, 0), "the lock is in use");
    assert!(lock.try_read().is_ok(), "a reader is kept out");
    assert!(
        lock.try_upgradable_read().is_ok(),
        "an upgrader is kept out"
    );
    assert!(lock.try_write().is_ok(), "a writer is kept out");
}
