//! Checks the order in which locks are taken, after the Linux kernel's lockdep.
//!
//! This file follows what each actor holds. A request made under a hold becomes an edge of the
//! `graph`, which looks for rings.

mod graph;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::num::NonZeroU64;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex};
use std::task::Waker;

use super::actor::Actor;
use super::hazard;
use super::mutex::lock;
use crate::diagnostics::store::entry::Call;
use crate::diagnostics::store::records::LockRecords;
use graph::Graph;

/// How many of one actor's holds are followed: the newest. It bounds the work of a request.
const MOST_HOLDS: usize = 32;

static IS_CHECKED: AtomicBool = AtomicBool::new(false);
static CHECKER: LazyLock<Mutex<Checker>> = LazyLock::new(Mutex::default);

/// Starts checking the order in which locks are taken, for the rest of the process.
///
/// From then on, a run that does not hang is enough for [`hazards`](super::hazard::hazards) to
/// list locks that are taken in a ring of orders, and second reads of a lock that is also written.
/// Calling it again does nothing.
///
/// It is meant for tests: every acquisition and release then takes one global mutex.
///
/// # Examples
///
/// ```
/// use herdless::Mutex;
/// use herdless::diagnostics::{check_order, hazards};
///
/// static ACCOUNTS: Mutex<()> = Mutex::new(());
/// static AUDIT: Mutex<()> = Mutex::new(());
///
/// # #[tokio::main] async fn main() {
/// check_order();
///
/// // The two tasks never meet, so this run cannot hang.
/// let pay = async { drop((ACCOUNTS.lock().await, AUDIT.lock().await)) };
/// tokio::spawn(pay).await.unwrap();
/// let review = async { drop((AUDIT.lock().await, ACCOUNTS.lock().await)) };
/// tokio::spawn(review).await.unwrap();
///
/// assert_eq!(hazards().len(), 1);
/// # }
/// ```
pub fn check_order() {
    IS_CHECKED.store(true, Relaxed);
}

#[inline]
pub(super) fn is_checked() -> bool {
    IS_CHECKED.load(Relaxed)
}

/// The low halves of a waker's data and vtable pointers. They tell apart the futures of one actor.
#[derive(Clone, Copy)]
pub(super) struct WakerId(NonZeroU64);

impl WakerId {
    #[inline]
    pub(super) fn of(waker: &Waker) -> Self {
        let data = waker.data().addr() as u64;
        let vtable = std::ptr::from_ref(waker.vtable()).addr() as u32;
        // The vtable is aligned, so its lowest bit is free.
        Self(NonZeroU64::MIN | data << 32 | u64::from(vtable))
    }

    /// Whether the two futures run side by side, so that neither waits under the other's guard.
    ///
    /// In a tokio task, those are the members of a `FuturesUnordered`: their wakers are of one
    /// type, unlike the task's own. On a thread, they are also the tasks of another executor.
    fn is_beside(self, other: Self, actor: &Actor) -> bool {
        let difference = self.0.get() ^ other.0.get();
        let (same_data, same_type) = (difference >> 32 == 0, difference as u32 == 0);
        !same_data && (same_type || actor.thread().is_some())
    }
}

/// A lock's id, and an entry's key in its main table.
type HoldKey = (u64, usize);

struct Hold {
    key: HoldKey,
    /// Unlike the key, it is never used again.
    number: u64,
    call: Call,
    waker: Option<WakerId>,
    has_edges: bool,
}

#[derive(Default)]
struct Checker {
    graph: Graph,
    /// The holds of each actor that has any, oldest first.
    holds: HashMap<Actor, VecDeque<Hold>>,
    holders: BTreeMap<HoldKey, Actor>,
    last_number: u64,
}

impl Checker {
    fn remove(&mut self, key: HoldKey) -> Option<Hold> {
        let holder = self.holders.remove(&key)?;
        let holds = self.holds.get_mut(&holder)?;
        let hold = holds.remove(holds.iter().rposition(|hold| hold.key == key)?);
        if holds.is_empty() {
            self.holds.remove(&holder);
        }
        hold
    }

    /// Ends a hold. If that happens in another actor, the guard has moved, and nobody knows when.
    /// What its first holder asked for meanwhile then proves nothing.
    fn release(&mut self, key: HoldKey, releaser: &Actor) {
        let has_moved = |hold: &Hold| hold.call.actor != *releaser;
        if let Some(hold) = (self.remove(key)).filter(|hold| hold.has_edges && has_moved(hold)) {
            self.graph.remove_edges_of(key.0, hold.number);
            hazard::withdraw(hold.number);
        }
    }
}

/// The current actor makes a request that may wait.
pub(super) fn requested(records: &LockRecords, call: Call, waker: Option<WakerId>) {
    let Checker { graph, holds, .. } = &mut *lock(&CHECKER);
    graph.add_request(records, &call);
    for hold in holds.get_mut(&call.actor).into_iter().flatten() {
        let wakers = hold.waker.zip(waker);
        if !wakers.is_some_and(|(held, asking)| held.is_beside(asking, &call.actor)) {
            let (from, to) = (hold.key.0, records.label().id());
            hold.has_edges |= graph.add_edge((from, &hold.call), (to, &call), hold.number);
        }
    }
}

/// The current actor holds the lock, or now holds it in another role.
pub(super) fn acquired(records: &LockRecords, key: usize, call: Call, waker: Option<WakerId>) {
    let key = (records.label().id(), key);
    let checker = &mut *lock(&CHECKER);
    checker.graph.add_lock(records);
    let earlier = (checker.holders.get(&key) == Some(&call.actor)).then(|| checker.remove(key));
    checker.release(key, &call.actor);
    checker.last_number += 1;
    let (number, has_edges) = match earlier.flatten() {
        Some(earlier) => (earlier.number, earlier.has_edges),
        None => (checker.last_number, false),
    };
    checker.holders.insert(key, call.actor.clone());
    let holds = checker.holds.entry(call.actor.clone()).or_default();
    holds.push_back(Hold {
        key,
        number,
        call,
        waker,
        has_edges,
    });
    if holds.len() > MOST_HOLDS {
        let oldest = holds[0].key;
        checker.remove(oldest);
    }
}

/// The current actor ends an entry, which need not have been a hold.
pub(super) fn released(records: &LockRecords, key: usize) {
    let releaser = Actor::current();
    lock(&CHECKER).release((records.label().id(), key), &releaser);
}

/// Forgets a lock, and the holds of its forgotten guards.
pub(super) fn lock_dropped(records: &LockRecords) {
    let (checker, id) = (&mut *lock(&CHECKER), records.label().id());
    while let Some((&key, _)) = checker.holders.range((id, 0)..=(id, usize::MAX)).next() {
        checker.remove(key);
    }
    checker.graph.remove_lock(id);
}
