//! Reading a lock's records, for reports.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use super::entry::{Entry, is_exclusive};
use super::records::LockRecords;
use super::setup::Setup;
use super::table::Active;
use crate::diagnostics::clock::Time;
use crate::diagnostics::label::Subject;
use crate::diagnostics::totals::{Sum, Totals};

/// A copy of a lock's records at one moment.
pub(crate) struct RecordsCopy {
    pub(crate) subject: Subject,
    pub(crate) setup: &'static Setup,
    /// The most readers, or all permits that exist. It is known once anyone has waited.
    pub(crate) capacity: usize,
    /// When permits were last added.
    pub(crate) grown: Time,
    pub(crate) has_sent_permits: bool,
    /// In order of arrival, after `sorted`.
    pub(crate) entries: Vec<Entry>,
    pub(crate) copied: Time,
}

impl RecordsCopy {
    /// It is a step of its own so that it can be done with nothing locked.
    pub(crate) fn sorted(mut self) -> Self {
        (self.entries).sort_unstable_by_key(|entry| (entry.arrived, entry.serial));
        self
    }
}

/// All tables of a lock, at one moment.
struct View<'a, 'b> {
    active: Option<&'a Active>,
    holds: Sum,
    entries: &'b mut dyn Iterator<Item = &'a Entry>,
}

impl LockRecords {
    fn read<R>(&self, read: impl FnOnce(View<'_, '_>) -> R) -> R {
        let main = self.main.lock();
        let stripes: Vec<_> = self.stripes().map(|stripe| stripe.table.lock()).collect();
        let active = main.active.as_deref();
        let tables = (active.map(|it| &it.entries).into_iter())
            .chain(stripes.iter().map(|stripe| &stripe.entries));
        let entries = &mut tables.flat_map(|entries| entries.iter());
        read(View {
            active,
            holds: (stripes.iter()).fold(main.holds, |sum, stripe| sum.plus(stripe.holds)),
            entries,
        })
    }

    /// Whether its tables can be locked. One that another thread had at a `fork` never can, in the
    /// child. It waits for that to show only once.
    pub(super) fn responds(&self) -> bool {
        let is_free = || {
            self.main.try_lock().is_some() && self.stripes().all(|it| it.table.try_lock().is_some())
        };
        let pauses = if self.was_unresponsive.load(Relaxed) {
            0
        } else {
            20
        };
        let after_a_pause = |_| {
            thread::sleep(Duration::from_millis(1));
            is_free()
        };
        let responds = is_free() || (0..pauses).any(after_a_pause);
        self.was_unresponsive.store(!responds, Relaxed);
        responds
    }

    fn subject_with(&self, active: Option<&Active>) -> Subject {
        Subject {
            lock: self.label(),
            label: active.and_then(|it| it.label.clone()),
        }
    }

    pub(crate) fn subject(&self) -> Subject {
        self.subject_with(self.main.lock().active.as_deref())
    }

    pub(crate) fn totals(&self) -> Totals {
        self.read(|View { active, holds, .. }| {
            let waits = active.map(|it| it.waits).unwrap_or_default();
            Totals::new(self.subject_with(active), holds, waits)
        })
    }

    /// Whether anyone is in the queue, or waits for a closure that is running.
    pub(crate) fn has_waiters(&self) -> bool {
        self.main.lock().active.as_ref().is_some_and(|active| {
            active.meter.has_waiters() || active.entries.iter().any(|it| it.beneficiary.is_some())
        })
    }

    /// How many are in the queue for shared access, and how many for exclusive.
    pub(crate) fn waiters(&self) -> [u64; 2] {
        let (main, mut counts) = (self.main.lock(), [0; 2]);
        let entries = main.active.iter().flat_map(|active| active.entries.iter());
        for entry in entries.filter(|entry| entry.is_queued()) {
            counts[usize::from(is_exclusive(entry.call.role))] += 1;
        }
        counts
    }

    #[cfg(feature = "console")]
    pub(crate) fn any_holder(&self) -> Option<Entry> {
        let main = &mut *self.main.lock();
        let Some(active) = main.active.as_mut().filter(|it| it.meter.has_holders()) else {
            return (self.stripes()).find_map(|it| it.table.lock().entries.iter().next().cloned());
        };
        if !(active.entries.get_mut(active.likely_holder)).is_some_and(|it| it.owns()) {
            active.likely_holder = active.entries.with_keys().find(|(_, it)| it.owns())?.0;
        }
        active.entries.get_mut(active.likely_holder).cloned()
    }

    /// Whether any holder or waiter arrived at `time` or before.
    pub(crate) fn has_arrival_by(&self, time: Time) -> bool {
        self.read(|mut view| Iterator::any(&mut view.entries, |entry| entry.arrived <= time))
    }

    pub(crate) fn copy(&self) -> RecordsCopy {
        self.read(
            |View {
                 active, entries, ..
             }| RecordsCopy {
                subject: self.subject_with(active),
                setup: self.setup,
                capacity: active.map_or(0, |it| it.first_capacity.wrapping_add(it.added)),
                grown: active.map_or(Time::START, |it| it.grown),
                has_sent_permits: self.has_sent_permits.load(Relaxed),
                entries: entries.cloned().collect(),
                copied: Time::now(),
            },
        )
    }
}
