//! The counts and times of all locks that were made alike, live or dropped.

use std::ptr;

use crossbeam_utils::CachePadded;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::blame::Blame;
use super::setup::Setup;
use super::shards::{self, SHARDS, Shards};
use super::spin_lock::SpinLock;
use crate::diagnostics::histogram::Histogram;
use crate::diagnostics::label::Site;
use crate::kind::Role;

#[derive(Clone, Debug)]
pub(crate) struct Usage {
    pub(crate) acquisitions: u64,
    pub(crate) contended: u64,
    pub(crate) waits: Histogram,
    pub(crate) holds: Histogram,
}

impl Usage {
    pub(crate) const NONE: Self = Self {
        acquisitions: 0,
        contended: 0,
        waits: Histogram::EMPTY,
        holds: Histogram::EMPTY,
    };

    pub(crate) fn merge(&mut self, other: &Self) {
        self.acquisitions += other.acquisitions;
        self.contended += other.contended;
        self.waits.merge(&other.waits);
        self.holds.merge(&other.holds);
    }
}

#[derive(Clone)]
pub(crate) struct Tally {
    pub(crate) setup: &'static Setup,
    /// Shared access, then exclusive.
    pub(crate) usage: [Usage; 2],
    /// By the holder's call site. A lock has few.
    pub(crate) blame: Vec<(Site, Blame)>,
}

impl Tally {
    #[inline]
    pub(super) fn of(&mut self, role: Role) -> &mut Usage {
        &mut self.usage[usize::from(super::entry::is_exclusive(role))]
    }

    /// Charges `site` with the waiting that one hold has caused.
    #[inline]
    pub(super) fn charge(&mut self, site: Site, nanos: f64) {
        // Less than half a nanosecond is a rounding error.
        if nanos >= 0.5 {
            let blame = Blame { nanos, holds: 1 };
            match (self.blame.iter_mut()).find(|(known, _)| ptr::eq(*known, site)) {
                Some((_, sum)) => sum.add(blame),
                None => self.blame.push((site, blame)),
            }
        }
    }
}

/// By the address of the setup.
pub(crate) static TALLIES: Shards<FxHashMap<usize, Box<Tally>>> =
    [const { CachePadded::new(SpinLock::new(FxHashMap::with_hasher(FxBuildHasher))) }; SHARDS];

#[inline(always)]
pub(super) fn update(setup: &'static Setup, change: impl FnOnce(&mut Tally)) {
    let (shard, key) = (&mut *shards::lock_local(&TALLIES), ptr::from_ref(setup));
    change(match shard.get_mut(&key.addr()) {
        Some(tally) => tally,
        None => insert(shard, setup),
    });
}

#[cold]
fn insert<'a>(shard: &'a mut FxHashMap<usize, Box<Tally>>, setup: &'static Setup) -> &'a mut Tally {
    (shard.entry(ptr::from_ref(setup).addr())).or_insert(Box::new(Tally {
        setup,
        usage: [Usage::NONE; 2],
        blame: Vec::new(),
    }))
}

/// Copies of all tallies. A setup has one for each shard that it was used in.
pub(crate) fn all() -> impl Iterator<Item = Tally> {
    (TALLIES.iter())
        .flat_map(|shard| Vec::from_iter(shard.lock().values().map(|it| (**it).clone())))
}
