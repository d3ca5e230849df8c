//! The entries of one table, by key.

use rustc_hash::FxHashMap;

use super::entry::{Call, Entry, Status};
use crate::diagnostics::clock::Time;

pub(crate) type Key = u64;

/// Room for a holder and one waiter, which need neither hashing nor another allocation.
const INLINE: usize = 2;

/// A map that has never had more entries than this does not shrink.
const SPARE: usize = 56;

pub(super) struct Entries {
    inline: [Option<Entry>; INLINE],
    /// Unlike a slab, a map can shrink around the few entries that outlast a burst.
    rest: FxHashMap<Key, Entry>,
    /// The most that `rest` has had since it last shrank.
    peak: usize,
    last_serial: u64,
}

impl Entries {
    #[inline]
    pub(super) fn new(last_serial: u64) -> Self {
        Self {
            inline: [const { None }; INLINE],
            rest: FxHashMap::default(),
            peak: 0,
            last_serial,
        }
    }

    #[inline]
    pub(super) fn next_serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }

    /// Makes an entry. One that has `blame_from` is a holder.
    #[inline(always)]
    pub(super) fn insert(&mut self, call: Call, now: Time, blame_from: Option<f64>) -> Key {
        let serial = self.next_serial();
        let entry = || Entry {
            call,
            beneficiary: None,
            serial,
            status: blame_from.map(|_| Status::Holding),
            has_open_wait: false,
            arrived: now,
            acquired: now,
            changed: now,
            blame_from: blame_from.unwrap_or(0.0),
        };
        if let Some(index) = self.inline.iter().position(Option::is_none) {
            self.inline[index].get_or_insert_with(entry);
            return index as Key;
        }
        let key = serial + INLINE as Key;
        self.rest.insert(key, entry());
        self.peak = self.peak.max(self.rest.len());
        key
    }

    #[inline]
    pub(super) fn get_mut(&mut self, key: Key) -> Option<&mut Entry> {
        match key < INLINE as Key {
            true => self.inline[key as usize].as_mut(),
            false => self.rest.get_mut(&key),
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, key: Key) {
        if key < INLINE as Key {
            self.inline[key as usize] = None;
            return;
        }
        self.rest.remove(&key);
        if self.peak > SPARE && self.rest.len() < self.peak / 8 {
            self.peak = self.rest.len();
            self.rest.shrink_to(SPARE.max(2 * self.peak));
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.inline.iter().flatten().count() + self.rest.len()
    }

    #[cfg(feature = "console")]
    pub(super) fn find_holder(&self) -> Option<Key> {
        let inline = (0..).zip(&self.inline);
        let inline = inline.filter_map(|(key, entry)| Some((key, entry.as_ref()?)));
        let mut all = inline.chain(self.rest.iter().map(|(&key, entry)| (key, entry)));
        all.find_map(|(key, entry)| entry.owns().then_some(key))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.inline.iter().flatten().chain(self.rest.values())
    }
}
