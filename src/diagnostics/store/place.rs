//! What a guard or a future keeps of its entry.

use std::sync::{Arc, Weak};

use super::entry::Call;
use super::records::LockRecords;
use super::stripe::{Stripe, Stripes};
use crate::diagnostics::actor::Actor;
use crate::diagnostics::clock::Time;
use crate::diagnostics::mutex::lock;
use crate::kind::Role;

/// Where an entry is: its table, and its key there. It may outlive the lock, and the entry.
pub(crate) enum Place {
    Main(Arc<LockRecords>, usize),
    Stripe(Arc<Stripe<Weak<LockRecords>>>, usize),
}

impl Place {
    /// Records a holder that did not queue. Without `may_stripe` it goes in the main table.
    #[inline]
    pub(crate) fn of_holder(records: &Arc<LockRecords>, call: Call, may_stripe: bool) -> Self {
        let now = Time::estimate();
        if let Some(stripes) = records.stripes.get().filter(|_| may_stripe) {
            if let Some(reading) = stripes.idle_reading.get() {
                let stripe = stripes.local();
                return Self::Stripe(stripe.clone(), stripe.insert_holder(call, now, reading));
            }
        }
        let key = records.update(now, |main, now| {
            if may_stripe && main.traffic.note(now) {
                let reading = (!main.meter.has_waiters()).then_some(main.meter.reading());
                (records.stripes)
                    .get_or_init(|| Box::new(Stripes::new(Arc::downgrade(records), reading)));
            }
            main.table.sums.acquisitions += 1;
            main.insert_holder(call, now)
        });
        Self::Main(records.clone(), key)
    }

    /// Notes that the current actor has the guard, in `role`.
    pub(crate) fn hold(&self, role: Role) {
        let actor = Actor::current();
        match self {
            Self::Main(records, key) => records.hold(*key, actor, role),
            Self::Stripe(stripe, key) => {
                if let Some(entry) = lock(&stripe.table).entries.get_mut(*key) {
                    (entry.call.actor, entry.call.role) = (actor, role);
                }
                // A downgrade may grant the lock, and `set_granted` then needs the time.
                if let Some(records) = stripe.owner.upgrade() {
                    records.update(Time::estimate(), |_, _| {});
                }
            }
        }
    }

    #[inline]
    pub(crate) fn remove(self) {
        let now = Time::estimate();
        match self {
            Self::Main(records, key) => records.update(now, |main, now| {
                main.table.remove(key, now, |entry| {
                    if entry.owns() {
                        main.meter.charge(entry);
                    }
                    main.meter.uncount(entry);
                });
            }),
            Self::Stripe(stripe, key) => stripe.remove(key, now, |holder| {
                if let Some(records) = stripe.owner.upgrade() {
                    records.update(now, |main, _| main.meter.charge(holder));
                }
            }),
        }
    }
}
