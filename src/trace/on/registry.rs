//! The records of all live locks, and the blame that dropped locks have left.
//!
//! A lock comes here only at its first use and when it is dropped.

use std::collections::BTreeMap;
use std::ptr;
use std::sync::{Arc, Mutex};

use crossbeam_utils::CachePadded;
use slab::Slab;

use super::blame::Blame;
use super::label::{Origin, Site};
use super::lock;
use super::records::LockRecords;
use super::stripe::{self, STRIPES};

/// A shard keeps room for this many locks, however few it has.
const SPARE_LOCKS: usize = 256;

struct Shard {
    live: Slab<Arc<LockRecords>>,
    /// How many locks were removed since `live` was last shrunk.
    removed: usize,
    /// The key is the addresses of the origin's and the site's parts, which compare quickly.
    /// The map's size thus depends on the program's text, not on how many locks it has made.
    dropped: BTreeMap<[usize; 5], (Origin, Site, Blame)>,
}

/// One for each thread, so that threads which make many short-lived locks seldom meet.
static SHARDS: [CachePadded<Mutex<Shard>>; STRIPES] = [const {
    CachePadded::new(Mutex::new(Shard {
        live: Slab::new(),
        removed: 0,
        dropped: BTreeMap::new(),
    }))
}; STRIPES];

/// A lock's records, which are listed until this is dropped.
pub(super) struct Registration {
    pub(super) records: Arc<LockRecords>,
    shard: usize,
    key: usize,
}

impl Registration {
    pub(super) fn new(records: Arc<LockRecords>) -> Self {
        let shard = stripe::index();
        let key = lock(&SHARDS[shard]).live.insert(records.clone());
        Self {
            records,
            shard,
            key,
        }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        let shard = &mut *lock(&SHARDS[self.shard]);
        // Another copy of this crate, in another dynamic library, may have listed the lock.
        if !(shard.live.get(self.key)).is_some_and(|listed| Arc::ptr_eq(listed, &self.records)) {
            return;
        }
        shard.live.remove(self.key);
        shard.shrink();
        let origin = self.records.label.origin;
        self.records.blame(|site, blame| {
            let (name, length) = (origin.name).map_or((0, 0), |it| (it.as_ptr().addr(), it.len()));
            let [made_at, held_at] = [origin.made_at, site].map(|it| ptr::from_ref(it).addr());
            let key = [held_at, made_at, name, length, origin.kind as usize];
            let none_yet = (origin, site, Blame::default());
            shard.dropped.entry(key).or_insert(none_yet).2.add(blame);
        });
    }
}

impl Shard {
    /// Gives memory back after a burst of locks. That may walk the slab, so while many locks are
    /// left it waits for as many removals.
    fn shrink(&mut self) {
        self.removed += 1;
        let (length, capacity) = (self.live.len(), self.live.capacity());
        let is_due = self.removed > length || length < SPARE_LOCKS;
        if is_due && capacity > SPARE_LOCKS && length < capacity / 4 {
            self.removed = 0;
            self.live.shrink_to_fit();
        }
    }

    fn locks(&self) -> Vec<Arc<LockRecords>> {
        self.live.iter().map(|(_, it)| it.clone()).collect()
    }
}

/// The records of every live lock, in no useful order. No mutex is held between two items.
pub(crate) fn locks() -> impl Iterator<Item = Arc<LockRecords>> {
    SHARDS.iter().flat_map(|shard| lock(shard).locks())
}

/// Calls `each` with all blame, of live locks and of dropped ones. A site may come many times.
pub(crate) fn blame(mut each: impl FnMut(Origin, Site, Blame)) {
    for shard in &SHARDS {
        // Both are read at once, so a lock that is dropped meanwhile counts once.
        let shard = lock(shard);
        let live = shard.locks();
        for &(origin, site, blame) in shard.dropped.values() {
            each(origin, site, blame);
        }
        drop(shard);
        for records in live {
            records.blame(|site, blame| each(records.label.origin, site, blame));
        }
    }
}
