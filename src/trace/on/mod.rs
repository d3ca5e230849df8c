//! The hooks with the `diagnostics` feature. `off.rs` says when each is called.
//!
//! A lock keeps its records in a [`LockRecords`] on the heap, made at its first use, so the lock itself
//! may move. The `registry` lists the ledgers of all live locks.
//!
//! A ledger's mutex may be taken under its lock's inner lock. No other mutex is taken under a
//! ledger's or the registry's, and no foreign code but the allocator runs under them.

mod actor;
mod entry;
mod label;
mod ledger;
mod registry;

use std::panic::Location;
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub use actor::Actor;
pub use entry::Status;
pub(crate) use entry::{Entry, Sums};
pub use label::Label;
pub(crate) use ledger::{LockRecords, RecordsCopy};
pub(crate) use registry::ledgers;

use super::{Kind, Role};
use crate::policy::Policy;

/// Not `sys::lock`: records are no part of what a model checker explores.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct LockTrace {
    kind: Kind,
    name: Option<&'static str>,
    made_at: &'static Location<'static>,
    policy: Policy,
    capacity: usize,
    ledger: OnceLock<Arc<LockRecords>>,
}

impl LockTrace {
    #[track_caller]
    pub(crate) const fn new(
        kind: Kind,
        name: Option<&'static str>,
        policy: Policy,
        capacity: usize,
    ) -> Self {
        Self {
            kind,
            name,
            made_at: Location::caller(),
            policy,
            capacity,
            ledger: OnceLock::new(),
        }
    }

    pub(crate) fn grow(&self, permits: usize) {
        self.ledger().resize(usize::wrapping_add, permits);
    }

    pub(crate) fn shrink(&self, permits: usize) {
        self.ledger().resize(usize::wrapping_sub, permits);
    }

    pub(crate) fn ledger(&self) -> &Arc<LockRecords> {
        self.ledger.get_or_init(|| {
            let label = Label::new(self.kind, self.name, self.made_at);
            let ledger = Arc::new(LockRecords::new(label, self.policy, self.capacity));
            registry::add(&ledger);
            ledger
        })
    }
}

impl Drop for LockTrace {
    fn drop(&mut self) {
        if let Some(ledger) = self.ledger.get() {
            registry::remove(ledger);
            // A forgotten guard keeps the ledger allocated, but need not keep its entries.
            ledger.clear();
        }
    }
}

pub(crate) struct AcquireTrace {
    site: &'static Location<'static>,
    /// The ledger and the key of this acquisition's entry, while it has one.
    entry: Option<(Arc<LockRecords>, usize)>,
}

impl AcquireTrace {
    #[inline]
    #[track_caller]
    pub(crate) fn start() -> Self {
        Self {
            site: Location::caller(),
            entry: None,
        }
    }

    #[inline]
    #[track_caller]
    pub(crate) fn start_try() -> Self {
        Self::start()
    }

    #[allow(dead_code)]
    #[inline]
    #[track_caller]
    pub(crate) fn start_closure() -> Self {
        Self::start()
    }

    pub(crate) fn first_poll(&mut self, _: &std::task::Waker) {}

    pub(crate) fn blocking(&self) {}

    pub(crate) fn upgrade_from(&mut self, upgradable: Self) {
        drop(upgradable);
    }

    #[track_caller]
    pub(crate) fn split(&self) -> Self {
        let site = Location::caller();
        let entry = (self.entry.as_ref())
            .and_then(|(ledger, key)| Some((ledger.clone(), ledger.split(*key, site)?)));
        Self { site, entry }
    }

    pub(crate) fn wait(&mut self, trace: &LockTrace, role: Role) -> WaiterTrace {
        let ledger = trace.ledger();
        let open = || (ledger.clone(), ledger.open(role, self.site, None));
        let (_, key) = self.entry.get_or_insert_with(open);
        WaiterTrace(Some((NonNull::from(&**ledger), *key)))
    }

    pub(crate) fn polled(&mut self) {
        if let Some((ledger, key)) = &self.entry {
            ledger.adopt(*key);
        }
    }

    pub(crate) fn hold(&mut self, trace: &LockTrace, role: Role) {
        match &self.entry {
            Some((ledger, key)) => ledger.hold(*key, role),
            None => {
                let ledger = trace.ledger();
                let key = ledger.open(role, self.site, Some(Status::Holding));
                self.entry = Some((ledger.clone(), key));
            }
        }
    }

    pub(crate) fn end(&mut self) {
        if let Some((ledger, key)) = self.entry.take() {
            ledger.close(key);
        }
    }
}

impl Drop for AcquireTrace {
    #[inline]
    fn drop(&mut self) {
        self.end();
    }
}

/// A pointer and not an `Arc`, because a node is never dropped.
#[derive(Clone, Copy)]
pub(crate) struct WaiterTrace(Option<(NonNull<LockRecords>, usize)>);

impl WaiterTrace {
    pub(crate) const NONE: Self = Self(None);

    pub(crate) fn queued(self) {
        self.set(Some(Status::Waiting));
    }

    pub(crate) fn woken(self) {
        self.set(Some(Status::Woken));
    }

    pub(crate) fn granted(self) {
        self.set(Some(Status::Granted));
    }

    #[allow(dead_code)]
    pub(crate) fn running(self) {
        self.set(Some(Status::Holding));
    }

    #[allow(dead_code)]
    pub(crate) fn finished(self) {
        self.set(None);
    }

    pub(crate) fn left(self) {
        self.set(None);
    }

    fn set(self, status: Option<Status>) {
        if let Some((ledger, key)) = self.0 {
            // SAFETY: a tag is used only by code that borrows the lock that it came from, and a
            // lock keeps its ledger until it is dropped.
            unsafe { ledger.as_ref() }.set_status(key, status);
        }
    }
}
