//! The hooks with the `diagnostics` feature. `crate::trace` says when each is called.

use std::panic::Location;
use std::ptr::NonNull;
use std::sync::{Arc, OnceLock};
use std::task::Waker;

use super::actor::Actor;
use super::blocking;
use super::detail::Detail;
use super::label::{Origin, Site};
use super::order::{self, WakerId};
use super::store::entry::{Call, Status};
use super::store::place::Place;
use super::store::records::LockRecords;
use super::store::registry::Registration;
use crate::kind::{Kind, Role};
use crate::policy::Policy;

pub(crate) struct LockTrace {
    origin: Origin,
    policy: Policy,
    capacity: usize,
    /// The records are made at the first use, and are on the heap so that the lock may move.
    registration: OnceLock<Registration>,
}

impl LockTrace {
    #[track_caller]
    pub(crate) const fn new(
        kind: Kind,
        name: Option<&'static str>,
        policy: Policy,
        capacity: usize,
    ) -> Self {
        let made_at = Location::caller();
        Self {
            origin: Origin {
                kind,
                name,
                made_at,
            },
            policy,
            capacity,
            registration: OnceLock::new(),
        }
    }

    pub(crate) fn grow(&self, permits: usize) {
        if permits != 0 {
            self.records().grow(permits);
        }
    }

    pub(crate) fn shrink(&self, permits: usize) {
        self.records().shrink(permits);
    }

    pub(crate) fn detail(&self) -> Detail {
        Detail::of(self.records())
    }

    #[inline]
    fn records(&self) -> &Arc<LockRecords> {
        let register = || Registration::new(self.origin, self.policy, self.capacity);
        &self.registration.get_or_init(register).records
    }
}

impl Drop for LockTrace {
    fn drop(&mut self) {
        if let Some(registration) = self.registration.take() {
            if order::is_checked() {
                order::lock_dropped(&registration.records);
            }
            registration.retire();
        }
    }
}

/// How the lock is asked for. It is as wide as the other fields, which makes a trace faster to move.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
enum Manner {
    Wait,
    Try,
    Closure,
    /// A wait for a write that consumes an upgradable read.
    Upgrade,
}

pub(crate) struct AcquireTrace {
    site: Site,
    /// Where its entry is, while it has one.
    place: Option<Place>,
    waker: Option<WakerId>,
    manner: Manner,
}

impl AcquireTrace {
    #[inline]
    #[track_caller]
    fn new(manner: Manner) -> Self {
        Self {
            site: Location::caller(),
            place: None,
            waker: None,
            manner,
        }
    }

    #[inline]
    #[track_caller]
    pub(crate) fn start() -> Self {
        Self::new(Manner::Wait)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn start_try() -> Self {
        Self::new(Manner::Try)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn start_closure() -> Self {
        Self::new(Manner::Closure)
    }

    #[track_caller]
    pub(crate) fn split(&self) -> Self {
        let mut part = Self::start_try();
        part.waker = self.waker;
        // Permits are never in a stripe.
        if let Some(Place::Main(records, key)) = &self.place {
            let key = records.split(*key, part.site);
            part.place = key.map(|key| Place::Main(records.clone(), key));
        }
        part
    }

    #[inline]
    pub(crate) fn first_poll(&mut self, waker: &Waker) {
        self.waker = Some(WakerId::of(waker));
    }

    #[inline]
    fn call(&self, role: Role) -> Call {
        Call {
            role,
            site: self.site,
            actor: Actor::current(),
            is_closure: self.manner == Manner::Closure,
        }
    }

    #[cold]
    fn check_order(&self, records: &LockRecords, role: Role) {
        let role = match self.manner {
            Manner::Try => return,
            Manner::Upgrade => Role::Upgrade,
            Manner::Wait | Manner::Closure => role,
        };
        order::requested(records, self.call(role), self.waker);
    }

    pub(crate) fn wait(&mut self, lock: &LockTrace, role: Role) -> WaiterTrace {
        let records = lock.records();
        let key = match self.place {
            Some(Place::Main(_, key)) => key,
            _ => {
                if order::is_checked() {
                    self.check_order(records, role);
                }
                let key = records.insert_waiter(self.call(role));
                self.place = Some(Place::Main(records.clone(), key));
                key
            }
        };
        WaiterTrace(Some((NonNull::from(&**records), key)))
    }

    pub(crate) fn polled(&mut self) {
        if let Some(Place::Main(records, key)) = &self.place {
            records.adopt(*key);
        }
    }

    pub(crate) fn blocking(&self) {
        if let Some(Place::Main(records, key)) = &self.place {
            blocking::check(records, *key);
        }
    }

    pub(crate) fn upgrade_from(&mut self, upgradable: Self) {
        if self.manner == Manner::Wait {
            self.manner = Manner::Upgrade;
        }
        drop(upgradable);
    }

    pub(crate) fn hold(&mut self, lock: &LockTrace, role: Role) {
        let is_checked = order::is_checked();
        if let Some(place) = &self.place {
            place.hold(role);
        } else {
            let records = lock.records();
            if is_checked {
                self.check_order(records, role);
            }
            // Order checking knows a hold by its key in the main table, and permits change weight.
            let may_stripe = !is_checked && lock.origin.kind != Kind::Semaphore;
            self.place = Some(Place::of_holder(records, self.call(role), may_stripe));
        }
        if let (true, Some(Place::Main(records, key))) = (is_checked, &self.place) {
            order::acquired(records, *key, self.call(role), self.waker);
        }
    }

    #[inline]
    pub(crate) fn end(&mut self) {
        if self.place.is_some() {
            self.remove_entry();
        }
    }

    fn remove_entry(&mut self) {
        if let (true, Some(Place::Main(records, key))) = (order::is_checked(), &self.place) {
            order::released(records, *key);
        }
        if let Some(place) = self.place.take() {
            place.remove();
        }
        // A `Condvar` uses the trace again, to wait for the mutex.
        (self.manner, self.waker) = (Manner::Wait, None);
    }
}

impl Drop for AcquireTrace {
    #[inline]
    fn drop(&mut self) {
        self.end();
    }
}

/// A key in a lock's main table. It has a pointer and not an `Arc`, because a node is never dropped.
#[derive(Clone, Copy)]
pub(crate) struct WaiterTrace(Option<(NonNull<LockRecords>, usize)>);

impl WaiterTrace {
    pub(crate) const NONE: Self = Self(None);

    pub(crate) fn queued(self) {
        self.with(LockRecords::set_waiting);
    }

    pub(crate) fn woken(self) {
        self.with(|records, key| records.set_status(key, Some(Status::Woken)));
    }

    pub(crate) fn granted(self) {
        self.with(LockRecords::set_granted);
    }

    pub(crate) fn running(self) {
        self.with(|records, key| {
            if let Some(call) = records.set_running(key).filter(|_| order::is_checked()) {
                order::acquired(records, key, call, None);
            }
        });
    }

    pub(crate) fn finished(self) {
        if order::is_checked() {
            self.with(order::released);
        }
        self.left();
    }

    pub(crate) fn left(self) {
        self.with(|records, key| records.set_status(key, None));
    }

    fn with(self, hook: impl FnOnce(&LockRecords, usize)) {
        if let Some((records, key)) = self.0 {
            // SAFETY: a node's trace is used only by code that borrows the lock that it came from,
            // and a lock keeps its records until it is dropped.
            hook(unsafe { records.as_ref() }, key);
        }
    }
}
