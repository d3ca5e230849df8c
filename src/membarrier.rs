//! Paying for the `membarrier` feature at start-up.

use crate::sys::barrier;

/// Registers the process for `membarrier(2)` now, so that no read has to later.
///
/// With the `membarrier` feature, the readers of a lock that is almost never written skip their
/// memory fences. That needs one registration with the kernel, which the first thread to have read
/// that much makes before it takes the lock. It takes microseconds in a process with one thread, but
/// milliseconds in one with more. To keep that out of your latencies, call this at the start of
/// `main`, before the runtime starts its threads.
///
/// Returns whether readers can skip their fences. It is `false` without the feature, on anything
/// but 64-bit Linux, and if the kernel refuses. Locks work the same either way.
///
/// # Examples
///
/// ```
/// fn main() -> std::io::Result<()> {
///     herdless::register_membarrier();
///
///     let routes = herdless::RwLock::new(vec!["/health"]);
///     tokio::runtime::Runtime::new()?.block_on(async {
///         assert_eq!(routes.read().await.len(), 1);
///     });
///     Ok(())
/// }
/// ```
pub fn register_membarrier() -> bool {
    barrier::register()
}
