//! The holders, waiters and totals of one lock.
//!
//! Waiters are in the main table, and so is everything of a lock that is not busy. The clock is
//! read and the actor found before a table is locked, to keep it locked briefly.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::sync::{Arc, Weak};

use once_cell::race::OnceBox;

use super::entries::Key;
use super::entry::{Call, Status, weight};
use super::setup::Setup;
use super::spin_lock::SpinLock;
use super::stripe::{Stripe, Stripes};
use super::table::{MainTable, Table};
use crate::diagnostics::actor::Actor;
use crate::diagnostics::clock::Time;
use crate::diagnostics::label::{Label, Site};
use crate::kind::{Kind, Role};
use crate::policy::Policy;

/// Every lock that has been used has this, so it is kept small.
pub(crate) struct LockRecords {
    pub(super) main: SpinLock<MainTable>,
    pub(crate) setup: &'static Setup,
    id: AtomicU64,
    pub(super) stripes: OnceBox<Stripes<Weak<Self>>>,
    /// Where the registry lists it: a shard, and an index that changes while that shard is locked.
    pub(super) shard: u8,
    pub(super) index: AtomicU32,
    /// Unique in its shard.
    pub(super) first_used: Time,
    /// An owned permit has been released by another actor than the one that took it.
    pub(super) has_sent_permits: AtomicBool,
    /// `responds` has given up on it before.
    pub(super) was_unresponsive: AtomicBool,
    #[cfg(feature = "console")]
    pub(crate) resource: OnceBox<crate::diagnostics::console::Resource>,
}

impl LockRecords {
    #[inline]
    pub(super) fn new(setup: &'static Setup, shard: u8, index: u32, first_used: Time) -> Self {
        Self {
            main: SpinLock::default(),
            setup,
            id: AtomicU64::new(0),
            stripes: OnceBox::new(),
            shard,
            index: AtomicU32::new(index),
            first_used,
            has_sent_permits: AtomicBool::new(false),
            was_unresponsive: AtomicBool::new(false),
            #[cfg(feature = "console")]
            resource: OnceBox::new(),
        }
    }

    #[inline]
    pub(crate) fn kind(&self) -> Kind {
        self.setup.origin.kind
    }

    pub(crate) fn label(&self) -> Label {
        Label::new(self.setup.origin, &self.id)
    }

    /// Runs `change` on the main table, with the blame meter brought up to date and the time that
    /// it then shows.
    #[inline(always)]
    pub(super) fn update<R>(&self, now: Time, change: impl FnOnce(&mut Table<'_>, Time) -> R) -> R {
        self.update_locked(&mut self.main.lock(), now, change)
    }

    #[inline(always)]
    pub(super) fn update_locked<R>(
        &self,
        main: &mut MainTable,
        now: Time,
        change: impl FnOnce(&mut Table<'_>, Time) -> R,
    ) -> R {
        let mut table = main.open(self.setup);
        let meter = &mut table.active.meter;
        let (had_waiters, now) = (meter.has_waiters(), meter.advance(now));
        let result = change(&mut table, now);
        // The stripes only drain while anyone waits.
        let meter = &mut table.active.meter;
        if had_waiters != meter.has_waiters() || (had_waiters && meter.striped_holders != 0) {
            if let Some(stripes) = self.stripes.get() {
                stripes.idle_reading.set(meter.idle_reading());
                // A mutex's holder shares no blame.
                if meter.has_waiters() && self.kind() != Kind::Mutex {
                    meter.striped_holders = stripes.holders();
                }
            }
        }
        result
    }

    /// Records a request that is about to queue. `capacity` is what the lock was made with.
    pub(crate) fn insert_waiter(&self, call: Call, capacity: usize) -> Key {
        let now = Time::estimate();
        let main = &mut *self.main.lock();
        let active = main.open(self.setup).active;
        // Later waiters leave the cache line of these two alone.
        if !active.meter.has_waiters() {
            (active.first_capacity, active.is_kept) = (capacity, true);
        }
        active.entries.insert(call, now, None)
    }

    /// Copies a holder's entry, and returns the key of the copy.
    pub(crate) fn split(&self, key: Key, site: Site) -> Option<Key> {
        self.update(Time::estimate(), |table, now| {
            let call = table.active.entries.get_mut(key)?.call.clone();
            table.active.is_kept = true;
            Some(table.insert_holder(Call { site, ..call }, now))
        })
    }

    /// Notes that a request sleeps in the queue. The first time, `insert_waiter` has just read the
    /// clock, which spares a reading under the inner lock.
    pub(crate) fn set_waiting(&self, key: Key) {
        let main = &mut *self.main.lock();
        let now = match main.entry(key) {
            Some(entry) if entry.status.is_none() => entry.changed,
            _ => Time::estimate(),
        };
        self.update_locked(main, now, |table, now| {
            table.set_status(key, Some(Status::Waiting), now);
        });
    }

    /// Notes that a waiter owns the lock.
    ///
    /// A handoff follows from a release, a downgrade, a cancellation, new permits or the request
    /// itself. Each of those has just read the clock, so a batch of grants need not, under the
    /// inner lock. Under `Barging` a thread may also be granted the lock because time has passed.
    pub(crate) fn set_granted(&self, key: Key) {
        let main = &mut *self.main.lock();
        let now = match main.entry(key) {
            Some(entry) if self.setup.policy != Policy::Barging => entry.changed,
            _ => Time::estimate(),
        };
        self.update_locked(main, now, |table, now| {
            table.set_status(key, Some(Status::Granted), now);
        });
    }

    pub(crate) fn set_status(&self, key: Key, status: Option<Status>) {
        self.update(Time::estimate(), |table, now| {
            table.set_status(key, status, now)
        });
    }

    #[inline]
    pub(super) fn hold(&self, key: Key, actor: Actor, role: Role) {
        let now = Time::estimate();
        let main = &mut *self.main.lock();
        let Some(entry) = main.entry(key) else {
            return;
        };
        entry.call.actor = actor;
        if entry.status == Some(Status::Granted) && entry.weight() == weight(role) {
            // The usual case changes neither the totals nor anyone's blame.
            (entry.call.role, entry.status, entry.changed) = (role, Some(Status::Holding), now);
            return;
        }
        self.update_locked(main, now, |table, now| {
            table.set_status(key, Some(Status::Holding), now);
            table.set_role(key, role);
        });
    }

    /// Gives a request to the actor that is polling it.
    pub(crate) fn adopt(&self, key: Key, actor: Actor) {
        if let Some(entry) = self.main.lock().entry(key) {
            *entry.beneficiary.as_mut().unwrap_or(&mut entry.call.actor) = actor;
        }
    }

    /// Notes that the current actor runs a closure for whoever queued it, and returns that call.
    pub(crate) fn set_running(&self, key: Key) -> Option<Call> {
        let runner = Actor::current();
        self.update(Time::estimate(), |table, now| {
            table.set_status(key, Some(Status::Holding), now);
            let entry = table.active.entries.get_mut(key)?;
            let caller = std::mem::replace(&mut entry.call.actor, runner);
            entry.beneficiary = Some(caller);
            Some(entry.call.clone())
        })
    }

    #[cfg(feature = "tokio")]
    pub(crate) fn call(&self, key: Key) -> Option<Call> {
        Some(self.main.lock().entry(key)?.call.clone())
    }

    pub(crate) fn grow(&self, permits: usize) {
        self.update(Time::estimate(), |Table { active, .. }, now| {
            active.added = active.added.wrapping_add(permits);
            (active.grown, active.is_kept) = (now, true);
        });
    }

    pub(crate) fn shrink(&self, permits: usize) {
        let main = &mut *self.main.lock();
        let active = main.keep_active();
        active.added = active.added.wrapping_sub(permits);
    }

    pub(crate) fn set_label(&self, label: Arc<str>) {
        self.main.lock().keep_active().label = Some(label);
    }

    /// Frees the entries of forgotten guards, which keep the records themselves allocated.
    pub(super) fn clear(&self) {
        self.main.lock().active = None;
        self.stripes().for_each(|stripe| stripe.clear());
    }

    pub(super) fn stripes(&self) -> impl Iterator<Item = &Arc<Stripe<Weak<Self>>>> {
        self.stripes.get().into_iter().flat_map(|all| all.iter())
    }
}
