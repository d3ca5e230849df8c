//! One holder or waiter, as reports show it.

use std::fmt;
use std::panic::Location;
use std::time::Duration;

use super::actor::Actor;
use super::label::{Label, Subject};
use super::span::SpanRef;
use super::store::entry::{Call, Entry, Status};
use super::store::read::RecordsCopy;
use crate::kind::{Kind, Role};

/// What an acquisition holds or asks for.
///
/// # Examples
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
    /// A notification from a [`Condvar`](crate::Condvar).
    Notification,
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
            Self::Notification => "notification",
            Self::Permits(1) => "1 permit",
            Self::Permits(count) => return write!(f, "{count} permits"),
        })
    }
}

/// One holder or waiter of a lock, at the moment of a report. It prints as one line.
///
/// # Examples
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
    pub(super) subject: Subject,
    access: Access,
    status: Status,
    location: &'static Location<'static>,
    actor: Actor,
    age: Duration,
    span: Option<SpanRef>,
    pub(super) is_closure: bool,
}

impl Record {
    /// `None` for an entry that neither waits nor owns.
    pub(crate) fn new(lock: &RecordsCopy, entry: &Entry) -> Option<Self> {
        Some(Self {
            age: lock.copied.since(entry.since()),
            ..Self::of_call(&lock.subject, &entry.call, entry.status?)
        })
    }

    /// A record of no age.
    pub(super) fn of_call(subject: &Subject, call: &Call, status: Status) -> Self {
        let kind = subject.lock.origin.kind;
        let access = match call.role {
            Role::Read => Access::Read,
            Role::Upgradable => Access::UpgradableRead,
            Role::Write if kind == Kind::Mutex => Access::Lock,
            Role::Write if kind == Kind::Condvar => Access::Notification,
            Role::Write => Access::Write,
            Role::Upgrade => Access::Upgrade,
            Role::Permits(count) | Role::OwnedPermits(count) => Access::Permits(count),
        };
        Self {
            subject: subject.clone(),
            access,
            status,
            location: call.site,
            actor: call.actor.named(),
            age: Duration::ZERO,
            span: call.span.clone(),
            is_closure: call.is_closure,
        }
    }

    /// Returns the lock that it holds or awaits.
    ///
    /// # Examples
    ///
    /// ```
    /// let (mutex, line) = (herdless::Mutex::new(()), line!());
    /// let _guard = mutex.lock_blocking();
    /// assert_eq!(mutex.snapshot().records()[0].lock().location().line(), line);
    /// ```
    pub fn lock(&self) -> &Label {
        &self.subject.lock
    }

    /// Returns what the lock's [`set_label`](crate::Mutex::set_label) was last given.
    ///
    /// # Examples
    ///
    /// ```
    /// let account = herdless::Mutex::new(());
    /// account.set_label("acme");
    /// let _guard = account.lock_blocking();
    /// assert_eq!(account.snapshot().records()[0].lock_label(), Some("acme"));
    /// ```
    pub fn lock_label(&self) -> Option<&str> {
        self.subject.label.as_deref()
    }

    /// Returns what it holds or asks for.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::diagnostics::Access;
    ///
    /// let pool = herdless::Semaphore::new(8);
    /// let _permits = pool.try_acquire_many(3).unwrap();
    /// assert_eq!(pool.snapshot().records()[0].access(), Access::Permits(3));
    /// ```
    pub fn access(&self) -> Access {
        self.access
    }

    /// Returns whether it waits, holds, or is yet to be polled.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::diagnostics::Status;
    ///
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = mutex.lock_blocking();
    /// assert_eq!(mutex.snapshot().records()[0].status(), Status::Holding);
    /// ```
    pub fn status(&self) -> Status {
        self.status
    }

    /// Returns the call that asked for the lock. A downgrade or a [`Condvar`](crate::Condvar) wait
    /// keeps it.
    ///
    /// # Examples
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// let (_guard, line) = (mutex.lock_blocking(), line!());
    /// assert_eq!(mutex.snapshot().records()[0].location().line(), line);
    /// ```
    pub fn location(&self) -> &'static Location<'static> {
        self.location
    }

    /// Returns who last polled the request, received the guard, or is running the closure. A guard
    /// that moves is not followed.
    ///
    /// # Examples
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = mutex.lock_blocking();
    /// println!("held by {}", mutex.snapshot().records()[0].actor());
    /// ```
    pub fn actor(&self) -> &Actor {
        &self.actor
    }

    /// Returns the `tracing` span in which the lock was asked for, while its guard or its future
    /// lives. A record does not keep the span open.
    ///
    /// # Examples
    ///
    /// ```
    /// tracing_subscriber::fmt().init();
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = tracing::info_span!("request", id = 7).in_scope(|| mutex.lock_blocking());
    ///
    /// // The subscriber adds the request's fields to this event.
    /// let snapshot = mutex.snapshot();
    /// let holder = &snapshot.records()[0];
    /// tracing::warn!(parent: &holder.span().unwrap(), "{holder}");
    /// ```
    pub fn span(&self) -> Option<tracing::Span> {
        self.span.as_ref()?.get()
    }

    pub(crate) fn permits(&self) -> Option<usize> {
        match self.access {
            Access::Permits(count) => Some(count),
            _ => None,
        }
    }

    pub(crate) fn span_name(&self) -> Option<&'static str> {
        Some(self.span.as_ref()?.name())
    }

    /// Returns for how long it has had its status.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = mutex.lock_blocking();
    /// std::thread::sleep(Duration::from_millis(2));
    /// assert!(mutex.snapshot().records()[0].age() >= Duration::from_millis(2));
    /// ```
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
        f.write_str(": ")?;
        self.describe_call(f)
    }

    /// Writes what was asked for, and where.
    pub(super) fn describe_call(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let form = if self.is_closure {
            " with a closure"
        } else {
            ""
        };
        write!(f, "{}{form} at {}", self.access, self.location)?;
        (self.span_name().iter()).try_for_each(|name| write!(f, " in span {name:?}"))
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe(&self.subject, f)
    }
}
