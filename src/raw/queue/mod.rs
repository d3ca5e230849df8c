//! Intrusive queues of waiters, and the batches in which they are woken.
//!
//! A node lives in its pinned future. Three rules make it sound for others to point at it:
//!
//! 1. Its cells are touched only under the inner lock of the lock that it waits for.
//! 2. Its owner drops it only after it has an outcome, or has been removed under that inner lock.
//! 3. Whoever publishes its outcome has unlinked it, and touches it no more.

mod batch;
mod closure;
mod node;
mod ring;
mod wakeup;

use std::pin::Pin;
use std::ptr::NonNull;

pub(super) use batch::{Batch, WakerPanic, abort_on_unwind, change_and_wake, transact};
pub(crate) use closure::Closure;
pub(crate) use node::Node;
pub(super) use node::Status;
pub(crate) use wakeup::{BlockedThread, Wakeup};

use super::Stale;
use crate::policy::Ticket;
use ring::{IN_QUEUE, Ring};

/// Waiters of one kind, oldest first. It must sit behind an inner lock.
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
    pub(super) fn iter(&self) -> impl Iterator<Item = &Node> {
        std::iter::successors(self.0.front(), |node| self.0.after(node))
    }

    #[inline]
    pub(super) fn front(&self) -> Option<&Node> {
        self.0.front()
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<Ticket> {
        self.0.front().map(Node::ticket)
    }

    #[inline]
    pub(super) fn newest(&self) -> Option<Ticket> {
        self.0.back().map(Node::ticket)
    }

    #[inline]
    pub(super) fn cursor(&mut self) -> Cursor<'_> {
        Cursor {
            at: self.0.front().map(NonNull::from),
            queue: self,
        }
    }

    pub(super) fn refuse_all(&mut self, batch: &Batch) {
        let mut cursor = self.cursor();
        while cursor.peek().is_some() {
            cursor.serve(Status::Refused, batch);
        }
    }

    /// Adds a waiter at the back.
    ///
    /// # Safety
    ///
    /// `node` is new, and its owner keeps rule 2.
    #[inline]
    pub(super) unsafe fn push(
        &mut self,
        node: Pin<&Node>,
        access: u32,
        ticket: Ticket,
        wakeup: Wakeup,
    ) {
        node.start_waiting(access, ticket, wakeup);
        // SAFETY: a new node is in no ring, and rule 2 keeps it alive and in place while linked.
        unsafe { self.0.push_back(node.get_ref()) };
    }

    /// Moves the newest waiter to the front.
    pub(super) fn promote_newest(&mut self) {
        self.0.rotate_back();
    }

    /// Gives a waiter a new `wakeup`, or publishes its outcome if it has one. One that was woken
    /// to compete goes back to sleep in its place, with one more loss.
    ///
    /// # Safety
    ///
    /// `node` was pushed on this queue.
    pub(super) unsafe fn refresh(&mut self, node: &Node, wakeup: Wakeup) -> Stale {
        match node.status() {
            Status::Waiting | Status::Due | Status::Running => {}
            Status::Retrying => {
                // SAFETY: `&mut self` proves that this queue's lock, which is the node's, is held.
                unsafe { batch::unbatch(node) };
                node.wait_again();
            }
            // SAFETY: the node was pushed on this queue, and its closure is not running.
            _ => return [unsafe { self.remove(node) }, wakeup],
        }
        [node.replace_wakeup(wakeup), Wakeup::NONE]
    }

    /// Takes a node out of its queue and its batch. If it has an outcome, that is published.
    ///
    /// # Safety
    ///
    /// `node` was pushed on this queue, and its closure is not running.
    pub(super) unsafe fn remove(&mut self, node: &Node) -> Wakeup {
        // SAFETY: `&mut self` proves that this queue's lock, which is the node's, is held.
        unsafe { batch::unbatch(node) };
        match node.status() {
            Status::Waiting | Status::Retrying => {
                // SAFETY: with these two, a node is in the queue that it was pushed on.
                unsafe { self.0.remove(node) };
                node.set_status(Status::Unlinked);
            }
            Status::Due | Status::Unlinked => node.set_status(Status::Unlinked),
            status @ (Status::Granted | Status::Refused | Status::Ran) => node.resolve_own(status),
            Status::Running => unreachable!("a running closure is removed"),
        }
        node.replace_wakeup(Wakeup::NONE)
    }
}

/// Serves a queue from its front.
pub(super) struct Cursor<'q> {
    queue: &'q mut Queue,
    at: Option<NonNull<Node>>,
}

impl Cursor<'_> {
    #[inline]
    pub(super) fn peek(&self) -> Option<&Node> {
        // SAFETY: `at` is in the queue, which nobody else can change while it is borrowed.
        self.at.map(|node| unsafe { node.as_ref() })
    }

    /// Moves on, and leaves the current waiter as it is.
    pub(super) fn skip(&mut self) {
        self.at = (self.peek()).and_then(|node| self.queue.0.after(node).map(NonNull::from));
    }

    /// Gives the current waiter `status`, adds it to `batch`, and moves on. With `Retrying` it
    /// keeps its place in the queue.
    #[inline]
    pub(super) fn serve(&mut self, status: Status, batch: &Batch) {
        let Some(node) = self.peek() else { return };
        debug_assert!(node.status() != status, "a waiter is woken twice");
        let next = self.queue.0.after(node).map(NonNull::from);
        node.set_status(status);
        // SAFETY: the node is in this queue, whose inner lock is held and is the batch's too. It
        // may still be in the batch that woke it to compete, but not after `unbatch`.
        unsafe {
            if status != Status::Retrying {
                self.queue.0.remove(node);
            }
            batch::unbatch(node);
            batch.push(node);
        }
        self.at = next;
    }
}
