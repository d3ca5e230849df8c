//! What a guard or a future keeps of its entry.

use std::sync::{Arc, Weak};

use super::LockRecords;
use crate::trace::Role;
use crate::trace::on::actor::Actor;
use crate::trace::on::clock::Time;
use crate::trace::on::lock;
use crate::trace::on::stripe::Stripe;

/// Where an entry is: its table, and its key there. It may outlive the lock, and the entry.
pub(in crate::trace::on) enum Place {
    Main(Arc<LockRecords>, usize),
    Stripe(Arc<Stripe<Weak<LockRecords>>>, usize),
}

impl Place {
    /// Notes that the current actor has the guard, in `role`.
    pub(in crate::trace::on) fn hold(&self, role: Role) {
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
    pub(in crate::trace::on) fn remove(self) {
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
