//! What reports call a lock.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::kind::Kind;

/// A call in the user's source.
pub(crate) type Site = &'static Location<'static>;

/// What all locks that one line makes under one name have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub(crate) kind: Kind,
    pub(crate) name: Option<&'static str>,
    pub(crate) made_at: Site,
    /// Only for a lock that was made inside std, whose `made_at` is then its first use.
    pub(crate) data_type: Option<&'static str>,
}

impl Origin {
    /// The name, or else the place.
    pub(crate) fn class(&self) -> String {
        match (self.name, self.data_type) {
            (Some(name), _) => name.into(),
            (None, None | Some("")) => self.made_at.to_string(),
            (None, Some(data)) => format!("{} ({data})", self.made_at),
        }
    }

    /// Says where the lock comes from, to follow its kind.
    pub(crate) fn place(&self) -> String {
        match self.data_type {
            None => format!("from {}", self.made_at),
            Some("") => format!("first used at {}", self.made_at),
            Some(data) => format!("of {data} first used at {}", self.made_at),
        }
    }
}

/// A lock, with the label that it had at the time of a report.
#[derive(Clone, Debug)]
pub(crate) struct Subject {
    pub(crate) lock: Label,
    pub(crate) label: Option<Arc<str>>,
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.lock)?;
        (self.label.iter()).try_for_each(|label| write!(f, " [{}]", label.escape_debug()))
    }
}

/// Which lock a report is about. It prints the lock's name, or else where the lock was made.
///
/// # Examples
///
/// ```
/// use herdless::{Mutex, Options};
///
/// let log = Mutex::with_options((), Options::new().name("log"));
/// assert!(log.snapshot().totals().lock().to_string().contains("log"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    id: u64,
    pub(crate) origin: Origin,
}

impl Label {
    /// `id` is the lock's own cell, which is zero until a report first needs its number. A lock
    /// that comes and goes unseen thus never touches the shared counter.
    pub(super) fn new(origin: Origin, id: &AtomicU64) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let assign = |id| (id == 0).then(|| NEXT_ID.fetch_add(1, Relaxed));
        let _ = id.fetch_update(Relaxed, Relaxed, assign);
        let id = id.load(Relaxed);
        Self { id, origin }
    }

    /// Returns a number that no other lock of the process has had. It stays when the lock moves.
    ///
    /// # Examples
    ///
    /// ```
    /// let shards = [(); 2].map(herdless::Mutex::new);
    /// let [a, b] = shards.map(|shard| shard.snapshot().totals().lock().id());
    /// assert_ne!(a, b);
    /// ```
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Returns the name from [`Options::name`](crate::Options::name).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, Options};
    ///
    /// let log = Mutex::with_options((), Options::new().name("log"));
    /// assert_eq!(log.snapshot().totals().lock().name(), Some("log"));
    /// ```
    pub fn name(&self) -> Option<&'static str> {
        self.origin.name
    }

    /// Returns the call that made the lock. If that is inside the standard library, as under
    /// `Arc::default()`, it returns the lock's first use.
    ///
    /// # Examples
    ///
    /// ```
    /// let (mutex, line) = (herdless::Mutex::new(()), line!());
    /// assert_eq!(mutex.snapshot().totals().lock().location().line(), line);
    /// ```
    pub fn location(&self) -> &'static Location<'static> {
        self.origin.made_at
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} #{} ", self.origin.kind, self.id)?;
        match self.name() {
            Some(name) => write!(f, "{name:?}"),
            None => f.write_str(&self.origin.place()),
        }
    }
}
