//! Who holds a lock, for how long, and why nothing moves.
//!
//! With the `diagnostics` feature every lock records its holders and waiters, with no change to
//! the code that uses it.
//!
//! | To learn | Call |
//! |---|---|
//! | who holds and awaits one lock | its `snapshot()`, which lists a [`Record`] for each |
//! | whether tasks or threads wait for each other | [`deadlocks`] |
//! | of every long hold, wait or unpolled grant, while it lasts | [`watchdog`] |
//! | how often and how long each lock is awaited and held | [`totals`] |
//!
//! ```
//! herdless::diagnostics::watchdog(std::time::Duration::from_secs(5));
//!
//! // In a health check or a debug route:
//! for deadlock in herdless::diagnostics::deadlocks() {
//!     eprintln!("{deadlock}");
//! }
//! ```
//!
//! Recording allocates, reads the clock, and takes a mutex that belongs to the lock, so readers
//! of one lock no longer scale across cores. The order of grants is the same.

mod deadlock;
mod record;
mod totals;
mod watchdog;

pub use crate::trace::hooks::{Actor, Label, Status};
pub use deadlock::{Deadlock, deadlocks};
pub use record::{Access, Record};
pub use totals::{Totals, totals};
pub use watchdog::{Watchdog, watchdog};
