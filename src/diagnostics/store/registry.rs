//! The records of all live locks, and the blame that dropped locks have left.
//!
//! A lock comes here only at its first use and when it is dropped.

use std::collections::BTreeMap;
use std::ptr;
use std::sync::{Arc, Mutex};

use crossbeam_utils::CachePadded;
use slab::Slab;

use super::blame::Blame;
use super::records::LockRecords;
use super::stripe::{self, STRIPES};
use crate::diagnostics::clock::Time;
use crate::diagnostics::label::{Origin, Site};
use crate::diagnostics::mutex::lock;
use crate::policy::Policy;

/// A shard keeps room for this many locks, however few it has.
const SPARE_LOCKS: usize = 256;

/// How many records of dropped locks a shard keeps, which spares a new lock three allocations.
const SPARE_RECORDS: usize = 8;

#[derive(Clone)]
struct Listed {
    /// The shard's count settles what the clock cannot.
    first_used: (Time, u64),
    records: Arc<LockRecords>,
}

struct Shard {
    live: Slab<Listed>,
    /// How many locks it has ever listed.
    added: u64,
    /// Nothing else points at these.
    spare: Vec<Arc<LockRecords>>,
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
        added: 0,
        spare: Vec::new(),
        removed: 0,
        dropped: BTreeMap::new(),
    }))
}; STRIPES];

/// A lock's records, which are listed until `retire`.
pub(crate) struct Registration {
    pub(crate) records: Arc<LockRecords>,
    shard: usize,
    key: usize,
}

impl Registration {
    pub(crate) fn new(origin: Origin, policy: Policy, capacity: usize) -> Self {
        let index = stripe::index();
        let shard = &mut *lock(&SHARDS[index]);
        let renew = |mut records: Arc<LockRecords>| {
            Arc::get_mut(&mut records)?.renew(origin, policy, capacity);
            Some(records)
        };
        let records = (shard.spare.pop().and_then(renew))
            .unwrap_or_else(|| Arc::new(LockRecords::new(origin, policy, capacity)));
        shard.added += 1;
        let listed = Listed {
            first_used: (Time::estimate(), shard.added),
            records: records.clone(),
        };
        Self {
            key: shard.live.insert(listed),
            shard: index,
            records,
        }
    }

    /// Takes a dropped lock off the list, and keeps its blame.
    pub(crate) fn retire(mut self) {
        let shard = &mut *lock(&SHARDS[self.shard]);
        // Another copy of this crate, in another dynamic library, may have listed the lock.
        if !(shard.live.get(self.key)).is_some_and(|it| Arc::ptr_eq(&it.records, &self.records)) {
            return;
        }
        shard.live.remove(self.key);
        shard.shrink();
        let origin = self.records.origin;
        self.records.blame(|site, blame| {
            let (name, length) = (origin.name).map_or((0, 0), |it| (it.as_ptr().addr(), it.len()));
            let [made_at, held_at] = [origin.made_at, site].map(|it| ptr::from_ref(it).addr());
            let key = [held_at, made_at, name, length, origin.kind as usize];
            let none_yet = (origin, site, Blame::default());
            shard.dropped.entry(key).or_insert(none_yet).2.add(blame);
        });
        // Each entry has a trace that points at the records, so without those there is none.
        if !Arc::get_mut(&mut self.records).is_some_and(LockRecords::is_reusable) {
            self.records.clear();
        } else if shard.spare.len() < SPARE_RECORDS {
            shard.spare.push(self.records);
        }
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

    fn locks(&self) -> Vec<Listed> {
        self.live.iter().map(|(_, it)| it.clone()).collect()
    }
}

/// The records of the live locks that are `wanted`, in order of first use. No mutex is held while
/// that is asked.
pub(crate) fn locks(wanted: impl Fn(&LockRecords) -> bool) -> Vec<Arc<LockRecords>> {
    let all = SHARDS.iter().flat_map(|shard| lock(shard).locks());
    let mut locks: Vec<_> = all.filter(|it| wanted(&it.records)).collect();
    locks.sort_unstable_by_key(|it| it.first_used);
    locks.into_iter().map(|it| it.records).collect()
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
        for Listed { records, .. } in live {
            records.blame(|site, blame| each(records.origin, site, blame));
        }
    }
}
