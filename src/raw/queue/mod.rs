//! Intrusive queues of waiters, and the batches in which they are woken.
//!
//! A node lives in its pinned future. Three rules make it sound for others to point at it:
//!
//! 1. Its cells are touched only under the inner lock of the gate that it joined.
//! 2. Its owner drops it only after it has an outcome or has left under that lock.
//! 3. Whoever publishes its outcome has unlinked it, and touches it no more.

mod batch;
mod node;
mod ring;

use std::pin::Pin;
use std::ptr::NonNull;
use std::task::Waker;

pub(super) use batch::{Batch, Done, transact};
pub(crate) use node::{Node, Outcome};

use super::StaleWakers;
use crate::policy::Ticket;
use node::State;
use ring::{IN_QUEUE, Ring};

/// Waiters of one kind, oldest first. It must sit behind the inner lock of its gate.
pub(super) struct Queue(Ring<IN_QUEUE>);

// SAFETY: the nodes that a queue points at are touched only under the lock around it (rule 1).
unsafe impl Send for Queue {}

impl Queue {
    pub(super) const fn new() -> Self {
        Self(Ring::new())
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.back().is_none()
    }

    #[inline]
    pub(super) fn has_several(&self) -> bool {
        (self.0.front()).is_some_and(|front| self.0.after(front).is_some())
    }

    /// Walks the queue, so it is for reports only.
    pub(super) fn len(&self) -> usize {
        std::iter::successors(self.0.front(), |node| self.0.after(node)).count()
    }

    pub(super) fn front(&self) -> Option<&Node> {
        self.0.front()
    }

    pub(super) fn oldest(&self) -> Option<Ticket> {
        self.0.front().map(Node::ticket)
    }

    pub(super) fn newest(&self) -> Option<Ticket> {
        self.0.back().map(Node::ticket)
    }

    pub(super) fn cursor(&mut self) -> Cursor<'_> {
        Cursor {
            at: self.0.front().map(NonNull::from),
            queue: self,
        }
    }

    pub(super) fn refuse_all(&mut self, batch: &Batch) {
        let mut cursor = self.cursor();
        while cursor.peek().is_some() {
            cursor.resolve(Outcome::Refused, batch);
        }
    }

    /// Adds a waiter at the back. `want` is the gate's own note of what it asks for.
    ///
    /// # Safety
    ///
    /// `node` is new, and its owner keeps rule 2.
    pub(super) unsafe fn push(
        &mut self,
        node: Pin<&Node>,
        want: u32,
        ticket: Ticket,
        waker: Waker,
    ) {
        node.arm(want, ticket, waker);
        // SAFETY: a new node is in no ring, and it stays alive and in place while linked.
        unsafe { self.0.push_back(node.get_ref()) };
    }

    /// Moves the newest waiter to the front.
    pub(super) fn promote_newest(&mut self) {
        self.0.rotate_back();
    }

    /// Has a waiter that is still queued wake `waker`, or finishes one that has been resolved.
    /// One that was woken to compete goes back to sleep in its place, with one more loss.
    ///
    /// # Safety
    ///
    /// `node` was pushed on this queue.
    pub(super) unsafe fn refresh(&mut self, node: &Node, waker: Waker) -> StaleWakers {
        match node.state() {
            State::Waiting => {}
            State::Competing => {
                // SAFETY: the caller has this queue's lock, which is the node's.
                unsafe { batch::withdraw(node) };
                node.lose();
            }
            // SAFETY: the caller's promise.
            State::Out | State::Resolved(_) => return [unsafe { self.remove(node) }, Some(waker)],
        }
        [node.replace_waker(Some(waker)), None]
    }

    /// Takes a node out of everything. If it had been resolved, its outcome is published.
    ///
    /// # Safety
    ///
    /// `node` was pushed on this queue.
    pub(super) unsafe fn remove(&mut self, node: &Node) -> Option<Waker> {
        // SAFETY: the caller has this queue's lock, which is the node's.
        unsafe { batch::withdraw(node) };
        match node.state() {
            State::Waiting | State::Competing => {
                // SAFETY: in these states the node is in the queue that it was pushed on.
                unsafe { self.0.remove(node) };
                node.set_state(State::Out);
            }
            State::Resolved(outcome) => node.resolve_own(outcome),
            State::Out => {}
        }
        node.replace_waker(None)
    }
}

/// Serves a queue from its front.
pub(super) struct Cursor<'q> {
    queue: &'q mut Queue,
    at: Option<NonNull<Node>>,
}

impl Cursor<'_> {
    pub(super) fn peek(&self) -> Option<&Node> {
        // SAFETY: `at` is in the queue, which nobody else can change while it is borrowed.
        self.at.map(|node| unsafe { node.as_ref() })
    }

    /// Unlinks the current waiter with its outcome, has it woken, and moves on.
    pub(super) fn resolve(&mut self, outcome: Outcome, batch: &Batch) {
        self.serve(State::Resolved(outcome), batch);
    }

    /// Has the current waiter woken to compete, leaves it in its place, and moves on.
    pub(super) fn wake_to_retry(&mut self, batch: &Batch) {
        self.serve(State::Competing, batch);
    }

    fn serve(&mut self, state: State, batch: &Batch) {
        let Some(node) = self.peek() else { return };
        assert!(node.state() == State::Waiting, "a waiter is served twice");
        let next = self.queue.0.after(node).map(NonNull::from);
        if state != State::Competing {
            // SAFETY: the node is in this queue.
            unsafe { self.queue.0.remove(node) };
        }
        node.set_state(state);
        // SAFETY: a waiting node is in no batch, and a gate has one inner lock for both.
        unsafe { batch.push(node) };
        self.at = next;
    }
}
