//! The hooks with the `diagnostics` feature. `crate::trace` says when each is called.

use std::fmt::Display;
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::{Arc, OnceLock};
use std::task::Waker;

use super::actor::Actor;
#[cfg(feature = "console")]
use super::console;
use super::detail::Detail;
use super::label::Site;
use super::order::{self, Poller};
use super::span::OpenSpan;
use super::store::entries::Key;
use super::store::entry::{Call, Status};
use super::store::place::Place;
use super::store::records::LockRecords;
use super::store::registry;
use super::store::setup::Made;
use crate::kind::{Kind, Role};
use crate::policy::Policy;

pub(crate) struct LockTrace {
    name: Option<&'static str>,
    made_at: Site,
    shape: Shape,
    /// The records are made at the first use, and are on the heap so that the lock may move.
    records: OnceLock<Arc<LockRecords>>,
}

/// The rest of what a constructor knows. As an enum it fits in two words.
#[derive(Clone, Copy)]
enum Shape {
    Lock {
        kind: Kind,
        policy: Policy,
        is_watched: bool,
        most_readers: u32,
        data_type: Option<fn() -> &'static str>,
    },
    Semaphore {
        is_watched: bool,
        permits: usize,
    },
}

impl LockTrace {
    #[track_caller]
    pub(crate) const fn new(
        kind: Kind,
        name: Option<&'static str>,
        policy: Policy,
        capacity: usize,
    ) -> Self {
        let shape = match kind {
            Kind::Semaphore => Shape::Semaphore {
                is_watched: true,
                permits: capacity,
            },
            _ => Shape::Lock {
                kind,
                policy,
                is_watched: true,
                most_readers: capacity as u32,
                data_type: None,
            },
        };
        Self {
            name,
            made_at: Location::caller(),
            shape,
            records: OnceLock::new(),
        }
    }

    pub(crate) const fn guarding<T>(mut self) -> Self {
        if let Shape::Lock { data_type, .. } = &mut self.shape {
            *data_type = Some(std::any::type_name::<T>);
        }
        self
    }

    pub(crate) const fn watched(mut self, is_wanted: bool) -> Self {
        let (Shape::Lock { is_watched, .. } | Shape::Semaphore { is_watched, .. }) =
            &mut self.shape;
        *is_watched = is_wanted;
        self
    }

    #[track_caller]
    pub(crate) fn set_label(&self, label: &dyn Display) {
        let records = self.records(Some(Location::caller()));
        records.set_label(label.to_string().into());
        #[cfg(feature = "console")]
        console::show_label(records);
    }

    pub(crate) fn grow(&self, permits: usize) {
        if permits != 0 {
            self.records(None).grow(permits);
        }
    }

    pub(crate) fn shrink(&self, permits: usize) {
        self.records(None).shrink(permits);
    }

    #[track_caller]
    pub(crate) fn detail(&self) -> Detail {
        Detail::of(self.records(Some(Location::caller())))
    }

    fn capacity(&self) -> usize {
        match self.shape {
            Shape::Lock { most_readers, .. } => most_readers as usize,
            Shape::Semaphore { permits, .. } => permits,
        }
    }

    /// `site` is the user's call, where that is known.
    #[inline]
    fn records(&self, site: Option<Site>) -> &Arc<LockRecords> {
        self.records.get().unwrap_or_else(|| self.register(site))
    }

    #[inline(never)]
    fn register(&self, first_use: Option<Site>) -> &Arc<LockRecords> {
        #[cfg(all(unix, not(miri)))]
        super::fork::install_handlers();
        let (kind, policy, is_watched, data_type) = match self.shape {
            Shape::Lock {
                kind,
                policy,
                is_watched,
                data_type,
                ..
            } => (kind, policy, is_watched, data_type),
            Shape::Semaphore { is_watched, .. } => {
                (Kind::Semaphore, Policy::Fair, is_watched, None)
            }
        };
        let made = Made {
            kind,
            name: self.name,
            at: self.made_at,
            data_type,
            policy,
            is_watched,
        };
        let records = (self.records).get_or_init(|| registry::register(&made, first_use));
        #[cfg(feature = "console")]
        console::list(records);
        records
    }
}

impl Drop for LockTrace {
    fn drop(&mut self) {
        if let Some(records) = self.records.take() {
            if order::is_checked() {
                order::lock_dropped(&records);
            }
            registry::retire(&records);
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
    /// Known only while order is checked.
    poller: Option<Box<Poller>>,
    manner: Manner,
    /// The task that last polled the queued request. Another poll by it changes no record.
    #[cfg(feature = "tokio")]
    task: Option<tokio::task::Id>,
    /// These two outlast `end`, so that a guard runs the subscriber only after its release.
    span: Option<OpenSpan>,
    #[cfg(feature = "console")]
    console: console::Trace,
}

impl AcquireTrace {
    #[inline]
    #[track_caller]
    fn new(manner: Manner) -> Self {
        Self {
            site: Location::caller(),
            place: None,
            poller: None,
            manner,
            #[cfg(feature = "tokio")]
            task: None,
            span: None,
            #[cfg(feature = "console")]
            console: console::Trace::default(),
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

    pub(crate) fn again(&self) -> Self {
        let mut next = Self::start();
        next.site = self.site;
        next
    }

    #[track_caller]
    pub(crate) fn split(&self) -> Self {
        let mut part = Self::start_try();
        part.poller = self.poller.clone();
        // Permits are never in a stripe.
        if let Some(Place::Main(records, key)) = &self.place {
            let key = records.split(*key, part.site);
            part.place = key.map(|key| Place::Main(records.clone(), key));
        }
        part
    }

    #[inline]
    pub(crate) fn first_poll(&mut self, waker: &Waker) {
        if order::is_checked() {
            self.poller = Some(Box::new(Poller::of(waker)));
        }
    }

    fn poller(&self) -> Option<Poller> {
        self.poller.as_deref().copied()
    }

    /// Notes the span, before an entry is made.
    #[inline]
    fn find_span(&mut self) {
        if self.span.is_none() {
            self.span = OpenSpan::current();
        }
    }

    #[inline]
    fn call(&self, role: Role) -> Call {
        Call {
            role,
            site: self.site,
            actor: Actor::current(),
            span: self.span.as_ref().and_then(OpenSpan::share),
            is_closure: self.manner == Manner::Closure,
        }
    }

    #[cold]
    fn check_order(&self, records: &LockRecords, role: Role) {
        let role = match self.manner {
            _ if records.kind() == Kind::Condvar => return,
            Manner::Try => return,
            Manner::Upgrade => Role::Upgrade,
            Manner::Wait | Manner::Closure => role,
        };
        order::requested(records, self.call(role), self.poller());
    }

    pub(crate) fn wait(&mut self, lock: &LockTrace, role: Role) -> WaiterTrace {
        let records = lock.records(Some(self.site));
        let key = match self.place {
            Some(Place::Main(_, key)) => key,
            _ => {
                self.find_span();
                if order::is_checked() {
                    self.check_order(records, role);
                }
                let call = self.call(role);
                #[cfg(feature = "tokio")]
                (self.task = call.actor.task());
                // The reference count shares a cache line with the table's lock, which is next.
                let shared = records.clone();
                let key = records.insert_waiter(call, lock.capacity());
                self.place = Some(Place::Main(shared, key));
                #[cfg(feature = "console")]
                self.console.wait(records, role);
                key
            }
        };
        WaiterTrace(Some((NonNull::from(&**records), key)))
    }

    pub(crate) fn polled(&mut self) {
        #[cfg(feature = "console")]
        self.console.polled();
        let actor = Actor::current();
        #[cfg(feature = "tokio")]
        if std::mem::replace(&mut self.task, actor.task()) == self.task && self.task.is_some() {
            return;
        }
        if let Some(Place::Main(records, key)) = &self.place {
            records.adopt(*key, actor);
        }
    }

    pub(crate) fn blocking(&self) {
        #[cfg(feature = "tokio")]
        if let Some(Place::Main(records, key)) = &self.place {
            super::blocking::check(records, *key);
        }
    }

    pub(crate) fn upgrade_from(&mut self, upgradable: Self) {
        if self.manner == Manner::Wait {
            self.manner = Manner::Upgrade;
        }
        drop(upgradable);
    }

    pub(crate) fn hold(&mut self, lock: &LockTrace, role: Role) {
        let (is_checked, records) = (order::is_checked(), lock.records(Some(self.site)));
        if let Some(place) = &self.place {
            place.hold(role);
        } else {
            self.find_span();
            if is_checked {
                self.check_order(records, role);
            }
            // Order checking knows a hold by its key in the main table, and permits change weight.
            let may_stripe = !is_checked && matches!(lock.shape, Shape::Lock { .. });
            self.place = Some(Place::of_holder(records, self.call(role), may_stripe));
        }
        if let (true, Some(Place::Main(records, key))) = (is_checked, &self.place) {
            let was_tried = self.manner == Manner::Try;
            order::acquired(records, *key, self.call(role), self.poller(), was_tried);
        }
        #[cfg(feature = "console")]
        self.console.hold(records);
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
            #[cfg(feature = "console")]
            self.console.end(place.into_records());
        }
        // A `Condvar` uses the trace again, to wait for the mutex.
        (self.manner, self.poller) = (Manner::Wait, None);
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
pub(crate) struct WaiterTrace(Option<(NonNull<LockRecords>, Key)>);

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
                order::acquired(records, key, call, None, false);
            }
            #[cfg(feature = "console")]
            console::show_holder(records);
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

    fn with(self, hook: impl FnOnce(&LockRecords, Key)) {
        if let Some((records, key)) = self.0 {
            // SAFETY: a node's trace is used only by code that borrows the lock that it came from,
            // and a lock keeps its records until it is dropped.
            hook(unsafe { records.as_ref() }, key);
        }
    }
}
