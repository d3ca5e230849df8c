//! The ledgers of all live locks. A lock comes here only at its first use and when it is dropped.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::{LockRecords, lock};

type Shard = Mutex<BTreeMap<u64, Arc<LockRecords>>>;

/// Several, so that threads which make many short-lived locks seldom meet.
static SHARDS: [Shard; 32] = [const { Mutex::new(BTreeMap::new()) }; 32];

fn shard(id: u64) -> &'static Shard {
    &SHARDS[id as usize % SHARDS.len()]
}

pub(super) fn add(ledger: &Arc<LockRecords>) {
    let id = ledger.label.id();
    lock(shard(id)).insert(id, ledger.clone());
}

pub(super) fn remove(ledger: &LockRecords) {
    let id = ledger.label.id();
    lock(shard(id)).remove(&id);
}

/// In no useful order. No mutex is held between two items.
pub(crate) fn ledgers() -> impl Iterator<Item = Arc<LockRecords>> {
    (SHARDS.iter()).flat_map(|shard| lock(shard).values().cloned().collect::<Vec<_>>())
}
