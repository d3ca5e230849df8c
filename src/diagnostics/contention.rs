//! Which code makes the rest wait.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fmt;
use std::panic::Location;
use std::time::Duration;

use super::label::{Origin, Site};
use super::store::blame::Blame;
use super::store::tally;

/// Ranks call sites by the waiting that their holds have caused, worst first.
///
/// Like Go's mutex profile, it blames the holder and not the waiter: a hold that keeps three
/// requests in the queue for 10 ms counts 30 ms. Holders that share a lock share the blame, equally
/// or by their permits. A hold is added when it ends, and only if somebody queued during it.
///
/// Locks that one line made under one name count as one, and still count after they are dropped.
/// So a lock that each request makes for itself shows too.
///
/// # Examples
///
/// ```
/// use std::time::Duration;
///
/// # #[tokio::main] async fn main() {
/// let cache = herdless::Mutex::new(0);
/// let refresh = async {
///     let (_guard, line) = (cache.lock().await, line!());
///     tokio::time::sleep(Duration::from_millis(10)).await;
///     line
/// };
/// let (line, _) = tokio::join!(refresh, async { *cache.lock().await });
///
/// let worst = &herdless::diagnostics::contention()[0];
/// assert_eq!(worst.location().line(), line);
/// # }
/// ```
pub fn contention() -> Vec<Contention> {
    let mut sums = HashMap::<_, Blame>::new();
    for tally in tally::all() {
        for (site, blame) in tally.blame {
            (sums.entry((tally.setup.origin, site)).or_default()).add(blame);
        }
    }
    let mut all: Vec<_> = (sums.into_iter())
        .map(|((lock, site), blame)| Contention { lock, site, blame })
        .collect();
    all.sort_unstable_by_key(|it| (Reverse(it.wait_caused()), it.site, it.lock.made_at));
    all
}

/// The waiting that the holds from one call site have caused. It prints as one line.
///
/// # Examples
///
/// ```
/// for site in herdless::diagnostics::contention().iter().take(10) {
///     println!("{site}");
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Contention {
    lock: Origin,
    site: Site,
    blame: Blame,
}

impl Contention {
    /// Returns the call that took the lock.
    ///
    /// # Examples
    ///
    /// ```
    /// if let Some(worst) = herdless::diagnostics::contention().first() {
    ///     println!("shorten the hold at {}", worst.location());
    /// }
    /// ```
    pub fn location(&self) -> &'static Location<'static> {
        self.site
    }

    /// Returns the lock's name, from [`Options::name`](crate::Options::name).
    ///
    /// # Examples
    ///
    /// ```
    /// let mut sites = herdless::diagnostics::contention();
    /// sites.retain(|site| site.lock_name() == Some("sessions"));
    /// ```
    pub fn lock_name(&self) -> Option<&'static str> {
        self.lock.name
    }

    /// Returns the call that made the lock, or the locks.
    ///
    /// # Examples
    ///
    /// ```
    /// let mut sites = herdless::diagnostics::contention();
    /// sites.retain(|site| site.lock_location().file().ends_with("cache.rs"));
    /// ```
    pub fn lock_location(&self) -> &'static Location<'static> {
        self.lock.made_at
    }

    /// Returns the time that others spent in the queue because of these holds.
    ///
    /// # Examples
    ///
    /// ```
    /// for site in herdless::diagnostics::contention() {
    ///     println!("{} has cost others {:?}", site.location(), site.wait_caused());
    /// }
    /// ```
    pub fn wait_caused(&self) -> Duration {
        Duration::try_from_secs_f64(self.blame.nanos / 1e9).unwrap_or(Duration::MAX)
    }

    /// Returns how many holds kept somebody waiting.
    ///
    /// # Examples
    ///
    /// ```
    /// for site in herdless::diagnostics::contention() {
    ///     let each = site.wait_caused().div_f64(site.holds() as f64);
    ///     println!("a hold at {} costs others {each:?}", site.location());
    /// }
    /// ```
    pub fn holds(&self) -> u64 {
        self.blame.holds
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Contention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (waited, holds, kind) = (self.wait_caused(), self.holds(), self.lock.kind);
        let plural = if holds == 1 { "" } else { "s" };
        write!(f, "{waited:.1?} of waiting for {kind:?} ")?;
        if let Some(name) = self.lock.name {
            write!(f, "{name:?} ")?;
        }
        let (place, site) = (self.lock.place(), self.site);
        write!(f, "{place}: {holds} hold{plural} at {site}")
    }
}
