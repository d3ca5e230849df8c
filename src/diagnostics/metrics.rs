//! The totals of all locks, for a metrics exporter.

use super::store::registry;
use super::totals::Totals;

/// Returns the totals of every live lock that has been used, in order of first use.
///
/// A lock's totals go away with it. For those of one lock, use
/// [`Snapshot::totals`](crate::Snapshot::totals).
///
/// # Examples
///
/// ```
/// for totals in herdless::diagnostics::totals() {
///     if let Some(name) = totals.lock().name() {
///         println!("lock_acquisitions_total{{lock={name:?}}} {}", totals.acquisitions());
///     }
/// }
/// ```
pub fn totals() -> Vec<Totals> {
    (registry::locks(|_| true)
        .iter()
        .map(|records| records.totals()))
    .collect()
}
