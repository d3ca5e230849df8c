//! The locks that the actors of a round fight over.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32};

use herdless::{Condvar, Mutex, Options, Policy, Readers, RwLock, Semaphore};

use crate::pair::Pair;
use crate::support::POLICIES;

pub const PERMITS: u32 = 4;
pub const TOKENS: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub enum Setup {
    Plain(Policy, Readers),
    MaxReaders(u32),
}

impl Setup {
    pub fn all() -> impl Iterator<Item = Self> {
        let indicators = [
            Readers::Adaptive,
            Readers::Counter,
            Readers::Snzi { depth: 1 },
            Readers::Snzi { depth: 3 },
        ];
        let plain = |readers| POLICIES.map(|policy| Self::Plain(policy, readers));
        indicators
            .into_iter()
            .flat_map(plain)
            .chain([Self::MaxReaders(3)])
    }
}

pub struct Locks {
    pub setup: Setup,
    pub rwlock: Arc<RwLock<Pair>>,
    /// Set by the one holder of an upgradable guard.
    pub upgradable: AtomicBool,
    pub mutex: Arc<Mutex<Pair>>,
    pub semaphore: Arc<Semaphore>,
    pub permits_out: AtomicU32,
    /// A pool of tokens. Whoever finds it empty waits on `returned`.
    pub tokens: Mutex<u32>,
    pub returned: Condvar,
}

impl Locks {
    pub fn new(setup: Setup) -> Arc<Self> {
        let rwlock = match setup {
            Setup::Plain(policy, readers) => RwLock::with_options(
                Pair::default(),
                Options::new().policy(policy).readers(readers),
            ),
            Setup::MaxReaders(cap) => RwLock::with_max_readers(Pair::default(), cap),
        };
        let mutex_policy = match setup {
            Setup::Plain(Policy::Barging, _) => Policy::Barging,
            _ => Policy::Fair,
        };
        Arc::new(Self {
            setup,
            rwlock: Arc::new(rwlock),
            upgradable: AtomicBool::new(false),
            mutex: Arc::new(Mutex::with_policy(Pair::default(), mutex_policy)),
            semaphore: Arc::new(Semaphore::new(PERMITS as usize)),
            permits_out: AtomicU32::new(0),
            tokens: Mutex::with_policy(TOKENS, mutex_policy),
            returned: Condvar::new(),
        })
    }

    /// Checks that everything is free, and returns the writes to the `RwLock` and the `Mutex`.
    pub fn idle_counts(&self) -> Result<[u64; 2], &'static str> {
        if self
            .snapshots()
            .iter()
            .any(|s| s.holders() + s.waiting_readers() + s.waiting_writers() > 0)
        {
            return Err("violation: a holder or waiter is left over");
        }
        if self.semaphore.available_permits() != PERMITS as usize {
            return Err("violation: permits were lost or made up");
        }
        let (Ok(rwlock), Ok(mutex), Ok(tokens)) = (
            self.rwlock.try_write(),
            self.mutex.try_lock(),
            self.tokens.try_lock(),
        ) else {
            return Err("violation: an idle lock cannot be taken");
        };
        match (rwlock.get(), mutex.get(), *tokens) {
            (Some(rwlock), Some(mutex), TOKENS) => Ok([rwlock, mutex]),
            _ => Err("violation: the data behind an idle lock is inconsistent"),
        }
    }

    fn snapshots(&self) -> [herdless::Snapshot; 4] {
        [
            self.rwlock.snapshot(),
            self.mutex.snapshot(),
            self.semaphore.snapshot(),
            self.tokens.snapshot(),
        ]
    }
}

impl fmt::Display for Locks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.setup)?;
        let names = ["rwlock", "mutex", "semaphore", "condvar's mutex"];
        names
            .iter()
            .zip(self.snapshots())
            .try_for_each(|(name, s)| write!(f, "\n  {name}: {s}"))
    }
}
