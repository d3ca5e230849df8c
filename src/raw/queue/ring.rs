//! A circular doubly linked list of nodes, whose handle is one pointer.

use std::ptr::NonNull;

use super::Node;
use crate::sys::Cell;

// Which of a node's two pairs of links a ring uses.
pub(super) const IN_QUEUE: usize = 0;
pub(super) const IN_BATCH: usize = 1;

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
pub(super) struct Ring<const PAIR: usize> {
    head: std::cell::Cell<Option<NonNull<Node>>>,
}

impl<const PAIR: usize> Ring<PAIR> {
    pub(super) const fn new() -> Self {
        Self {
            head: std::cell::Cell::new(None),
        }
    }

    /// Follows a pointer that was read from this ring's head or from a member's links.
    fn member(&self, node: NonNull<Node>) -> &Node {
        // SAFETY: such a pointer leads to a member, and members are alive.
        unsafe { node.as_ref() }
    }

    pub(super) fn front(&self) -> Option<&Node> {
        self.head.get().map(|head| self.member(head))
    }

    pub(super) fn back(&self) -> Option<&Node> {
        Some(self.member(self.front()?.links[PAIR].previous.get()))
    }

    /// The member behind `node`, which is a member.
    pub(super) fn after(&self, node: &Node) -> Option<&Node> {
        let next = node.links[PAIR].next.get();
        (Some(next) != self.head.get()).then(|| self.member(next))
    }

    /// Makes the back the front.
    pub(super) fn rotate_back(&self) {
        self.head.set(self.back().map(NonNull::from));
    }

    fn connect(first: &Node, second: &Node) {
        first.links[PAIR].next.set(second.into());
        second.links[PAIR].previous.set(first.into());
    }

    /// # Safety
    ///
    /// `node` is in no ring of this kind, and stays alive and in place until it is removed.
    pub(super) unsafe fn push_back(&self, node: &Node) {
        if let (Some(front), Some(back)) = (self.front(), self.back()) {
            Self::connect(back, node);
            Self::connect(node, front);
        } else {
            Self::connect(node, node);
            self.head.set(Some(node.into()));
        }
    }

    /// # Safety
    ///
    /// `node` is a member.
    pub(super) unsafe fn remove(&self, node: &Node) {
        let links = &node.links[PAIR];
        if self.head.get() == Some(node.into()) {
            self.head.set(self.after(node).map(NonNull::from));
        }
        Self::connect(
            self.member(links.previous.get()),
            self.member(links.next.get()),
        );
    }
}
