//! The records of one lock.
//!
//! The clock is read and the actor found before the mutex is taken, to keep it held briefly.

use std::panic::Location;
use std::sync::Mutex;
use std::time::Instant;

use slab::Slab;

use super::{Actor, Entry, Label, Status, Sums, lock};
use crate::policy::Policy;
use crate::trace::Role;

/// An idle lock keeps room for at most this many entries.
const SPARE_ENTRIES: usize = 128;

pub(crate) struct LockRecords {
    pub(crate) label: Label,
    policy: Policy,
    book: Mutex<RecordTable>,
}

struct RecordTable {
    entries: Slab<Entry>,
    serials: u64,
    capacity: usize,
    sums: Sums,
}

/// A copy of a ledger at one moment.
pub(crate) struct RecordsCopy {
    pub(crate) label: Label,
    pub(crate) policy: Policy,
    /// The most readers, or all permits that exist.
    pub(crate) capacity: usize,
    /// In order of arrival.
    pub(crate) entries: Vec<Entry>,
    pub(crate) copied: Instant,
}

impl RecordTable {
    fn next_serial(&mut self) -> u64 {
        self.serials += 1;
        self.serials
    }
}

// A key may lead nowhere, once the lock is dropped and the ledger cleared.
impl LockRecords {
    pub(super) fn new(label: Label, policy: Policy, capacity: usize) -> Self {
        let book = Mutex::new(RecordTable {
            entries: Slab::with_capacity(1),
            serials: 0,
            capacity,
            sums: Sums::default(),
        });
        Self {
            label,
            policy,
            book,
        }
    }

    /// Makes an entry for the current actor, and returns its key.
    pub(super) fn open(
        &self,
        role: Role,
        site: &'static Location<'static>,
        status: Option<Status>,
    ) -> usize {
        let (actor, now) = (Actor::current(), Instant::now());
        let book = &mut *lock(&self.book);
        let mut entry = Entry {
            serial: book.next_serial(),
            role,
            site,
            actor,
            status: None,
            changed: now,
            began: now,
            has_queued: false,
        };
        entry.set_status(status, now, &mut book.sums);
        book.entries.insert(entry)
    }

    /// Copies an entry, and returns the key of the copy.
    pub(super) fn split(&self, key: usize, site: &'static Location<'static>) -> Option<usize> {
        let now = Instant::now();
        let book = &mut *lock(&self.book);
        let part = Entry {
            serial: book.next_serial(),
            site,
            changed: now,
            began: now,
            ..book.entries.get(key)?.clone()
        };
        Some(book.entries.insert(part))
    }

    /// It allocates and frees nothing, so it may run under an inner lock.
    pub(super) fn set_status(&self, key: usize, status: Option<Status>) {
        let now = Instant::now();
        let book = &mut *lock(&self.book);
        let serial = book.next_serial();
        if let Some(entry) = book.entries.get_mut(key) {
            if status == Some(Status::Waiting) && !entry.has_queued {
                // Two requests may queue in another order than they were opened in.
                entry.serial = serial;
            }
            entry.set_status(status, now, &mut book.sums);
        }
    }

    /// Gives an entry to the current actor.
    pub(super) fn adopt(&self, key: usize) {
        let actor = Actor::current();
        if let Some(entry) = lock(&self.book).entries.get_mut(key) {
            entry.actor = actor;
        }
    }

    /// Notes that the current actor has the entry's guard, in `role`.
    pub(super) fn hold(&self, key: usize, role: Role) {
        let (actor, now) = (Actor::current(), Instant::now());
        let book = &mut *lock(&self.book);
        if let Some(entry) = book.entries.get_mut(key) {
            (entry.actor, entry.role) = (actor, role);
            entry.set_status(Some(Status::Holding), now, &mut book.sums);
        }
    }

    pub(super) fn close(&self, key: usize) {
        let now = Instant::now();
        let book = &mut *lock(&self.book);
        if let Some(entry) = book.entries.try_remove(key) {
            entry.close(now, &mut book.sums);
        }
        if book.entries.is_empty() && book.entries.capacity() > SPARE_ENTRIES {
            book.entries = Slab::new();
        }
    }

    pub(super) fn clear(&self) {
        lock(&self.book).entries = Slab::new();
    }

    pub(super) fn resize(&self, resized: fn(usize, usize) -> usize, permits: usize) {
        let book = &mut *lock(&self.book);
        book.capacity = resized(book.capacity, permits);
    }

    pub(crate) fn sums(&self) -> Sums {
        lock(&self.book).sums
    }

    /// Whether any entry passes `test`, which runs under the mutex.
    pub(crate) fn any(&self, test: impl Fn(&Entry) -> bool) -> bool {
        (lock(&self.book).entries.iter()).any(|(_, entry)| test(entry))
    }

    pub(crate) fn page(&self) -> RecordsCopy {
        let book = lock(&self.book);
        let mut page = RecordsCopy {
            label: self.label,
            policy: self.policy,
            capacity: book.capacity,
            entries: (book.entries.iter())
                .map(|(_, entry)| entry.clone())
                .collect(),
            copied: Instant::now(),
        };
        drop(book);
        page.entries.sort_unstable_by_key(|entry| entry.serial);
        page
    }
}
