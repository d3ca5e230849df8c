//! A waiter's place in a queue.

use std::marker::PhantomPinned;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::task::Waker;

use super::batch::Batch;
use super::ring::Links;
use crate::policy::Ticket;
use crate::sys::Cell;
use crate::sys::atomic::AtomicU8;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::trace::WaiterTrace;

/// How a wait ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Granted,
    /// The semaphore was closed.
    Refused,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// In no queue.
    Out,
    /// In its queue, asleep.
    Waiting,
    /// In its queue, and chosen to compete for the lock.
    Competing,
    /// Out of its queue, but perhaps still in a batch.
    Resolved(Outcome),
}

// What the owner can learn without the inner lock.
const NOTHING: u8 = 0;
const COMPETE: u8 = 1;
const GRANTED: u8 = 2;
const REFUSED: u8 = 3;

/// Every field that changes is a cell, so nobody needs a `&mut Node`.
pub(crate) struct Node {
    pub(super) links: [Links; 2],
    /// The batch that will wake this node.
    pub(super) batch: Cell<Option<NonNull<Batch>>>,
    /// Always taken out before the node is done, which spares futures any drop code for it.
    waker: Cell<ManuallyDrop<Option<Waker>>>,
    ticket: Cell<Ticket>,
    want: Cell<u32>,
    losses: Cell<u8>,
    state: Cell<State>,
    signal: AtomicU8,
    tag: WaiterTrace,
    _pinned: PhantomPinned,
}

// SAFETY: the cells are touched only under an inner lock, and a `Waker` is `Send`.
unsafe impl Send for Node {}
// SAFETY: outside `raw`, a shared node offers only loads of its atomic signal.
unsafe impl Sync for Node {}

impl Node {
    #[inline]
    pub(crate) fn new(tag: WaiterTrace) -> Self {
        Self {
            links: [Links::new(), Links::new()],
            batch: Cell::new(None),
            waker: Cell::new(ManuallyDrop::new(None)),
            ticket: Cell::new(Ticket::FIRST),
            want: Cell::new(0),
            losses: Cell::new(0),
            state: Cell::new(State::Out),
            signal: AtomicU8::new(NOTHING),
            tag,
            _pinned: PhantomPinned,
        }
    }

    /// Once this is `Some`, the gate is done with the node.
    #[inline]
    pub(crate) fn outcome(&self) -> Option<Outcome> {
        // Pairs with `publish`: the last holder's writes, and the last use of this node, are over.
        match self.signal.load(Acquire) {
            GRANTED => Some(Outcome::Granted),
            REFUSED => Some(Outcome::Refused),
            _ => None,
        }
    }

    /// Whether the owner has been called, with an outcome or to compete.
    #[inline]
    pub(crate) fn is_called(&self) -> bool {
        self.signal.load(Relaxed) != NOTHING
    }

    /// Whether the owner has been called to compete. Only the owner can end that.
    pub(in crate::raw) fn must_compete(&self) -> bool {
        self.signal.load(Relaxed) == COMPETE
    }

    /// Gives the caller's own node, which nothing points at, its outcome.
    pub(in crate::raw) fn resolve_own(&self, outcome: Outcome) {
        self.set_state(State::Resolved(outcome));
        self.signal.store(self.signal_due(), Relaxed);
    }

    fn signal_due(&self) -> u8 {
        match self.state() {
            State::Out | State::Waiting => NOTHING,
            State::Competing => COMPETE,
            State::Resolved(Outcome::Granted) => GRANTED,
            State::Resolved(Outcome::Refused) => REFUSED,
        }
    }

    /// Tells the owner of the node's state. The owner may free the node before this returns,
    /// which is why it takes no reference.
    ///
    /// # Safety
    ///
    /// The node is alive and in no batch, and the caller has its inner lock.
    pub(super) unsafe fn publish(node: NonNull<Self>) {
        // SAFETY: the node is alive until the store, and only its signal is borrowed by then.
        let (due, signal) = unsafe { (node.as_ref().signal_due(), &(*node.as_ptr()).signal) };
        // Pairs with `outcome`.
        signal.store(due, Release);
    }

    pub(super) fn arm(&self, want: u32, ticket: Ticket, waker: Waker) {
        self.want.set(want);
        self.ticket.set(ticket);
        self.set_state(State::Waiting);
        self.waker.set(ManuallyDrop::new(Some(waker)));
    }

    pub(super) fn lose(&self) {
        self.losses.set(self.losses().saturating_add(1));
        self.set_state(State::Waiting);
        self.signal.store(NOTHING, Relaxed);
    }

    pub(super) fn replace_waker(&self, waker: Option<Waker>) -> Option<Waker> {
        ManuallyDrop::into_inner(self.waker.replace(ManuallyDrop::new(waker)))
    }

    pub(super) fn state(&self) -> State {
        self.state.get()
    }

    pub(super) fn set_state(&self, state: State) {
        self.state.set(state);
        match state {
            State::Waiting => self.tag.queued(),
            State::Competing => self.tag.woken(),
            State::Resolved(Outcome::Granted) => self.tag.granted(),
            State::Resolved(Outcome::Refused) | State::Out => self.tag.left(),
        }
    }

    // These read cells, so they are for use under the inner lock.

    pub(in crate::raw) fn is_competing(&self) -> bool {
        self.state() == State::Competing
    }

    pub(in crate::raw) fn ticket(&self) -> Ticket {
        self.ticket.get()
    }

    pub(in crate::raw) fn want(&self) -> u32 {
        self.want.get()
    }

    pub(in crate::raw) fn losses(&self) -> u8 {
        self.losses.get()
    }
}
