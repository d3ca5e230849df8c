//! How a lock is set up.

mod text;

pub use text::ParseOptionError;

use crate::{Policy, Readers};

/// The settings of a lock, for its `with_options` constructor.
///
/// ```
/// use herdless::{Options, Policy, Readers, RwLock};
///
/// const OPTIONS: Options = Options::new().policy(Policy::PhaseFair).readers(Readers::Counter);
/// static ROUTES: RwLock<Vec<String>> = RwLock::with_options(Vec::new(), OPTIONS.name("routes"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use = "options do nothing until a lock is made with them"]
pub struct Options {
    pub(crate) policy: Policy,
    pub(crate) readers: Readers,
    pub(crate) name: Option<&'static str>,
}

impl Options {
    /// [`Policy::Fair`], [`Readers::Adaptive`], and no name.
    ///
    /// ```
    /// assert_eq!(herdless::Options::new(), herdless::Options::default());
    /// ```
    pub const fn new() -> Self {
        Self {
            policy: Policy::Fair,
            readers: Readers::Adaptive,
            name: None,
        }
    }

    /// Sets the order in which waiters are served.
    ///
    /// ```
    /// let options = herdless::Options::new().policy(herdless::Policy::Barging);
    /// ```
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
    /// ```
    /// let options = herdless::Options::new().readers(herdless::Readers::Snzi { depth: 3 });
    /// ```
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
    /// ```
    /// let options = herdless::Options::new().name("routes");
    /// ```
    pub const fn name(mut self, name: &'static str) -> Self {
        self.name = Some(name);
        self
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}
