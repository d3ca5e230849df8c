//! A queued closure, with its types erased.

use std::ptr::NonNull;

/// The start of a value in a pinned future, which goes on with the closure and room for its result.
pub(crate) struct Closure {
    /// Runs the closure that this is the start of, and catches its panic. Returns `false` if the
    /// closure dropped its own future, and so its node.
    ///
    /// It may be called once, by a holder of the lock in the mode that the node asked for. `lock`
    /// is the address that the lock has now.
    pub(crate) run: unsafe fn(this: NonNull<Closure>, lock: usize) -> bool,
}
