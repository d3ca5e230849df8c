//! A lock's main table, and what each change of an entry adds to the totals.

use std::sync::Arc;

use super::blame::BlameMeter;
use super::entries::{Entries, Key};
use super::entry::{Call, Entry, Status, weight};
use super::setup::Setup;
use super::stripe::Traffic;
use super::tally;
use crate::diagnostics::clock::Time;
use crate::diagnostics::totals::Sum;
use crate::kind::Role;

#[derive(Default)]
pub(super) struct MainTable {
    /// It counts all acquisitions, and times those that have ended.
    pub(super) holds: Sum,
    pub(super) traffic: Traffic,
    pub(super) active: Option<Box<Active>>,
}

/// What an idle lock does without, until it has something here to remember.
///
/// The fields that every waiter changes come first, so that few cache lines pass between cores.
#[repr(C)]
pub(super) struct Active {
    /// It counts the waits that ended in a grant, and times all.
    pub(super) waits: Sum,
    pub(super) meter: BlameMeter,
    pub(super) entries: Entries,
    /// The most readers, or the permits, that the lock was made with. Its first waiter sets it.
    pub(super) first_capacity: usize,
    /// The permits added since, less those removed. It wraps.
    pub(super) added: usize,
    /// When permits were last added.
    pub(super) grown: Time,
    /// The entry that `any_holder` tries first, which spares it a walk through a long queue.
    #[cfg(feature = "console")]
    pub(super) likely_holder: Key,
    pub(super) label: Option<Arc<str>>,
    /// More has happened than acquisitions that did not queue, so it stays when the lock is idle.
    pub(super) is_kept: bool,
}

impl MainTable {
    #[inline(always)]
    pub(super) fn open(&mut self, setup: &'static Setup) -> Table<'_> {
        Table {
            active: Active::get(&mut self.active, self.holds.count),
            holds: &mut self.holds,
            setup,
        }
    }

    #[inline]
    pub(super) fn keep_active(&mut self) -> &mut Active {
        let active = Active::get(&mut self.active, self.holds.count);
        active.is_kept = true;
        active
    }

    #[inline]
    pub(super) fn free_if_idle(&mut self) {
        let is_idle = |it: &Active| !it.is_kept && it.entries.len() == 0;
        if self.active.as_deref().is_some_and(is_idle) {
            self.active = None;
        }
    }

    #[inline]
    pub(super) fn entry(&mut self, key: Key) -> Option<&mut Entry> {
        self.active.as_mut()?.entries.get_mut(key)
    }
}

impl Active {
    #[inline(always)]
    fn get(active: &mut Option<Box<Self>>, acquisitions: u64) -> &mut Self {
        active.get_or_insert_with(|| Self::new(acquisitions))
    }

    #[inline(never)]
    fn new(acquisitions: u64) -> Box<Self> {
        Box::new(Self {
            // Until `is_kept` is set, each acquisition has used one serial and nothing else has.
            entries: Entries::new(acquisitions),
            meter: BlameMeter::default(),
            waits: Sum::default(),
            first_capacity: 0,
            added: 0,
            grown: Time::default(),
            #[cfg(feature = "console")]
            likely_holder: 0,
            label: None,
            is_kept: false,
        })
    }
}

/// A main table that is being changed.
pub(super) struct Table<'a> {
    pub(super) holds: &'a mut Sum,
    pub(super) active: &'a mut Active,
    setup: &'static Setup,
}

impl Table<'_> {
    #[inline(always)]
    pub(super) fn insert_holder(&mut self, call: Call, now: Time) -> Key {
        let Active { entries, meter, .. } = self.active;
        meter.count_holder(call.role);
        entries.insert(call, now, Some(meter.reading()))
    }

    /// Changes an entry's status, and adds to the totals whatever ends with that. Inlined, it
    /// shrinks to what one status needs.
    #[inline(always)]
    pub(super) fn set_status(&mut self, key: Key, status: Option<Status>, now: Time) {
        let Active {
            entries,
            meter,
            waits,
            ..
        } = self.active;
        let serial = (status == Some(Status::Waiting)).then(|| entries.next_serial());
        let Some(entry) = entries.get_mut(key).filter(|entry| entry.status != status) else {
            return;
        };
        let owned = entry.owns();
        if owned && !status.is_some_and(Status::owns) {
            end_hold(self.setup, self.holds, entry, now, meter.blame(entry));
        }
        meter.uncount(entry);
        (entry.status, entry.changed) = (status, now);
        meter.count(entry);
        if entry.is_queued() && !entry.has_open_wait {
            // Two requests may queue in another order than their entries were made in.
            entry.serial = serial.unwrap_or(entry.serial);
            (entry.arrived, entry.has_open_wait) = (now, true);
        } else if entry.owns() && !owned {
            self.holds.count += 1;
            #[cfg(feature = "console")]
            (self.active.likely_holder = key);
            let has_waited = std::mem::take(&mut entry.has_open_wait);
            tally::update(self.setup, |tally| {
                let usage = tally.of(entry.call.role);
                usage.acquisitions += 1;
                if has_waited {
                    waits.count += 1;
                    usage.contended += 1;
                    usage.waits.add(waits.add(entry.arrived, now));
                }
            });
            (entry.acquired, entry.blame_from) = (now, meter.reading());
        }
    }

    pub(super) fn set_role(&mut self, key: Key, role: Role) {
        let Active { entries, meter, .. } = self.active;
        let Some(entry) = entries.get_mut(key) else {
            return;
        };
        if entry.weight() != weight(role) {
            // Its share of the blame changes with its number of permits.
            let blame = meter.blame(entry);
            tally::update(self.setup, |tally| tally.charge(entry.call.site, blame));
            entry.blame_from = meter.reading();
        }
        meter.uncount(entry);
        entry.call.role = role;
        meter.count(entry);
    }

    /// Removes an entry, and adds its hold or its wait to the totals. A dropped lock has none.
    ///
    /// `last_look` sees it in place: moving it out would cost more than all the rest.
    #[inline(always)]
    pub(super) fn remove(&mut self, key: Key, now: Time, last_look: impl FnOnce(&Entry)) {
        let Active { entries, meter, .. } = self.active;
        let Some(entry) = entries.get_mut(key) else {
            return;
        };
        if entry.owns() {
            end_hold(self.setup, self.holds, entry, now, meter.blame(entry));
        } else if entry.has_open_wait {
            // It may have left the queue long before its future is dropped.
            let left = entry.status.map_or(entry.changed, |_| now);
            let nanos = self.active.waits.add(entry.arrived, left);
            tally::update(self.setup, |it| it.of(entry.call.role).waits.add(nanos));
        }
        meter.uncount(entry);
        last_look(entry);
        entries.remove(key);
    }
}

/// Adds a hold, and the waiting that it has caused, to the totals.
#[inline(always)]
pub(super) fn end_hold(setup: &'static Setup, holds: &mut Sum, of: &Entry, now: Time, blame: f64) {
    let nanos = holds.add(of.acquired, now);
    tally::update(setup, |tally| {
        tally.of(of.call.role).holds.add(nanos);
        tally.charge(of.call.site, blame);
    });
}
