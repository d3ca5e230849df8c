//! A circular doubly linked list of nodes, whose handle is one pointer.

use std::ptr::{self, NonNull};

use super::node::Node;
use crate::sys::Cell;

// Which of a node's pairs of links a ring uses.
pub(super) const IN_QUEUE: usize = 0;
pub(super) const IN_BATCH: usize = 1;
pub(super) const IN_SHORTLIST: usize = 2;

/// A node's neighbours. They mean something only while it is in a ring.
pub(super) struct Links {
    previous: Cell<NonNull<Node>>,
    next: Cell<NonNull<Node>>,
}

impl Links {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            previous: Cell::new(NonNull::dangling()),
            next: Cell::new(NonNull::dangling()),
        }
    }
}

/// Every node in a ring is alive and pinned, and the ring is used under one inner lock.
///
/// The handle points at the back, whose `next` is the front. The front's `previous` is left stale,
/// so that adding and removing each touch one other node, which is likely a cache miss.
pub(super) struct Ring<const PAIR: usize> {
    back: std::cell::Cell<Option<NonNull<Node>>>,
}

impl<const PAIR: usize> Ring<PAIR> {
    pub(super) const fn new() -> Self {
        Self {
            back: std::cell::Cell::new(None),
        }
    }

    /// Follows this ring's handle, a member's `next`, or the `previous` of any member but the front.
    fn member(&self, node: NonNull<Node>) -> &Node {
        // SAFETY: such a pointer leads to a member, and members are alive.
        unsafe { node.as_ref() }
    }

    pub(super) fn back(&self) -> Option<&Node> {
        self.back.get().map(|back| self.member(back))
    }

    pub(super) fn front(&self) -> Option<&Node> {
        Some(self.member(self.back()?.links[PAIR].next.get()))
    }

    /// The member behind `node`, which is a member.
    pub(super) fn after(&self, node: &Node) -> Option<&Node> {
        (Some(node.into()) != self.back.get()).then(|| self.member(node.links[PAIR].next.get()))
    }

    /// The members, from the back to the front.
    pub(super) fn iter_back(&self) -> impl Iterator<Item = &Node> {
        std::iter::successors(self.back(), |&node| {
            (!ptr::eq(node, self.front()?)).then(|| self.member(node.links[PAIR].previous.get()))
        })
    }

    /// Moves all members to `empty`.
    pub(super) fn move_to(&self, empty: &Self) {
        empty.back.set(self.back.take());
    }

    /// Makes the back the front.
    pub(super) fn rotate_back(&self) {
        if let (Some(front), Some(back)) = (self.front(), self.back()) {
            front.links[PAIR].previous.set(back.into());
            self.back.set(Some(back.links[PAIR].previous.get()));
        }
    }

    /// # Safety
    ///
    /// `node` is in no ring of this kind, and stays alive and in place until it is removed.
    pub(super) unsafe fn push_back(&self, node: &Node) {
        let links = &node.links[PAIR];
        match self.back() {
            Some(back) => {
                links.previous.set(back.into());
                links.next.set(back.links[PAIR].next.replace(node.into()));
            }
            None => links.next.set(node.into()),
        }
        self.back.set(Some(node.into()));
    }

    /// # Safety
    ///
    /// `node` is a member.
    pub(super) unsafe fn remove(&self, node: &Node) {
        let Some(back) = self.back() else { return };
        let (links, is_back) = (&node.links[PAIR], ptr::eq(node, back));
        let next = links.next.get();
        if back.links[PAIR].next.get() != node.into() {
            let previous = links.previous.get();
            self.member(previous).links[PAIR].next.set(next);
            if is_back {
                self.back.set(Some(previous));
            } else {
                self.member(next).links[PAIR].previous.set(previous);
            }
        } else if is_back {
            self.back.set(None);
        } else {
            back.links[PAIR].next.set(next);
        }
    }
}
