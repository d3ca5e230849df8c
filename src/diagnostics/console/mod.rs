//! Shows locks in tokio-console, through the spans and events that `console-subscriber` reads.
//!
//! A lock becomes a resource at its first use. After that only waits are traced, and the holders
//! that keep somebody waiting. Nothing here is called under an inner lock or with a table locked.

mod resource;
pub(super) mod task_names;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use tracing::Span;
use tracing::level_filters::LevelFilter;

pub(super) use resource::Resource;
use resource::{Attribute, outside_subscriber};

use super::record::Record;
use super::store::entry::Status;
use super::store::records::LockRecords;
use crate::kind::{Kind, Role};

/// How often one call follows a holder that changes while it is being shown.
const MOST_UPDATES: usize = 4;

/// Lists a lock, unless it is listed or nobody listens.
#[inline]
pub(super) fn list(records: &LockRecords) {
    if LevelFilter::current() == LevelFilter::TRACE && records.resource.get().is_none() {
        if let Some(resource) = outside_subscriber(|| Resource::new(records.setup)).flatten() {
            records.resource.get_or_init(|| Box::new(resource));
            show_label(records);
        }
    }
}

pub(super) fn show_label(records: &LockRecords) {
    if let Some((resource, label)) = records.resource.get().zip(records.subject().label) {
        resource.set(Attribute::Label(&label));
    }
}

#[inline]
fn has_waiters(records: &LockRecords) -> bool {
    (records.resource.get()).is_some_and(|resource| resource.waiters.load(Relaxed) != 0)
}

/// Shows a holder if anyone waits, and none if not.
#[cold]
pub(super) fn show_holder(records: &LockRecords) {
    let Some(resource) = records.resource.get() else {
        return;
    };
    let mut shown = resource.holder.load(Relaxed);
    // Two threads' events may arrive in either order, so each looks again after its own.
    for _ in 0..MOST_UPDATES {
        let holder = has_waiters(records).then(|| records.any_holder()).flatten();
        let serial = holder.as_ref().map_or(0, |entry| entry.serial);
        if std::mem::replace(&mut shown, serial) == serial {
            return;
        }
        let text = holder.map_or(String::new(), |entry| {
            let record = Record::of_call(&records.subject(), &entry.call, Status::Holding);
            format!(
                "{}: {} at {}",
                record.actor(),
                record.access(),
                record.location()
            )
        });
        resource.set(Attribute::Holder(&text));
        resource.holder.store(serial, Relaxed);
    }
}

/// One request in a lock's queue, which the console calls an async op.
struct Wait {
    records: Arc<LockRecords>,
    span: AssertUnwindSafe<Span>,
}

impl Wait {
    fn poll(&self, is_ready: bool) {
        if let Some(resource) = self.records.resource.get() {
            resource.poll(&self.span, is_ready);
        }
    }
}

impl Drop for Wait {
    fn drop(&mut self) {
        if let Some(resource) = self.records.resource.get() {
            resource.count_waiter(false);
        }
        show_holder(&self.records);
    }
}

/// What an acquisition keeps for the console.
#[derive(Default)]
pub(super) struct Trace {
    wait: Option<Box<Wait>>,
    /// A lock that is being released while somebody waits.
    released: Option<Arc<LockRecords>>,
}

impl Trace {
    pub(super) fn wait(&mut self, records: &Arc<LockRecords>, role: Role) {
        // A `static` may have been used before there was a subscriber.
        list(records);
        let Some(resource) = records.resource.get() else {
            return;
        };
        let Some(span) = resource.start_wait(method(records.kind(), role)) else {
            return;
        };
        resource.count_waiter(true);
        let (records, span) = (records.clone(), AssertUnwindSafe(span));
        show_holder(&records);
        self.wait = Some(Box::new(Wait { records, span }));
        self.polled();
    }

    pub(super) fn polled(&self) {
        self.wait.iter().for_each(|wait| wait.poll(false));
    }

    #[inline]
    pub(super) fn hold(&mut self, records: &LockRecords) {
        match self.wait.take() {
            Some(wait) => wait.poll(true),
            None if has_waiters(records) => show_holder(records),
            None => {}
        }
    }

    /// The next holder is known only after the release, which comes between this and the drop.
    #[inline]
    pub(super) fn end(&mut self, records: Option<Arc<LockRecords>>) {
        self.released = records.filter(|records| has_waiters(records));
    }
}

impl Drop for Trace {
    #[inline]
    fn drop(&mut self) {
        if let Some(records) = &self.released {
            show_holder(records);
        }
    }
}

fn method(kind: Kind, role: Role) -> &'static str {
    match (kind, role) {
        (Kind::Mutex, _) => "Mutex::lock",
        (Kind::Semaphore, _) => "Semaphore::acquire",
        (Kind::Condvar, _) => "Condvar::wait",
        (Kind::RwLock, Role::Read) => "RwLock::read",
        (Kind::RwLock, Role::Upgradable) => "RwLock::upgradable_read",
        (Kind::RwLock, Role::Upgrade) => "RwLock::upgrade",
        (Kind::RwLock, _) => "RwLock::write",
    }
}
