//! A waiter's place in a queue.

use std::marker::PhantomPinned;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::batch::Batch;
use super::closure::Closure;
use super::ring::{IN_SHORTLIST, Links, Ring};
use super::status::Status;
use super::wakeup::{Target, Wakeup};
use crate::policy::Ticket;
use crate::raw::Outcome;
use crate::readers::ReadToken;
use crate::sys::Cell;
use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::park::Parker;
use crate::trace::WaiterTrace;

// The signal is an outcome or `Retrying`, once that has been published, or one of the last three.
const RETRYING: u32 = Status::Retrying as u32;
const GRANTED: u32 = Status::Granted as u32;
const REFUSED: u32 = Status::Refused as u32;
const RAN: u32 = Status::Ran as u32;
const WAITING: u32 = Status::Waiting as u32;
/// As `WAITING`, and the owner may be asleep on the signal.
const PARKED: u32 = u32::MAX;
/// The owner has been woken before its turn, to poll again.
const WOKEN_EARLY: u32 = u32::MAX - 1;

/// Every field that changes is a cell, so nobody needs a `&mut Node`.
pub(crate) struct Node {
    pub(super) links: [Links; 3],
    /// In the newest node of a queue, the queue's shortlist. A lock has no room for it.
    pub(super) shortlist: Ring<IN_SHORTLIST>,
    /// The batch that will wake this node, or run its closure.
    pub(super) batch: Cell<Option<NonNull<Batch>>>,
    /// A waker is always taken out before the node is done, so futures need no drop code for it.
    wakeup: Cell<ManuallyDrop<Wakeup>>,
    closure: Option<NonNull<Closure>>,
    ticket: Cell<Ticket>,
    /// The lock's own note of what the waiter asks for.
    access: Cell<u32>,
    /// What the owner can learn without the inner lock.
    signal: AtomicU32,
    status: Cell<Status>,
    /// How many races for the lock it has lost.
    pub(in crate::raw) losses: Cell<u8>,
    /// How often an upgradable reader was in its way when its turn came.
    pub(in crate::raw) passes: Cell<u8>,
    /// Whether it was waiting when some thread began to run closures.
    pub(in crate::raw) was_found: Cell<bool>,
    pub(super) is_shortlisted: Cell<bool>,
    pub(super) trace: WaiterTrace,
    _pinned: PhantomPinned,
}

// SAFETY: the cells are touched only under an inner lock. A `Waker` is `Send`, and whoever makes a
// node with a closure vouches that any thread may run it.
unsafe impl Send for Node {}
// SAFETY: outside `raw`, a shared node offers only its atomic signal and its constant fields.
unsafe impl Sync for Node {}

/// What is left to do, outside the inner lock, to wake a node's owner.
pub(super) enum Wake {
    Task(Waker),
    /// The signal may have been freed.
    Thread(Parker, *const AtomicU32),
}

impl Node {
    #[inline]
    pub(crate) fn new(trace: WaiterTrace, closure: Option<NonNull<Closure>>) -> Self {
        Self {
            links: [Links::new(), Links::new(), Links::new()],
            shortlist: Ring::new(),
            batch: Cell::new(None),
            wakeup: Cell::new(ManuallyDrop::new(Wakeup::NONE)),
            closure,
            ticket: Cell::new(Ticket::FIRST),
            access: Cell::new(0),
            signal: AtomicU32::new(WAITING),
            losses: Cell::new(0),
            passes: Cell::new(0),
            was_found: Cell::new(false),
            is_shortlisted: Cell::new(false),
            status: Cell::new(Status::Unlinked),
            trace,
            _pinned: PhantomPinned,
        }
    }

    /// Once this is `Some`, the lock is done with the node.
    #[inline]
    pub(crate) fn outcome(&self) -> Option<Outcome> {
        // Pairs with `publish`: the last holder's writes, and the last use of this node, are over.
        match self.signal.load(Acquire) {
            GRANTED => Some(Outcome::Granted(ReadToken::COUNTED)),
            REFUSED => Some(Outcome::Refused),
            RAN => Some(Outcome::Ran),
            _ => None,
        }
    }

    /// Whether the owner has been woken, and should poll.
    #[inline]
    pub(crate) fn is_woken(&self) -> bool {
        !matches!(self.signal.load(Relaxed), WAITING | PARKED)
    }

    /// Puts the owner's thread to sleep until it is woken. It may return early.
    pub(crate) fn park(&self, parker: Parker, timeout: Option<Duration>) {
        let parked = (self.signal).compare_exchange(WAITING, PARKED, Relaxed, Relaxed);
        if matches!(parked, Ok(_) | Err(PARKED)) {
            parker.park(&self.signal, PARKED, timeout);
        }
    }

    /// Whether the owner has been woken to compete.
    pub(in crate::raw) fn must_retry(&self) -> bool {
        self.signal.load(Relaxed) == RETRYING
    }

    #[inline]
    pub(crate) fn closure(&self) -> Option<NonNull<Closure>> {
        self.closure
    }

    /// Gives the caller's own node, which nothing points at, its outcome.
    pub(in crate::raw) fn resolve_own(&self, status: Status) {
        if self.status() != status {
            self.set_status(status);
        }
        self.signal.store(status as u32, Relaxed);
    }

    /// Tells the owner the node's status. The owner may free the node before this returns, which
    /// is why it takes no reference.
    ///
    /// # Safety
    ///
    /// The node is alive, and the caller has its inner lock. With an outcome, it is in no batch.
    #[inline]
    pub(super) unsafe fn publish(node: NonNull<Self>) -> Option<Wake> {
        // SAFETY: the node is alive until the signal changes, and only that is borrowed by then.
        let (this, signal) = unsafe { (node.as_ref(), &raw const (*node.as_ptr()).signal) };
        let status = match this.status() {
            status if status.is_outcome() || status == Status::Retrying => status as u32,
            _ => WOKEN_EARLY,
        };
        if let Some(parker) = this.with_thread(|thread| thread.parker) {
            // SAFETY: as above. The swap pairs with `outcome`.
            let was_parked = unsafe { (*signal).swap(status, Release) } == PARKED;
            return was_parked.then_some(Wake::Thread(parker, signal));
        }
        let wakeup = this.replace_wakeup(Wakeup::NONE);
        // SAFETY: as above. The store pairs with `outcome`.
        unsafe { (*signal).store(status, Release) };
        match wakeup.0 {
            Target::Task(waker) => Some(Wake::Task(waker)),
            Target::Thread(_) => None,
        }
    }
}

// These touch cells, so they are for use under the inner lock.
impl Node {
    #[inline]
    pub(super) fn start_waiting(&self, access: u32, ticket: Ticket, wakeup: Wakeup) {
        self.access.set(access);
        self.ticket.set(ticket);
        self.set_status(Status::Waiting);
        self.wakeup.set(ManuallyDrop::new(wakeup));
    }

    /// Forgets that the owner, which has no outcome, was woken.
    pub(in crate::raw) fn wait_again(&self) {
        if self.status() == Status::Retrying {
            self.losses.set(self.losses.get().saturating_add(1));
            self.set_status(Status::Waiting);
        }
        self.signal.store(WAITING, Relaxed);
    }

    #[inline]
    pub(in crate::raw) fn replace_wakeup(&self, wakeup: Wakeup) -> Wakeup {
        ManuallyDrop::into_inner(self.wakeup.replace(ManuallyDrop::new(wakeup)))
    }

    #[inline]
    fn with_thread<R>(&self, get: impl FnOnce(&super::BlockedThread) -> R) -> Option<R> {
        let wakeup = self.wakeup.replace(ManuallyDrop::new(Wakeup::NONE));
        let result = match wakeup.0 {
            // SAFETY: `Wakeup::thread` requires that it lives until the node has its outcome.
            Target::Thread(thread) => thread.map(|thread| get(unsafe { thread.as_ref() })),
            Target::Task(_) => None,
        };
        self.wakeup.set(wakeup);
        result
    }

    pub(in crate::raw) fn is_task(&self) -> bool {
        self.with_thread(|_| ()).is_none()
    }

    /// See [`BlockedThread`](super::BlockedThread). A task is never overdue.
    #[inline]
    pub(in crate::raw) fn overdue_at(&self) -> Option<Instant> {
        self.with_thread(|thread| thread.overdue_at)?
    }

    #[inline]
    pub(in crate::raw) fn status(&self) -> Status {
        self.status.get()
    }

    #[inline]
    pub(super) fn set_status(&self, status: Status) {
        let old = self.status.replace(status);
        debug_assert!(
            old.may_become(status),
            "a waiter goes from {old:?} to {status:?}"
        );
        match status {
            Status::Granted | Status::Due if matches!(old, Status::Due | Status::Deferred) => {}
            Status::Waiting => self.trace.queued(),
            Status::Retrying => self.trace.woken(),
            Status::Granted | Status::Due => self.trace.granted(),
            Status::Deferred | Status::Running => {}
            Status::Ran => self.trace.finished(),
            Status::Refused | Status::Unlinked => self.trace.left(),
        }
    }

    #[inline]
    pub(in crate::raw) fn ticket(&self) -> Ticket {
        self.ticket.get()
    }

    #[inline]
    pub(in crate::raw) fn access(&self) -> u32 {
        self.access.get()
    }
}
