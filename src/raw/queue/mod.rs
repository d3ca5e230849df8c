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
mod status;
#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests;
mod wakeup;

use std::pin::Pin;
use std::ptr::NonNull;

pub(crate) use batch::drop_quietly;
pub(super) use batch::{Batch, WakerPanic, abort_on_unwind, change_and_wake, transact};
pub(super) use closure::may_start_closure;
pub(crate) use closure::{Closure, ClosureDeadline};
pub(crate) use node::Node;
pub(super) use status::Status;
pub(crate) use wakeup::{BlockedThread, Wakeup};

use super::Stale;
use crate::policy::Ticket;
use ring::{IN_QUEUE, IN_SHORTLIST, Ring};

/// Waiters of one kind, oldest first. It must sit behind an inner lock.
///
/// Those that may be picked out of turn are on a shortlist too, so that this takes no search. Under
/// `Barging` they are the blocked threads, which can become overdue. Otherwise they are the tasks
/// that have not yet been woken early.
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

    pub(super) fn iter_back(&self) -> impl Iterator<Item = &Node> {
        self.0.iter_back()
    }

    #[inline]
    pub(super) fn first_shortlisted(&self) -> Option<&Node> {
        self.0.back()?.shortlist.front()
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

    pub(super) fn cursor_at_first_shortlisted(&mut self) -> Cursor<'_> {
        Cursor {
            at: self.first_shortlisted().map(NonNull::from),
            queue: self,
        }
    }

    pub(super) fn refuse_all(&mut self, batch: &Batch) {
        let mut cursor = self.cursor();
        while cursor.peek().is_some() {
            cursor.serve(Status::Refused, batch);
        }
    }

    /// Makes a change to the ring, and keeps the shortlist in the node at its back.
    #[inline]
    fn relink(&self, change: impl FnOnce(&Ring<IN_SHORTLIST>)) {
        let shortlist = Ring::new();
        self.0
            .back()
            .inspect(|back| back.shortlist.move_to(&shortlist));
        change(&shortlist);
        self.0
            .back()
            .inspect(|back| shortlist.move_to(&back.shortlist));
    }

    /// # Safety
    ///
    /// `node` is in no queue, and its owner keeps rule 2.
    #[inline]
    unsafe fn link(&self, node: &Node, is_shortlisted: bool) {
        node.is_shortlisted.set(is_shortlisted);
        // SAFETY: it is in neither ring, and rule 2 keeps it alive and in place while linked.
        self.relink(|shortlist| unsafe {
            self.0.push_back(node);
            if is_shortlisted {
                shortlist.push_back(node);
            }
        });
    }

    /// # Safety
    ///
    /// `node` is in this queue.
    #[inline]
    unsafe fn unlink(&self, node: &Node) {
        // SAFETY: the flag says whether it is on this queue's shortlist.
        self.relink(|shortlist| unsafe {
            self.0.remove(node);
            if node.is_shortlisted.get() {
                shortlist.remove(node);
            }
        });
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
        is_shortlisted: bool,
    ) {
        node.start_waiting(access, ticket, wakeup);
        // SAFETY: a new node is in no queue.
        unsafe { self.link(node.get_ref(), is_shortlisted) };
    }

    /// Moves the newest waiter to the front.
    pub(super) fn promote_newest(&mut self) {
        self.relink(|_| self.0.rotate_back());
    }

    /// Moves a batch of closures back to the front of this queue.
    ///
    /// # Safety
    ///
    /// They were served from this queue.
    pub(super) unsafe fn defer(&mut self, closures: &Batch) {
        while let Some(node) = closures.0.back() {
            // SAFETY: `&mut self` proves that the inner lock is held. A due node is in no queue.
            unsafe {
                batch::unbatch(node);
                self.link(node, false);
            }
            node.set_status(Status::Deferred);
            self.promote_newest();
        }
    }

    /// Wakes every waiter that is asleep, and leaves it in its place.
    pub(super) fn wake_all(&mut self, wakes: &Batch) {
        for node in self.iter().filter(|node| is_asleep(node)) {
            // SAFETY: it is in no batch, and `&mut self` proves that the inner lock is held.
            unsafe { wakes.push(node) };
        }
    }

    /// Takes the newest waiter off the shortlist, since its turn is furthest off, and wakes it in
    /// its place. Returns whether it did.
    pub(super) fn wake_one_early(&mut self, wakes: &Batch) -> bool {
        let Some(shortlist) = self.0.back().map(|back| &back.shortlist) else {
            return false;
        };
        let Some(node) = shortlist.back() else {
            return false;
        };
        let must_wake = is_asleep(node);
        node.is_shortlisted.set(false);
        // SAFETY: it is a member. Asleep, it is in no batch, and `&mut self` proves that the inner
        // lock is held.
        unsafe {
            shortlist.remove(node);
            if must_wake {
                wakes.push(node);
            }
        }
        must_wake
    }

    /// Gives a waiter a new `wakeup`, or publishes its outcome if it has one. One that was woken
    /// goes back to sleep in its place. One whose closure is due takes the lock, to run it itself.
    ///
    /// # Safety
    ///
    /// `node` was pushed on this queue.
    pub(super) unsafe fn refresh(&mut self, node: &Node, wakeup: Wakeup) -> Stale {
        // SAFETY: `&mut self` proves that this queue's lock, which is the node's, is held.
        unsafe { batch::unbatch(node) };
        match node.status() {
            Status::Due => node.resolve_own(Status::Granted),
            status if status.is_outcome() => node.resolve_own(status),
            _ => {
                node.wait_again();
                return [node.replace_wakeup(wakeup), Wakeup::NONE];
            }
        }
        [node.replace_wakeup(Wakeup::NONE), wakeup]
    }

    /// Takes a node out of its queue and its batch. If it has an outcome, that is published.
    ///
    /// # Safety
    ///
    /// `node` was pushed on this queue, and its closure is not running.
    pub(super) unsafe fn remove(&mut self, node: &Node) -> Wakeup {
        // SAFETY: `&mut self` proves that this queue's lock, which is the node's, is held. The
        // status says whether the node is still in the queue that it was pushed on.
        unsafe {
            batch::unbatch(node);
            if node.status().is_in_queue() {
                self.unlink(node);
            }
        }
        match node.status() {
            Status::Unlinked => {}
            status if status.is_outcome() => node.resolve_own(status),
            _ => node.set_status(Status::Unlinked),
        }
        node.replace_wakeup(Wakeup::NONE)
    }
}

/// Whether nobody has woken a queued node, or is about to.
fn is_asleep(node: &Node) -> bool {
    !node.is_woken() && node.batch.get().is_none()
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

    /// Gives the current waiter `status`, adds it to `batch`, and moves on. With `Retrying` it
    /// keeps its place in the queue.
    #[inline]
    pub(super) fn serve(&mut self, status: Status, batch: &Batch) {
        let Some(node) = self.peek() else { return };
        let next = self.queue.0.after(node).map(NonNull::from);
        node.set_status(status);
        // SAFETY: the node is in this queue, whose inner lock is held and is the batch's too. It
        // may still be in the batch of an earlier wake-up, but not after `unbatch`.
        unsafe {
            if status != Status::Retrying {
                self.queue.unlink(node);
            }
            batch::unbatch(node);
            batch.push(node);
        }
        self.at = next;
    }
}
