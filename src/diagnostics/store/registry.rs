//! The records of all live locks.
//!
//! A lock comes here only at its first use and when it is dropped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

use super::records::LockRecords;
use super::setup::{Cache, Made};
use super::shards::{self, SHARDS, Shards};
use super::spin_lock::{SpinLock, Turn};
use crate::diagnostics::clock::Time;
use crate::diagnostics::label::Site;

/// A shard keeps room for this many locks, however few it has.
const SPARE_LOCKS: usize = 64;

/// How many locks a report reads before it lets others have the shard.
const LOCKS_AT_ONCE: usize = 64;

pub(crate) struct Shard {
    live: Vec<Arc<LockRecords>>,
    last_added: Time,
    setups: Cache,
}

pub(crate) static REGISTRY: Shards<Shard> = [const {
    CachePadded::new(SpinLock::new(Shard {
        live: Vec::new(),
        last_added: Time::START,
        setups: Cache::new(),
    }))
}; SHARDS];

/// For each shard, the turn of a thread that drops a lock while a report goes through that shard.
static TURNS: [Turn; SHARDS] = [const { Turn::new() }; SHARDS];

/// This process is a child, which may have locks that were copied in the middle of a change.
pub(crate) static HAS_FORKED: AtomicBool = AtomicBool::new(false);

/// Makes a lock's records, which are listed until `retire`.
#[inline]
pub(crate) fn register(made: &Made, first_use: Option<Site>) -> Arc<LockRecords> {
    let now = Time::estimate();
    let shard = &mut *shards::lock_local(&REGISTRY);
    shard.last_added = now.max(shard.last_added.next());
    let records = Arc::new(LockRecords::new(
        shard.setups.get(made, first_use),
        shards::index() as u8,
        shard.live.len() as u32,
        shard.last_added,
    ));
    shard.live.push(records.clone());
    records
}

/// Takes a dropped lock off the list.
#[inline]
pub(crate) fn retire(records: &Arc<LockRecords>) {
    let number = usize::from(records.shard);
    let wait = || TURNS[number].wait_for(&REGISTRY[number]);
    let live = &mut REGISTRY[number].try_lock().unwrap_or_else(wait).live;
    let index = records.index.load(Relaxed) as usize;
    // Another copy of this crate, in another dynamic library, may have listed the lock.
    if !live.get(index).is_some_and(|it| Arc::ptr_eq(it, records)) {
        return;
    }
    live.swap_remove(index);
    if let Some(moved) = live.get(index) {
        moved.index.store(index as u32, Relaxed);
    }
    if live.capacity() > 4 * live.len().max(SPARE_LOCKS) {
        live.shrink_to(2 * live.len());
    }
    // Each entry has a trace that points at the records, so without those there is none.
    if Arc::strong_count(records) > 1 {
        records.clear();
    }
}

/// What `read` makes of each live lock, in order of first use.
///
/// It runs with the lock's shard locked. So whoever has all of those, as `fork` does, knows
/// that no report has a table locked.
pub(crate) fn read_all<R>(read: impl Fn(&LockRecords) -> Option<R>) -> Vec<R> {
    let mut found = Vec::new();
    for (shard, turn) in REGISTRY.iter().zip(&TURNS) {
        // A removal moves the last lock down. Going down too, this may meet a lock twice, but
        // misses none.
        let mut unread = usize::MAX;
        while unread != 0 {
            turn.give();
            let live = &shard.lock().live;
            let end = unread.min(live.len());
            unread = end.saturating_sub(LOCKS_AT_ONCE);
            let with_order = |it: &Arc<LockRecords>| Some(((it.first_used, it.shard), read(it)?));
            let is_readable = |it: &&Arc<LockRecords>| !HAS_FORKED.load(Relaxed) || it.responds();
            found.extend(
                live[unread..end]
                    .iter()
                    .filter(is_readable)
                    .filter_map(with_order),
            );
        }
    }
    found.sort_unstable_by_key(|(order, _)| *order);
    found.dedup_by_key(|(order, _)| *order);
    found.into_iter().map(|(_, it)| it).collect()
}

#[cfg(all(test, not(any(miri, herdless_loom, herdless_shuttle))))]
mod tests {
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
    use std::thread;
    use std::time::Duration;

    use super::{LOCKS_AT_ONCE, read_all};
    use crate::{Mutex, Options};

    #[test]
    fn dropping_a_lock_does_not_wait_for_a_whole_report() {
        const LOCKS: usize = 100 * LOCKS_AT_ONCE;
        let new = |_| Mutex::with_options((), Options::new().name("scanned"));
        let mut locks = Vec::from_iter((0..LOCKS).map(new));
        locks.iter().for_each(|it| drop(it.lock_blocking()));
        let (read, is_dropped) = (AtomicUsize::new(0), AtomicBool::new(false));
        thread::scope(|scope| {
            let report = scope.spawn(|| {
                read_all(|it| {
                    if it.setup.origin.name == Some("scanned") && !is_dropped.load(Relaxed) {
                        read.fetch_add(1, Relaxed);
                        thread::sleep(Duration::from_micros(500));
                    }
                    None::<()>
                })
            });
            while read.load(Relaxed) == 0 && !report.is_finished() {
                thread::yield_now();
            }
            drop(locks.pop());
            is_dropped.store(true, Relaxed);
        });
        assert!((1..LOCKS / 2).contains(&read.load(Relaxed)), "{read:?}");
    }
}
