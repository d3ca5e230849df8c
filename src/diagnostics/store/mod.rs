//! Where holders and waiters are recorded.
//!
//! Each has an [`entry`] in the [`records`] of its lock, and the [`registry`] lists the records of
//! all live locks. What outlasts a lock is added to its [`tally`].
//!
//! All of it is behind [`spin_lock`]s. Those nest only in this order: a lock's inner lock or a
//! shard of the registry, then the lock's main table, then its stripes, then a shard of the
//! tallies. No foreign code but the allocator runs under any.

pub(super) mod blame;
pub(super) mod entries;
pub(super) mod entry;
pub(super) mod place;
pub(super) mod read;
pub(super) mod records;
pub(super) mod registry;
pub(super) mod setup;
pub(super) mod shards;
mod spin_lock;
mod stripe;
mod table;
pub(super) mod tally;
