//! The entries of one table, by key.

use rustc_hash::FxHashMap;
use slab::Slab;

use super::entry::{Call, Entry, Status};
use crate::diagnostics::clock::Time;

/// An index into `inline`, then one into `slab`, and after those a key of `overflow`.
pub(crate) type Key = u64;

/// Room for a holder and one waiter, which need no allocation.
const INLINE: Key = 2;
/// Where the keys of the slab end. One entry can keep a whole slab from shrinking, so it is bounded.
const SLAB_END: Key = INLINE + 512;

/// The room that is kept however few entries there are.
const SPARE: usize = 32;

/// What every access reads comes first, next to the end of the table's meter.
#[repr(C)]
pub(super) struct Entries {
    last_serial: u64,
    slab: Slab<Entry>,
    /// Unlike a slab, a map can shrink around the few entries that outlast a burst.
    overflow: FxHashMap<Key, Entry>,
    /// The most that `overflow` has had since it last shrank.
    peak: usize,
    inline: [Option<Entry>; INLINE as usize],
}

impl Entries {
    #[inline]
    pub(super) fn new(last_serial: u64) -> Self {
        Self {
            last_serial,
            slab: Slab::new(),
            overflow: FxHashMap::default(),
            peak: 0,
            inline: [const { None }; INLINE as usize],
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
        // In a long queue, a look at `inline` would only fetch more cache lines.
        if self.slab.len() < SPARE {
            if let Some(index) = self.inline.iter().position(Option::is_none) {
                self.inline[index].get_or_insert_with(entry);
                return index as Key;
            }
        }
        if INLINE + (self.slab.len() as Key) < SLAB_END {
            return INLINE + self.slab.insert(entry()) as Key;
        }
        self.insert_overflow(entry())
    }

    #[inline(never)]
    fn insert_overflow(&mut self, entry: Entry) -> Key {
        let key = SLAB_END + entry.serial;
        self.overflow.insert(key, entry);
        self.peak = self.peak.max(self.overflow.len());
        key
    }

    #[inline]
    pub(super) fn get_mut(&mut self, key: Key) -> Option<&mut Entry> {
        match key {
            ..INLINE => self.inline[key as usize].as_mut(),
            INLINE..SLAB_END => self.slab.get_mut((key - INLINE) as usize),
            _ => self.overflow.get_mut(&key),
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, key: Key) {
        match key {
            ..INLINE => self.inline[key as usize] = None,
            _ => self.remove_from_heap(key),
        }
    }

    #[inline(never)]
    fn remove_from_heap(&mut self, key: Key) {
        if key < SLAB_END {
            self.slab.try_remove((key - INLINE) as usize);
            if self.slab.is_empty() && self.slab.capacity() > SPARE {
                self.slab = Slab::new();
            }
            return;
        }
        self.overflow.remove(&key);
        if self.overflow.len() <= self.peak / 8 {
            self.peak = self.overflow.len();
            self.overflow.shrink_to(2 * self.peak);
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.inline.iter().flatten().count() + self.slab.len() + self.overflow.len()
    }

    pub(super) fn with_keys(&self) -> impl Iterator<Item = (Key, &Entry)> {
        let inline = (0..).zip(&self.inline);
        (inline.filter_map(|(key, entry)| Some((key, entry.as_ref()?))))
            .chain((self.slab.iter()).map(|(index, entry)| (INLINE + index as Key, entry)))
            .chain(self.overflow.iter().map(|(&key, entry)| (key, entry)))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.with_keys().map(|(_, entry)| entry)
    }
}
