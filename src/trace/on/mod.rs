//! What the `diagnostics` feature records.
//!
//! The [`hooks`] keep an [`entry`] for each holder and waiter in the [`records`] of its lock, and
//! the [`registry`] lists the records of all live locks. [`record`] and [`totals`] are what users
//! see of them. [`order`] and [`blocking`] find [`hazard`]s.
//!
//! All entries are behind mutexes. Those nest only in this order: a lock's inner lock or a
//! shard of the registry, then the lock's main table, then its stripes. Apart from those, the
//! order graph comes before the list of hazards. No foreign code but the allocator runs under any.

pub(crate) mod actor;
pub(crate) mod blame;
mod blocking;
pub(crate) mod clock;
pub(crate) mod entry;
pub(crate) mod hazard;
pub(super) mod hooks;
pub(crate) mod label;
pub(crate) mod order;
pub(crate) mod record;
pub(crate) mod records;
pub(crate) mod registry;
mod stripe;
mod table;
pub(crate) mod totals;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks one of std's mutexes. Those of `sys` would become part of what a model checker explores.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
