//! What a guard or a future keeps of its entry.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use super::entries::Key;
use super::entry::Call;
use super::records::LockRecords;
use super::stripe::{Stripe, Stripes};
use super::{shards, tally};
use crate::diagnostics::actor::Actor;
use crate::diagnostics::clock::Time;
use crate::kind::Role;

/// Where an entry is: its table, and its key there. It may outlive the lock, and the entry.
pub(crate) enum Place {
    Main(Arc<LockRecords>, Key),
    Stripe(Arc<Stripe<Weak<LockRecords>>>, Key),
}

impl Place {
    /// Records a holder that did not queue. Without `may_stripe` it goes in the main table.
    #[inline]
    pub(crate) fn of_holder(records: &Arc<LockRecords>, call: Call, may_stripe: bool) -> Self {
        let now = Time::estimate();
        tally::update(records.setup, |it| it.of(call.role).acquisitions += 1);
        if let Some(stripes) = records.stripes.get().filter(|_| may_stripe) {
            if let Some(reading) = stripes.idle_reading.get() {
                let stripe = stripes.local(records.setup);
                return Self::Stripe(stripe.clone(), stripe.insert_holder(call, now, reading));
            }
        }
        let main = &mut *records.main.lock();
        let is_busy = may_stripe && main.traffic.note(now, shards::thread_tag());
        let key = records.update_locked(main, now, |table, now| {
            if is_busy {
                let reading = table.active.meter.idle_reading();
                (records.stripes)
                    .get_or_init(|| Box::new(Stripes::new(Arc::downgrade(records), reading)));
            }
            table.holds.count += 1;
            table.insert_holder(call, now)
        });
        Self::Main(records.clone(), key)
    }

    /// Notes that the current actor has the guard, in `role`.
    #[inline]
    pub(crate) fn hold(&self, role: Role) {
        let actor = Actor::current();
        match self {
            Self::Main(records, key) => records.hold(*key, actor, role),
            Self::Stripe(stripe, key) => {
                if let Some(entry) = stripe.table.lock().entries.get_mut(*key) {
                    (entry.call.actor, entry.call.role) = (actor, role);
                }
                // A downgrade may grant the lock, and `set_granted` then needs the time.
                if let Some(records) = stripe.owner.upgrade() {
                    records.update(Time::estimate(), |_, _| {});
                }
            }
        }
    }

    #[cfg(feature = "console")]
    #[inline]
    pub(crate) fn into_records(self) -> Option<Arc<LockRecords>> {
        match self {
            Self::Main(records, _) => Some(records),
            // A stripe spares its threads the lock's reference count while nobody waits.
            Self::Stripe(stripe, _) if stripe.idle_reading.get().is_some() => None,
            Self::Stripe(stripe, _) => stripe.owner.upgrade(),
        }
    }

    #[inline]
    pub(crate) fn remove(&self) {
        let now = Time::estimate();
        match self {
            Self::Main(records, key) => {
                let main = &mut *records.main.lock();
                records.update_locked(main, now, |table, now| {
                    table.remove(*key, now, |entry| {
                        let is_owned = matches!(entry.call.role, Role::OwnedPermits(_));
                        if is_owned && entry.call.actor != Actor::current() {
                            records.has_sent_permits.store(true, Relaxed);
                        }
                    });
                });
                main.free_if_idle();
            }
            Self::Stripe(stripe, key) => stripe.remove(*key, now, |holder| {
                if let Some(records) = stripe.owner.upgrade() {
                    let blame = records.update(now, |table, _| table.active.meter.blame(holder));
                    tally::update(records.setup, |it| it.charge(holder.call.site, blame));
                }
            }),
        }
    }
}
