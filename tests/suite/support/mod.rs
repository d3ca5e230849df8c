//! What the tests share: wakers that record, a watchdog, and the locks to run each test on.

mod harness;
#[allow(dead_code, reason = "only other test binaries install the allocator")]
pub mod heap;
mod matrix;
mod subject;
mod wakers;
mod workload;

pub use harness::{each, leak, panic_of, runtime, scaled, until, watchdog};
pub use matrix::{HANDOFF_POLICIES, Indicator, POLICIES, Setup, heat};
pub(crate) use subject::waited;
pub use subject::{Case, Held, Kind, Request, Subject, Wait, assert_idle, counts, held};
pub use wakers::{Event, Hook, Log, Task, now};
pub use workload::Workload;
