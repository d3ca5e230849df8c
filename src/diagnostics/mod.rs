//! Who holds a lock, why nothing moves, and what could hang.
//!
//! With the `diagnostics` feature every lock records its holders and waiters, with no change to
//! the code that uses it. The order of grants is the same.
//!
//! | To learn | Call |
//! |---|---|
//! | who holds and awaits one lock | its `snapshot()`, which lists a [`Record`] for each |
//! | whether tasks or threads are stuck on each other | [`deadlocks_older_than`] |
//! | of every deadlock and every long hold or wait, while it lasts | [`watchdog`] |
//! | in a test, what could hang though it did not | [`check_order`] or [`check_order_by_class`], then [`hazards`] |
//! | which code makes the rest wait | [`contention`] |
//! | how often and how long each lock is awaited and held | [`totals`] |
//! | the same by class, for a dashboard | [`totals_by_class`] |
//!
//! # Examples
//!
//! ```
//! use std::time::Duration;
//!
//! use herdless::diagnostics;
//!
//! // At start-up:
//! diagnostics::watchdog(Duration::from_secs(5));
//!
//! // In a health check or a debug route:
//! for deadlock in diagnostics::deadlocks_older_than(Duration::from_secs(5)) {
//!     eprintln!("{deadlock}");
//! }
//! for site in diagnostics::contention().iter().take(10) {
//!     eprintln!("{site}");
//! }
//! ```

mod actor;
#[cfg(feature = "tokio")]
mod blocking;
mod classes;
mod clock;
#[cfg(feature = "console")]
mod console;
mod contention;
mod deadlock;
pub(crate) mod detail;
#[cfg(all(unix, not(miri)))]
mod fork;
mod hazard;
mod histogram;
pub(crate) mod hooks;
mod label;
mod mutex;
mod order;
#[cfg(feature = "prometheus")]
mod prometheus;
mod record;
#[cfg(feature = "tokio")]
mod runtime;
mod span;
mod store;
mod totals;
mod watchdog;

pub use actor::Actor;
pub use classes::{ClassTotals, totals_by_class};
#[cfg(any(doc, all(target_family = "wasm", target_os = "unknown")))]
pub use clock::set_clock;
#[cfg(feature = "console")]
pub use console::task_names::task_names;
pub use contention::{Contention, contention};
pub use deadlock::{Deadlock, deadlocks, deadlocks_older_than};
pub use hazard::{Hazard, HazardKind, hazards};
pub use histogram::Histogram;
pub use label::Label;
pub use order::{check_order, check_order_by_class};
#[cfg(feature = "prometheus")]
pub use prometheus::prometheus_collector;
pub use record::{Access, Record};
pub use store::entry::Status;
pub use totals::{Totals, totals};
pub use watchdog::report::Report;
pub use watchdog::{Watchdog, watchdog};
