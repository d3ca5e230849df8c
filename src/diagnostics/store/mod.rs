//! Where holders and waiters are recorded.
//!
//! Each has an [`entry`] in the [`records`] of its lock, and the [`registry`] lists the records of
//! all live locks.
//!
//! All entries are behind mutexes. Those nest only in this order: a lock's inner lock or a
//! shard of the registry, then the lock's main table, then its stripes. No foreign code but the
//! allocator runs under any.

pub(super) mod blame;
pub(super) mod entry;
pub(super) mod place;
pub(super) mod read;
pub(super) mod records;
pub(super) mod registry;
mod stripe;
mod table;
