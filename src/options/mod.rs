//! How a lock is set up.

mod text;

pub use text::ParseOptionError;

use crate::policy::Policy;
use crate::readers::Readers;

/// The settings of a lock, for its `with_options` constructor.
///
/// # Examples
///
/// ```
/// use herdless::{Options, Policy, Readers, RwLock};
///
/// const OPTIONS: Options = Options::new().policy(Policy::PhaseFair).readers(Readers::Counter);
/// static ROUTES: RwLock<Vec<String>> = RwLock::with_options(Vec::new(), OPTIONS.name("routes"));
/// assert!(ROUTES.read_blocking().is_empty());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use = "options do nothing until a lock is made with them"]
pub struct Options {
    pub(crate) policy: Policy,
    pub(crate) readers: Readers,
    pub(crate) name: Option<&'static str>,
    pub(crate) is_watched: bool,
}

impl Options {
    /// [`Policy::Fair`], [`Readers::Adaptive`], no name, and watched.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Options, Policy, Readers};
    ///
    /// assert_eq!(Options::new(), Options::new().policy(Policy::Fair).readers(Readers::Adaptive));
    /// ```
    #[inline]
    pub const fn new() -> Self {
        Self {
            policy: Policy::Fair,
            readers: Readers::Adaptive,
            name: None,
            is_watched: true,
        }
    }

    /// Sets the order in which waiters are served.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Options, Policy};
    ///
    /// // As read from a flag or a configuration file.
    /// let options = Options::new().policy("barging".parse().unwrap());
    /// assert_eq!(options, Options::new().policy(Policy::Barging));
    /// ```
    #[inline]
    pub const fn policy(mut self, policy: Policy) -> Self {
        self.policy = policy;
        self
    }

    /// Sets how readers are counted.
    ///
    /// # Panics
    ///
    /// If a tree's depth is zero or more than [`Readers::MAX_SNZI_DEPTH`].
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Options, Readers};
    ///
    /// let options = Options::new().readers("snzi:3".parse().unwrap());
    /// assert_eq!(options, Options::new().readers(Readers::Snzi { depth: 3 }));
    /// ```
    #[inline]
    #[track_caller]
    pub const fn readers(mut self, readers: Readers) -> Self {
        assert!(
            readers.is_valid(),
            "an SNZI tree's depth must be from 1 to 10 (Readers::MAX_SNZI_DEPTH)"
        );
        self.readers = readers;
        self
    }

    /// Sets what the reports of the `diagnostics` feature call the lock. Without the feature, a
    /// lock does not keep its name.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, Options};
    ///
    /// let sessions = Mutex::with_options((), Options::new().name("sessions"));
    /// let report = sessions.snapshot().to_string();
    /// assert_eq!(report.contains("sessions"), cfg!(feature = "diagnostics"));
    /// ```
    #[inline]
    pub const fn name(mut self, name: &'static str) -> Self {
        self.name = Some(name);
        self
    }

    /// Sets whether the watchdog of the `diagnostics` feature reports the lock's long holds and
    /// waits. Turn it off where those are by design. A deadlock is reported either way.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, Options};
    ///
    /// // An idle worker holds this while it waits for a job, and the others wait for their turn.
    /// let (_sender, receiver) = tokio::sync::mpsc::channel::<String>(16);
    /// let jobs = Mutex::with_options(receiver, Options::new().watched(false));
    /// ```
    #[inline]
    pub const fn watched(mut self, is_watched: bool) -> Self {
        self.is_watched = is_watched;
        self
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
