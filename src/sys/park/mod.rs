//! Putting a thread to sleep on an atomic, as a futex does.
//!
//! `std::thread::park` will not do for a lock: it shares its token with the program, and it needs
//! `std::thread::current`, which allocates and is gone in a late thread destructor.
//!
//! The waking thread changes the atomic and then calls `unpark`, which does not touch it. So the
//! sleeper may free the atomic as soon as it sees the change. Both need the same [`Parker`], which
//! is whatever else the platform requires: on Linux, nothing.

#[cfg(all(target_os = "linux", not(herdless_loom), not(herdless_shuttle)))]
mod futex;
#[cfg(all(target_os = "linux", not(herdless_loom), not(herdless_shuttle)))]
pub(crate) use futex::Parker;

#[cfg(any(not(target_os = "linux"), herdless_loom, herdless_shuttle, test))]
mod portable;
#[cfg(any(not(target_os = "linux"), herdless_loom, herdless_shuttle))]
pub(crate) use portable::Parker;

#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests;
