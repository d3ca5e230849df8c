//! What the watchdog says.

use std::fmt;

use crate::diagnostics::deadlock::Deadlock;
use crate::diagnostics::record::Record;

/// Something that has gone on for longer than a [`watchdog`](super::watchdog)'s threshold.
///
/// # Examples
///
/// ```
/// use herdless::diagnostics::{Report, Watchdog};
///
/// /// Lets the supervisor restart a service that is stuck.
/// async fn exit_on_deadlock(watchdog: Watchdog) {
///     while let Some(report) = watchdog.next_report().await {
///         if let Report::Deadlock(deadlock) = report {
///             eprintln!("{deadlock}");
///             std::process::exit(1);
///         }
///     }
/// }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(
    clippy::large_enum_variant,
    reason = "reports are rare, and a box would hinder matching"
)]
pub enum Report {
    /// A long hold, wait or unpolled grant.
    #[non_exhaustive]
    Overdue {
        /// The holder or waiter.
        record: Record,
        /// For a waiter, the lock's oldest holder, if it has any.
        holder: Option<Record>,
    },
    /// A cycle in which nothing has moved.
    Deadlock(Deadlock),
}

/// The wording is for people, and may change.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Overdue { record, holder } => {
                write!(f, "{record}")?;
                (holder.iter()).try_for_each(|holder| write!(f, "\n  {holder}"))
            }
            Self::Deadlock(deadlock) => deadlock.fmt(f),
        }
    }
}
