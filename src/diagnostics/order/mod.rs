//! Checks the order in which locks are taken, after the Linux kernel's lockdep.
//!
//! This file follows what each actor holds. A request made under a hold becomes an edge of the
//! `graph`, which looks for rings.

mod graph;
mod poller;

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::actor::Actor;
use super::hazard;
use super::mutex::{Mutex, lock};
use super::store::entries::Key;
use super::store::entry::Call;
use super::store::records::LockRecords;
use super::store::setup::Setup;
use crate::kind::Kind;
use graph::{Graph, Mode, Use};
pub(super) use poller::Poller;

/// How many of one actor's holds are followed: the newest. It bounds the work of a request.
const MOST_HOLDS: usize = 32;

static IS_CHECKED: AtomicBool = AtomicBool::new(false);
pub(super) static CHECKER: Mutex<Checker> = Mutex::new(Checker {
    orders: Orders {
        of_locks: Graph::new(),
        of_classes: Graph::new(),
        is_by_class: false,
    },
    holds: FxHashMap::with_hasher(FxBuildHasher),
    holders: BTreeMap::new(),
    last_number: 0,
});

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

/// As [`check_order`], and also finds rings among classes of locks, as the Linux kernel's lockdep
/// does.
///
/// A lock's class is its name, or else the place where it was made. So two tests that each make
/// their own locks, and take them in opposite orders, are a hazard although the locks never live
/// together. Two locks of one class that are taken together are judged as by `check_order` alone.
///
/// Locks with different jobs that come from one line, as through a wrapper's constructor, can form
/// a ring that no run could. Give them names.
///
/// # Examples
///
/// ```
/// use herdless::Mutex;
/// use herdless::diagnostics::{check_order_by_class, hazards};
///
/// check_order_by_class();
/// let new_bank = || (Mutex::new("accounts"), Mutex::new("audit"));
///
/// let (accounts, audit) = new_bank();
/// drop((accounts.lock_blocking(), audit.lock_blocking()));
/// let (accounts, audit) = new_bank();
/// drop((audit.lock_blocking(), accounts.lock_blocking()));
///
/// assert_eq!(hazards().len(), 1);
/// ```
pub fn check_order_by_class() {
    lock(&CHECKER).orders.is_by_class = true;
    check_order();
}

#[inline]
pub(super) fn is_checked() -> bool {
    IS_CHECKED.load(Relaxed)
}

/// A lock's id, and an entry's key in its main table.
type HoldKey = (u64, Key);

/// A request, or the hold that it has become.
struct Acquisition {
    setup: &'static Setup,
    of: Use,
    poller: Option<Poller>,
}

impl Acquisition {
    fn new(records: &LockRecords, call: Call, poller: Option<Poller>) -> Self {
        let (setup, subject) = (records.setup, records.subject());
        let of = Use { subject, call };
        Self { setup, of, poller }
    }

    fn lock(&self) -> u64 {
        self.of.subject.lock.id()
    }
}

struct Hold {
    key: HoldKey,
    /// Unlike the key, it is never used again.
    number: u64,
    /// It made no request that could wait.
    was_tried: bool,
    it: Acquisition,
}

struct Orders {
    of_locks: Graph,
    /// It has nodes for all classes, and edges once `is_by_class` is set.
    of_classes: Graph,
    is_by_class: bool,
}

impl Orders {
    fn add_lock(&mut self, it: &Acquisition) {
        self.of_locks.add_node(it.lock(), it.setup.policy);
        self.of_classes.add_node(it.setup.class, it.setup.policy);
    }

    /// Notes that the actor of `hold` asks for `next`, or releases it, unless the two belong to
    /// futures that run side by side.
    fn add_edge(&mut self, Hold { it, number, .. }: &Hold, next: &Acquisition, wanted: Mode) {
        let pollers = it.poller.zip(next.poller);
        if pollers.is_some_and(|(held, asking)| held.is_beside(asking, &it.of.call, &next.of.call))
        {
            return;
        }
        (self.of_locks).add_edge(
            (it.lock(), &it.of),
            (next.lock(), &next.of),
            wanted,
            *number,
        );
        let (from, to) = (it.setup.class, next.setup.class);
        if self.is_by_class && from != to {
            (self.of_classes).add_edge((from, &it.of), (to, &next.of), wanted, *number);
        }
    }

    /// Forgets what was asked for under a hold, and the hazards that rest on that.
    fn withdraw(&mut self, Hold { it, number, .. }: &Hold) {
        let had_edges = self.of_locks.remove_edges_of(it.lock(), *number);
        if self.of_classes.remove_edges_of(it.setup.class, *number) || had_edges {
            hazard::withdraw(*number);
        }
    }
}

pub(super) struct Checker {
    orders: Orders,
    /// The holds of each actor that has any, oldest first.
    holds: FxHashMap<Actor, VecDeque<Hold>>,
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
}

/// The current actor makes a request that may wait.
pub(super) fn requested(records: &LockRecords, call: Call, poller: Option<Poller>) {
    let request = Acquisition::new(records, call, poller);
    let Checker { orders, holds, .. } = &mut *lock(&CHECKER);
    orders.add_lock(&request);
    orders.of_locks.add_request(request.lock(), &request.of);
    (orders.of_classes).add_request(request.setup.class, &request.of);
    for hold in holds.get(&request.of.call.actor).into_iter().flatten() {
        orders.add_edge(hold, &request, Mode::of(&request.of.call));
    }
}

/// The current actor holds the lock, or now holds it in another role.
pub(super) fn acquired(
    records: &LockRecords,
    key: Key,
    call: Call,
    poller: Option<Poller>,
    was_tried: bool,
) {
    let (actor, it) = (call.actor.clone(), Acquisition::new(records, call, poller));
    let (key, checker) = ((it.lock(), key), &mut *lock(&CHECKER));
    checker.orders.add_lock(&it);
    checker.last_number += 1;
    let mut number = checker.last_number;
    match checker.remove(key) {
        Some(earlier) if earlier.it.of.call.actor == actor => number = earlier.number,
        Some(moved) => checker.orders.withdraw(&moved),
        None => {}
    }
    checker.holders.insert(key, actor.clone());
    let holds = checker.holds.entry(actor).or_default();
    holds.push_back(Hold {
        key,
        number,
        was_tried,
        it,
    });
    if holds.len() > MOST_HOLDS {
        let oldest = holds[0].key;
        checker.remove(oldest);
    }
}

/// The current actor ends an entry, which need not have been a hold.
pub(super) fn released(records: &LockRecords, key: Key) {
    let (releaser, checker) = (Actor::current(), &mut *lock(&CHECKER));
    let Some(ended) = checker.remove((records.label().id(), key)) else {
        return;
    };
    let others = checker.holds.get(&releaser).into_iter().flatten();
    // Nobody knows when a guard moved, so what its first holder asked for meanwhile proves nothing.
    let has_moved = ended.it.of.call.actor != releaser;
    // Nor does a future that seemed to run inside this one, if it outlasts this guard.
    let was_sibling = |other: &Hold| {
        let pollers = ended.it.poller.zip(other.it.poller);
        other.number > ended.number && pollers.is_some_and(|(this, other)| this.is_like(other))
    };
    if has_moved || others.clone().any(was_sibling) {
        checker.orders.withdraw(&ended);
    }
    // The release may run closures under the other holds. Under an older one, the request for this
    // lock has already said as much.
    if records.kind() != Kind::Semaphore {
        for other in others.filter(|it| has_moved || ended.was_tried || it.number > ended.number) {
            checker.orders.add_edge(other, &ended.it, Mode::Release);
        }
    }
}

/// Forgets a lock, and the holds of its forgotten guards.
pub(super) fn lock_dropped(records: &LockRecords) {
    let (checker, id) = (&mut *lock(&CHECKER), records.label().id());
    while let Some((&key, _)) = checker.holders.range((id, 0)..=(id, Key::MAX)).next() {
        checker.remove(key);
    }
    checker.orders.of_locks.remove_node(id);
}
