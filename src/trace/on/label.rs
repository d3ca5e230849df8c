//! What reports call a lock.

use std::fmt;
use std::panic::Location;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::trace::Kind;

/// Which lock a report is about. It prints the lock's name, or else where the lock was made.
///
/// ```
/// let log = herdless::Mutex::with_options((), herdless::Options::new().name("log"));
/// assert!(log.snapshot().totals().lock().to_string().contains("log"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    id: u64,
    pub(crate) kind: Kind,
    name: Option<&'static str>,
    made_at: &'static Location<'static>,
}

impl Label {
    pub(super) fn new(
        kind: Kind,
        name: Option<&'static str>,
        made_at: &'static Location<'static>,
    ) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            kind,
            name,
            made_at,
        }
    }

    /// A number that no other lock of the process has had. It stays when the lock moves.
    ///
    /// ```
    /// let [a, b] = [(); 2].map(|()| herdless::Mutex::new(()).snapshot().totals().lock().id());
    /// assert_ne!(a, b);
    /// ```
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The name from [`Options::name`](crate::Options::name).
    ///
    /// ```
    /// let log = herdless::Mutex::with_options((), herdless::Options::new().name("log"));
    /// assert_eq!(log.snapshot().totals().lock().name(), Some("log"));
    /// ```
    pub fn name(&self) -> Option<&'static str> {
        self.name
    }

    /// The call that made the lock.
    ///
    /// ```
    /// let (mutex, line) = (herdless::Mutex::new(()), line!());
    /// assert_eq!(mutex.snapshot().totals().lock().location().line(), line);
    /// ```
    pub fn location(&self) -> &'static Location<'static> {
        self.made_at
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} #{} ", self.kind, self.id)?;
        match self.name {
            Some(name) => write!(f, "{name:?}"),
            None => write!(f, "from {}", self.made_at),
        }
    }
}
