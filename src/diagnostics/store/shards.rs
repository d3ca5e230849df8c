//! Splits shared data, so that threads which run at the same time use different parts.
//!
//! Every thread starts at the first shard, and moves on when it meets another thread there, as in
//! Java's `LongAdder`. So the shards in use follow how many threads run at once, not how many
//! have come and gone.

use std::cell::Cell;

use crossbeam_utils::CachePadded;

use super::spin_lock::{Guard, SpinLock};

pub(super) const SHARDS: usize = 32;

// It has no destructor, so it serves while the thread exits.
thread_local!(static INDEX: Cell<u8> = const { Cell::new(0) });

/// The current thread's shard, which is also its stripe in every lock.
#[inline]
pub(super) fn index() -> usize {
    usize::from(INDEX.get()) % SHARDS
}

/// A number that tells the live threads apart, all but always.
#[inline]
pub(crate) fn thread_tag() -> u16 {
    let address = INDEX.with(|index| std::ptr::from_ref(index).addr());
    ((address as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 48) as u16
}

pub(super) type Shards<T> = [CachePadded<SpinLock<T>>; SHARDS];

/// Locks the current thread's shard, which is afterwards the one at `index()`.
#[inline]
pub(super) fn lock_local<T>(shards: &Shards<T>) -> Guard<'_, T> {
    shards[index()]
        .try_lock()
        .unwrap_or_else(|| lock_next(shards))
}

#[cold]
fn lock_next<T>(shards: &Shards<T>) -> Guard<'_, T> {
    INDEX.set(INDEX.get().wrapping_add(1));
    shards[index()].lock()
}
