//! The waiters of a reader-writer lock, by kind.

use std::pin::Pin;

use super::state::Access;
use crate::policy::Ticket;
use crate::raw::queue::{Node, Queue, Wakeup};

pub(super) struct Queues {
    pub(super) readers: Queue,
    pub(super) upgradables: Queue,
    /// An upgrade waits at the front of these.
    pub(super) writers: Queue,
}

impl Queues {
    pub(super) const fn new() -> Self {
        Self {
            readers: Queue::new(),
            upgradables: Queue::new(),
            writers: Queue::new(),
        }
    }

    fn oldest(&self) -> Option<Ticket> {
        let reader = Ticket::older(self.readers.oldest(), self.upgradables.oldest());
        Ticket::older(reader, self.writers.oldest())
    }

    fn newest(&self) -> Option<Ticket> {
        let reader = Ticket::newer(self.readers.newest(), self.upgradables.newest());
        Ticket::newer(reader, self.writers.newest())
    }

    pub(super) fn of(&mut self, access: Access) -> &mut Queue {
        match access {
            Access::Read => &mut self.readers,
            Access::Upgradable => &mut self.upgradables,
            Access::Write | Access::Upgrade => &mut self.writers,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.readers.is_empty() && self.upgradables.is_empty() && self.writers.is_empty()
    }

    pub(super) fn has_only_writers(&self) -> bool {
        self.readers.is_empty() && self.upgradables.is_empty() && !self.writers.is_empty()
    }

    pub(super) fn has_shortlisted(&mut self) -> bool {
        self.all()
            .iter()
            .any(|queue| queue.first_shortlisted().is_some())
    }

    pub(super) fn all(&mut self) -> [&mut Queue; 3] {
        [&mut self.writers, &mut self.readers, &mut self.upgradables]
    }

    /// Gives a request its place: first if it is an upgrade, and last otherwise.
    ///
    /// # Safety
    ///
    /// As for [`Queue::push`].
    #[inline]
    pub(super) unsafe fn push(
        &mut self,
        access: Access,
        node: Pin<&Node>,
        wakeup: Wakeup,
        is_shortlisted: bool,
    ) {
        let ticket = match access {
            Access::Upgrade => Ticket::before(self.oldest()),
            _ => Ticket::after(self.newest()),
        };
        // SAFETY: `Queue::push` has the same contract.
        unsafe {
            self.of(access)
                .push(node, access as u32, ticket, wakeup, is_shortlisted)
        };
        if access == Access::Upgrade {
            self.writers.promote_newest();
        }
    }

    pub(super) fn upgrade_waits(&self) -> bool {
        (self.writers.front()).is_some_and(|node| node.access() == Access::Upgrade as u32)
    }
}
