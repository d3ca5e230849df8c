//! What the tests share: wakers that record, a watchdog, and the locks to run each test on.

mod any_lock;
mod harness;
#[allow(dead_code, reason = "only other test binaries install the allocator")]
pub mod heap;
mod matrix;
mod wakers;
mod workload;

pub(crate) use any_lock::waited;
pub use any_lock::{AnyLock, Case, Held, Kind, Request, Wait, assert_idle, counts, held};
pub use harness::{each, leak, panic_of, runtime, scaled, until, watchdog};
pub use matrix::{HANDOFF_POLICIES, Indicator, POLICIES, Setup, read_until_biased};
pub use wakers::{Event, Hook, Log, Task, now};
pub use workload::Workload;
