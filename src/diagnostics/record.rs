//! One holder or waiter, as reports show it.

use std::fmt;
use std::panic::Location;
use std::time::Duration;

use super::{Actor, Label, Status};
use crate::trace::hooks::{Entry, RecordsCopy};
use crate::trace::{Kind, Role};

/// What an acquisition holds or asks for.
///
/// ```
/// let lock = herdless::RwLock::new(());
/// let reader = lock.read_blocking();
/// assert_eq!(lock.snapshot().records()[0].access(), herdless::diagnostics::Access::Read);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Access {
    /// A read of an [`RwLock`](crate::RwLock).
    Read,
    /// An upgradable read.
    UpgradableRead,
    /// A write, also one that began as an upgrade.
    Write,
    /// An upgrade that has no guard yet. Its upgradable read has a record of its own.
    Upgrade,
    /// A [`Mutex`](crate::Mutex).
    Lock,
    /// That many permits of a [`Semaphore`](crate::Semaphore).
    Permits(usize),
}

/// The wording is for people, and may change.
impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Read => "read",
            Self::UpgradableRead => "upgradable read",
            Self::Write => "write",
            Self::Upgrade => "upgrade",
            Self::Lock => "lock",
            Self::Permits(1) => "1 permit",
            Self::Permits(count) => return write!(f, "{count} permits"),
        })
    }
}

/// One holder or waiter of a lock, at the moment of a report. It prints as one line.
///
/// ```
/// let mutex = herdless::Mutex::new(());
/// let guard = mutex.lock_blocking();
/// for record in mutex.snapshot().records() {
///     println!("{record}");
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Record {
    lock: Label,
    access: Access,
    status: Status,
    location: &'static Location<'static>,
    actor: Actor,
    age: Duration,
}

/// Wraps an assertion about `record` in the rest of its example.
macro_rules! example {
    ($assertion:literal) => {
        concat!(
            "```\n# use herdless::diagnostics::*;\nlet mutex = herdless::Mutex::new(());\n",
            "let (guard, line) = (mutex.lock_blocking(), line!());\n",
            "let record = mutex.snapshot().records()[0].clone();\n",
            $assertion,
            "\n```"
        )
    };
}

impl Record {
    /// `None` for an entry that neither waits nor owns.
    pub(crate) fn new(page: &RecordsCopy, entry: &Entry) -> Option<Self> {
        let status = entry.status?;
        let since = match status {
            // A lost race does not start the wait anew.
            Status::Waiting => entry.began,
            _ => entry.changed,
        };
        let access = match entry.role {
            Role::Read => Access::Read,
            Role::Upgradable => Access::UpgradableRead,
            Role::Write if page.label.kind == Kind::Mutex => Access::Lock,
            Role::Write => Access::Write,
            Role::Upgrade => Access::Upgrade,
            Role::Permits(count) | Role::OwnedPermits(count) => Access::Permits(count),
        };
        Some(Self {
            lock: page.label,
            access,
            status,
            location: entry.site,
            actor: entry.actor.clone(),
            age: page.copied.saturating_duration_since(since),
        })
    }

    /// The lock that it holds or awaits.
    ///
    #[doc = example!("assert_eq!(record.lock().location().line(), line - 1);")]
    pub fn lock(&self) -> &Label {
        &self.lock
    }

    /// What it holds or asks for.
    ///
    #[doc = example!("assert_eq!(record.access(), Access::Lock);")]
    pub fn access(&self) -> Access {
        self.access
    }

    /// Whether it waits, holds, or is yet to be polled.
    ///
    #[doc = example!("assert_eq!(record.status(), Status::Holding);")]
    pub fn status(&self) -> Status {
        self.status
    }

    /// The call that asked for the lock. A downgrade or a [`Condvar`](crate::Condvar) wait keeps it.
    ///
    #[doc = example!("assert_eq!(record.location().line(), line);")]
    pub fn location(&self) -> &'static Location<'static> {
        self.location
    }

    /// Who last polled the request, or received the guard. A guard that moves is not followed.
    ///
    #[doc = example!("assert_eq!(record.actor().thread(), Some(std::thread::current().id()));")]
    pub fn actor(&self) -> &Actor {
        &self.actor
    }

    /// For how long it has had its status.
    ///
    #[doc = example!("assert!(record.age() <= mutex.snapshot().records()[0].age());")]
    pub fn age(&self) -> Duration {
        self.age
    }

    /// Writes the record's line, calling the lock `lock`.
    pub(crate) fn describe(
        &self,
        lock: &dyn fmt::Display,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        const UNPOLLED: &str = "ago and has not been polled since";
        let Self { actor, age, .. } = self;
        match self.status {
            Status::Waiting => write!(f, "{actor} has waited {age:.1?} for {lock}"),
            Status::Woken => write!(f, "{actor} was woken for {lock} {age:.1?} {UNPOLLED}"),
            Status::Granted => write!(f, "{actor} was granted {lock} {age:.1?} {UNPOLLED}"),
            Status::Holding => write!(f, "{actor} has held {lock} for {age:.1?}"),
        }?;
        write!(f, ": {} at {}", self.access, self.location)
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe(&self.lock, f)
    }
}
