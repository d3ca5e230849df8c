//! The requests that have yielded for the budget on one thread, oldest first.
//!
//! tokio promises no order among the wakers that it defers. So it is given only the line's own
//! waker, which wakes the requests in order.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Wake, Waker};

use tokio::task;

/// It is shared because a task may go on, or be dropped, on another thread.
#[derive(Default)]
pub(super) struct Line(Mutex<Entries>);

#[derive(Default)]
struct Entries {
    entries: VecDeque<Entry>,
    next_ticket: u64,
    /// Every entry with a lower ticket has been woken.
    next_to_wake: u64,
}

struct Entry {
    ticket: u64,
    task: Option<task::Id>,
    waker: Option<Waker>,
    /// The same for the branches of one `join!`.
    waker_address: usize,
}

impl Entries {
    /// The index of the first entry from `ticket` on.
    fn find(&self, ticket: u64) -> usize {
        self.entries.partition_point(|entry| entry.ticket < ticket)
    }
}

impl Line {
    fn lock(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds a request of the current task, and returns its ticket.
    pub(super) fn join(&self, waker: Waker) -> u64 {
        let mut line = self.lock();
        let ticket = line.next_ticket;
        line.next_ticket += 1;
        line.entries.push_back(Entry {
            ticket,
            task: task::try_id(),
            waker_address: waker.data().addr(),
            waker: Some(waker),
        });
        ticket
    }

    /// Returns the request's waker, to be dropped outside the line's lock.
    pub(super) fn leave(&self, ticket: u64) -> Option<Waker> {
        let mut line = self.lock();
        let index = line.find(ticket);
        let entry = line.entries.remove(index)?;
        if line.entries.is_empty() {
            line.entries.shrink_to(super::tokio::BUDGET);
        }
        entry.waker
    }

    pub(super) fn ends_with_current_task(&self) -> bool {
        (self.lock().entries.back()).is_some_and(|entry| entry.task == task::try_id())
    }

    pub(super) fn has_woken(&self, ticket: u64) -> bool {
        ticket < self.lock().next_to_wake
    }

    /// How many requests are ahead of this one, if the last of them has the same waker.
    pub(super) fn ahead_in_same_join(&self, ticket: u64) -> Option<usize> {
        let line = self.lock();
        let index = line.find(ticket);
        let (previous, own) = (&line.entries[index.checked_sub(1)?], &line.entries[index]);
        (previous.waker_address == own.waker_address).then_some(index)
    }

    fn next_waker(&self) -> Option<Waker> {
        let mut line = self.lock();
        let index = line.find(line.next_to_wake);
        line.next_to_wake = line.entries.get(index)?.ticket + 1;
        line.entries[index].waker.take()
    }
}

impl Wake for Line {
    fn wake(self: Arc<Self>) {
        while let Some(waker) = self.next_waker() {
            waker.wake();
        }
    }
}
