//! Raw locks for crates that are generic over `lock_api`.
//!
//! `lock_api` keeps each acquisition as a state that does not borrow the lock. So every operation
//! here attaches such a state to its lock, which gives a `RawGuard`, uses that as a public guard
//! would, and detaches the result. If something unwinds in between, the `RawGuard` releases the
//! lock, as `lock_api` requires.

mod detached;
mod mutex;
mod rwlock;
mod state;
#[cfg(test)]
mod tests;

pub use mutex::RawMutex;
pub use rwlock::RawRwLock;
