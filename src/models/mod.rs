//! Model checks of the real code. `scripts/models.sh` runs them.
//!
//! loom takes the models in `loom/` through every schedule up to a number of preemptions, with loads
//! that may return stale values. shuttle takes those in `shuttle.rs` through random schedules.
//!
//! A model fails if guards overlap, if a guard does not happen after the write before it, if a
//! thread sleeps for ever, if a dropped future is touched, or if the lock is not idle at the end.

// Each checker's models use only a part of it.
#[allow(dead_code)]
mod harness;

#[cfg(herdless_loom)]
mod loom;
#[cfg(herdless_shuttle)]
mod shuttle;
