//! The holders, waiters and totals of one lock.
//!
//! Waiters are in the main table, and so is everything of a lock that is not busy. The clock is
//! read and the actor found before a table is locked, to keep it locked briefly.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use super::blame::BlameMeter;
use super::entry::{Call, Status, weight};
use super::stripe::{Stripe, Stripes, Traffic};
use super::table::Table;
use crate::diagnostics::actor::Actor;
use crate::diagnostics::clock::Time;
use crate::diagnostics::label::{Label, Origin, Site};
use crate::diagnostics::mutex::lock;
use crate::kind::{Kind, Role};
use crate::policy::Policy;

// The order of the fields keeps `stripes`, which every acquisition reads, away from `main`.
#[repr(C)]
pub(crate) struct LockRecords {
    pub(super) main: Mutex<MainTable>,
    pub(crate) origin: Origin,
    id: AtomicU64,
    pub(crate) policy: Policy,
    pub(super) stripes: OnceLock<Box<Stripes<Weak<Self>>>>,
}

pub(super) struct MainTable {
    pub(super) table: Table,
    pub(super) meter: BlameMeter,
    pub(super) traffic: Traffic,
    pub(super) capacity: usize,
    pub(super) grown: Time,
}

impl MainTable {
    #[inline(always)]
    pub(super) fn insert_holder(&mut self, call: Call, now: Time) -> usize {
        let key = self.table.insert(call, now, Some(self.meter.reading()));
        self.meter.count(&self.table.entries[key]);
        key
    }

    /// Changes an entry's status, and adds to the totals whatever ends with that. Inlined, it
    /// shrinks to what one status needs.
    #[inline(always)]
    fn set_status(&mut self, key: usize, status: Option<Status>, now: Time) {
        let serial = self.table.next_serial();
        let Table { entries, sums, .. } = &mut self.table;
        let Some(entry) = entries.get_mut(key).filter(|entry| entry.status != status) else {
            return;
        };
        let owned = entry.owns();
        if owned && !status.is_some_and(Status::owns) {
            sums.hold.add(entry.acquired, now);
            self.meter.charge(entry);
        }
        self.meter.uncount(entry);
        (entry.status, entry.changed) = (status, now);
        self.meter.count(entry);
        if entry.is_queued() && !entry.has_open_wait {
            // Two requests may queue in another order than their entries were made in.
            (entry.serial, entry.arrived, entry.has_open_wait) = (serial, now, true);
        } else if entry.owns() && !owned {
            sums.acquisitions += 1;
            if std::mem::take(&mut entry.has_open_wait) {
                sums.contended += 1;
                sums.wait.add(entry.arrived, now);
            }
            (entry.acquired, entry.blame_from) = (now, self.meter.reading());
        }
    }
}

impl LockRecords {
    #[inline]
    pub(crate) fn new(origin: Origin, policy: Policy, capacity: usize) -> Self {
        let main = Mutex::new(MainTable {
            table: Table::new(0),
            meter: BlameMeter::default(),
            traffic: Traffic::default(),
            capacity,
            grown: Time::default(),
        });
        Self {
            main,
            origin,
            id: AtomicU64::new(0),
            policy,
            stripes: OnceLock::new(),
        }
    }

    /// Makes the records of a dropped lock like new ones, but keeps their allocations.
    #[inline]
    pub(crate) fn renew(&mut self, origin: Origin, policy: Policy, capacity: usize) {
        (self.origin, self.policy) = (origin, policy);
        *self.id.get_mut() = 0;
        let main = self.main.get_mut().unwrap_or_else(PoisonError::into_inner);
        main.table.renew();
        main.meter.renew();
        (main.traffic, main.capacity, main.grown) = (Traffic::default(), capacity, Time::default());
    }

    pub(crate) fn label(&self) -> Label {
        Label::new(self.origin, &self.id)
    }

    /// Runs `change` on the main table, with the blame meter brought up to date and the time that
    /// it then shows.
    #[inline(always)]
    pub(super) fn update<R>(&self, now: Time, change: impl FnOnce(&mut MainTable, Time) -> R) -> R {
        self.update_locked(&mut lock(&self.main), now, change)
    }

    #[inline(always)]
    fn update_locked<R>(
        &self,
        main: &mut MainTable,
        now: Time,
        change: impl FnOnce(&mut MainTable, Time) -> R,
    ) -> R {
        let (had_waiters, now) = (main.meter.has_waiters(), main.meter.advance(now));
        let result = change(main, now);
        // The stripes only drain while anyone waits.
        let meter = &mut main.meter;
        if had_waiters != meter.has_waiters() || (had_waiters && meter.striped_holders != 0) {
            if let Some(stripes) = self.stripes.get() {
                self.sync_stripes(stripes, meter);
            }
        }
        result
    }

    /// Tells the stripes whether anyone waits, and the meter how many holders they have.
    #[inline(never)]
    fn sync_stripes(&self, stripes: &Stripes<Weak<Self>>, meter: &mut BlameMeter) {
        (stripes.idle_reading).set((!meter.has_waiters()).then_some(meter.reading()));
        // A mutex's holder shares no blame.
        if meter.has_waiters() && self.origin.kind != Kind::Mutex {
            meter.striped_holders = stripes.holders();
        }
    }

    /// Records a request that is about to queue, and returns its key.
    pub(crate) fn insert_waiter(&self, call: Call) -> usize {
        let now = Time::estimate();
        lock(&self.main).table.insert(call, now, None)
    }

    /// Copies a holder's entry, and returns the key of the copy.
    pub(crate) fn split(&self, key: usize, site: Site) -> Option<usize> {
        self.update(Time::estimate(), |main, now| {
            let call = main.table.entries.get(key)?.call.clone();
            Some(main.insert_holder(Call { site, ..call }, now))
        })
    }

    /// Notes that a request sleeps in the queue. The first time, `insert_waiter` has just read the
    /// clock, which spares a reading under the inner lock.
    pub(crate) fn set_waiting(&self, key: usize) {
        let main = &mut *lock(&self.main);
        let now = match main.table.entries.get(key) {
            Some(entry) if entry.status.is_none() => entry.changed,
            _ => Time::estimate(),
        };
        self.update_locked(main, now, |main, now| {
            main.set_status(key, Some(Status::Waiting), now);
        });
    }

    /// Notes that a waiter owns the lock.
    ///
    /// A handoff follows from a release, a downgrade, a cancellation, new permits or the request
    /// itself. Each of those has just read the clock, so a batch of grants need not, under the
    /// inner lock. Under `Barging` a thread may also be granted the lock because time has passed.
    pub(crate) fn set_granted(&self, key: usize) {
        let main = &mut *lock(&self.main);
        let now = match main.table.entries.get(key) {
            Some(entry) if self.policy != Policy::Barging => entry.changed.max(main.meter.now()),
            _ => Time::estimate(),
        };
        self.update_locked(main, now, |main, now| {
            main.set_status(key, Some(Status::Granted), now);
        });
    }

    #[inline(always)]
    pub(crate) fn set_status(&self, key: usize, status: Option<Status>) {
        self.update(Time::estimate(), |main, now| {
            main.set_status(key, status, now)
        });
    }

    #[inline]
    pub(super) fn hold(&self, key: usize, actor: Actor, role: Role) {
        let now = Time::estimate();
        let main = &mut *lock(&self.main);
        let Some(entry) = main.table.entries.get_mut(key) else {
            return;
        };
        entry.call.actor = actor;
        if entry.status == Some(Status::Granted) && entry.weight() == weight(role) {
            // The usual case changes neither the totals nor anyone's blame.
            (entry.call.role, entry.status, entry.changed) = (role, Some(Status::Holding), now);
            return;
        }
        self.update_locked(main, now, |main, now| {
            main.set_status(key, Some(Status::Holding), now);
            let entry = &mut main.table.entries[key];
            if entry.weight() != weight(role) {
                // Its share of the blame changes with its number of permits.
                main.meter.charge(entry);
                entry.blame_from = main.meter.reading();
            }
            main.meter.uncount(entry);
            entry.call.role = role;
            main.meter.count(entry);
        });
    }

    /// Gives a request to the current actor, which is polling it.
    pub(crate) fn adopt(&self, key: usize) {
        let actor = Actor::current();
        if let Some(entry) = lock(&self.main).table.entries.get_mut(key) {
            *entry.beneficiary.as_mut().unwrap_or(&mut entry.call.actor) = actor;
        }
    }

    /// Notes that the current actor runs a closure for whoever queued it, and returns that call.
    pub(crate) fn set_running(&self, key: usize) -> Option<Call> {
        let runner = Actor::current();
        self.update(Time::estimate(), |main, now| {
            main.set_status(key, Some(Status::Holding), now);
            let entry = main.table.entries.get_mut(key)?;
            let caller = std::mem::replace(&mut entry.call.actor, runner);
            entry.beneficiary = Some(caller);
            Some(entry.call.clone())
        })
    }

    pub(crate) fn call(&self, key: usize) -> Option<Call> {
        Some(lock(&self.main).table.entries.get(key)?.call.clone())
    }

    pub(crate) fn grow(&self, permits: usize) {
        self.update(Time::estimate(), |main, now| {
            (main.capacity, main.grown) = (main.capacity.wrapping_add(permits), now);
        });
    }

    pub(crate) fn shrink(&self, permits: usize) {
        let main = &mut *lock(&self.main);
        main.capacity = main.capacity.wrapping_sub(permits);
    }

    /// Frees the entries of forgotten guards, which keep the tables themselves allocated.
    pub(crate) fn clear(&self) {
        lock(&self.main).table.clear();
        (self.stripes()).for_each(|stripe| lock(&stripe.table).clear());
    }

    pub(super) fn stripes(&self) -> impl Iterator<Item = &Arc<Stripe<Weak<Self>>>> {
        self.stripes.get().into_iter().flat_map(|all| all.iter())
    }

    /// Whether these records are worth keeping for another lock: they are small.
    #[inline]
    pub(crate) fn is_reusable(&mut self) -> bool {
        let main = self.main.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.stripes.get().is_none() && main.table.entries.capacity() <= 4
    }
}
