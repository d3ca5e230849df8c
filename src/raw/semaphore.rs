//! The semaphore's state machine: strictly first come, first served.
//!
//! tokio documents that taking, releasing and forgetting permits, and closing, act as `AcqRel`
//! operations on one atomic, and a failed try or a query as an `Acquire` load of it. Here they are
//! exactly that, on `state`, even where a release goes straight to a waiter.

use std::ops::ControlFlow::{Break, Continue};
use std::pin::Pin;

use super::convoy::Convoy;
use super::queue::{Batch, Node, Queue, Status, Wakeup, transact};
use super::spin::AdaptiveSpin;
use super::{Counts, RawLock, Stale};
use crate::policy::{Policy, Ticket};
use crate::readers::ReadToken;
use crate::sys::atomic::AtomicUsize;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sys::{self, Mutex};
use crate::trace::{AcquireTrace, LockTrace, Role, WaiterTrace};

// The state is the number of free permits, above two flags that change only under the inner lock.
const CLOSED: usize = 1;
/// Somebody waits, or permits are owed. The state then has no free permits, and a release needs
/// the inner lock.
const CONTENDED: usize = 2;
const PERMIT: usize = 4;

struct Waiters {
    queue: Queue,
    /// Above zero, the permits set aside for the oldest waiter, which needs more. Below zero, the
    /// permits that `reduce` is still owed.
    balance: isize,
}

pub(crate) struct SemaphoreCore {
    state: AtomicUsize,
    /// How many permits exist, less those owed. Only reports use it, so it may wrap.
    issued: std::sync::atomic::AtomicUsize,
    spin: AdaptiveSpin,
    convoy: Convoy,
    waiters: Mutex<Waiters>,
    trace: LockTrace,
}

/// More than [`SemaphoreCore::MAX`] permits would be free, or owed.
pub(crate) struct Overflow;

impl Waiters {
    /// Adds to the balance, unless that takes it past the limit.
    fn add(&mut self, permits: i128) -> Result<(), Overflow> {
        let balance = self.balance as i128 + permits;
        if balance.unsigned_abs() > SemaphoreCore::MAX as u128 {
            return Err(Overflow);
        }
        self.balance = balance as isize;
        Ok(())
    }
}

impl SemaphoreCore {
    /// tokio's limit.
    pub(crate) const MAX: usize = usize::MAX >> 3;

    sys::const_fn! {
        /// `permits` is at most `MAX`.
        pub(crate) const fn new(permits: usize, trace: LockTrace) -> Self {
            Self {
                state: AtomicUsize::new(permits * PERMIT),
                issued: std::sync::atomic::AtomicUsize::new(permits),
                spin: AdaptiveSpin::new(),
                convoy: Convoy::new(),
                waiters: Mutex::new(Waiters { queue: Queue::new(), balance: 0 }),
                trace,
            }
        }
    }

    #[inline]
    pub(crate) fn trace(&self) -> &LockTrace {
        &self.trace
    }

    #[inline]
    fn load(&self) -> usize {
        self.state.load(Acquire)
    }

    /// Returns the state as it was, in an `Err` if `change` refused.
    #[inline]
    fn update(&self, change: impl FnMut(usize) -> Option<usize>) -> Result<usize, usize> {
        self.state.fetch_update(AcqRel, Acquire, change)
    }

    pub(crate) fn available(&self) -> usize {
        self.load() / PERMIT
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.load() & CLOSED != 0
    }

    /// Takes `permits` exactly if a new request would get them. Otherwise returns the state.
    #[inline]
    fn take(&self, permits: u32) -> Result<usize, usize> {
        self.update(|state| {
            (state & CLOSED == 0 && permits as usize <= state / PERMIT)
                .then(|| state - permits as usize * PERMIT)
        })
    }

    #[inline]
    pub(crate) fn try_acquire(&self, permits: u32) -> bool {
        self.take(permits).is_ok()
    }

    /// Removes up to `permits` free permits for good, and returns how many.
    pub(crate) fn forget(&self, permits: usize) -> usize {
        let removed = |state: usize| permits.min(state / PERMIT);
        let (Ok(state) | Err(state)) = self.update(|state| Some(state - removed(state) * PERMIT));
        self.retire(removed(state));
        removed(state)
    }

    /// Removes `permits` for good: those that are free or set aside now, and the rest as they come
    /// back. On overflow nothing changes.
    pub(crate) fn reduce(&self, permits: usize) -> Result<(), Overflow> {
        if permits > Self::MAX {
            return Err(Overflow);
        }
        self.transact(
            |waiters, _| match self.take_or_contend(waiters, permits, 0) {
                Ok(_) => Ok(()),
                Err(_) => waiters.add(-(permits as i128)),
            },
        )?;
        self.retire(permits);
        Ok(())
    }

    /// Notes that permits will never come back.
    pub(crate) fn retire(&self, permits: usize) {
        self.issued.fetch_sub(permits, Relaxed);
        self.trace.shrink(permits);
    }

    /// Makes new permits. On overflow nothing changes.
    pub(crate) fn issue(&self, permits: usize) -> Result<(), Overflow> {
        self.issued.fetch_add(permits, Relaxed);
        self.trace.grow(permits);
        self.give_back(permits)
            .inspect_err(|_| self.retire(permits))
    }

    /// On overflow nothing changes.
    #[inline]
    pub(crate) fn give_back(&self, permits: usize) -> Result<(), Overflow> {
        match self.try_free(permits) {
            true => Ok(()),
            false => self.give_to_waiters(permits),
        }
    }

    /// Adds `permits` to the state, unless it is contended or they are too many.
    #[inline]
    fn try_free(&self, permits: usize) -> bool {
        let add = |state: usize| {
            (state & CONTENDED == 0 && permits <= Self::MAX - state / PERMIT)
                .then(|| state + permits * PERMIT)
        };
        self.update(add).is_ok()
    }

    #[cold]
    fn give_to_waiters(&self, permits: usize) -> Result<(), Overflow> {
        self.transact(|waiters, _| match self.state.load(Relaxed) & CONTENDED {
            0 => self.try_free(permits).then_some(()).ok_or(Overflow),
            _ => waiters.add(permits as i128),
        })
    }

    pub(crate) fn close(&self) {
        self.transact(|waiters, batch| {
            self.state.fetch_or(CLOSED, AcqRel);
            waiters.queue.refuse_all(batch);
        });
    }

    /// Takes `permits` if they are free. If not, it sets `CONTENDED` and moves the free ones to
    /// the balance. With a flag of `unless` in the state it does neither. Returns the old state.
    fn take_or_contend(
        &self,
        waiters: &mut Waiters,
        permits: usize,
        unless: usize,
    ) -> Result<usize, usize> {
        let covers = |state: usize| permits <= state / PERMIT;
        let state = self.update(|state| match covers(state) {
            _ if state & unless != 0 => None,
            true => Some(state - permits * PERMIT),
            false => Some(state & CLOSED | CONTENDED),
        })?;
        if covers(state) {
            return Ok(state);
        }
        waiters.balance += (state / PERMIT) as isize;
        Err(state)
    }

    /// Applies `event`, serves the waiters that the balance covers, and frees the rest of it once
    /// nobody waits and nothing is owed.
    fn transact<R>(&self, event: impl FnOnce(&mut Waiters, &Batch) -> R) -> R {
        let mut timed = None;
        let result = transact(&self.waiters, |waiters, batch| {
            let result = event(waiters, batch);
            if self.state.load(Relaxed) & CONTENDED == 0 {
                debug_assert!(waiters.queue.is_empty() && waiters.balance == 0);
                return result;
            }
            let mut cursor = waiters.queue.cursor();
            while let Some(node) = cursor.peek() {
                if waiters.balance < node.access() as isize {
                    break;
                }
                waiters.balance -= node.access() as isize;
                cursor.serve(Status::Granted, batch);
            }
            timed = self.convoy.after_handoff(batch, [&mut waiters.queue]);
            let change = match waiters.queue.is_empty() && waiters.balance >= 0 {
                true => {
                    (std::mem::take(&mut waiters.balance) as usize * PERMIT).wrapping_sub(CONTENDED)
                }
                false => 0,
            };
            // Even a change of zero takes its place in the order of operations on the state.
            let before = self.state.fetch_add(change, AcqRel);
            debug_assert!(before / PERMIT == 0, "permits are free beside a waiter");
            result
        });
        if let Some(start) = timed {
            self.convoy.after_wakes(start);
        }
        result
    }

    /// Has every handoff wake one more waiter, as in a convoy.
    #[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
    pub(crate) fn start_convoy(&self) {
        self.convoy.force();
    }

    pub(crate) fn counts(&self) -> Counts {
        let waiters = sys::lock(&self.waiters);
        let unused = (self.available() as isize).wrapping_add(waiters.balance);
        let holders = self.issued.load(Relaxed).wrapping_sub(unused as usize);
        Counts {
            policy: Policy::Fair,
            // The two counts are not read at one instant.
            holders: (holders as isize).max(0) as usize,
            exclusive: false,
            waiting_readers: waiters.queue.iter().count(),
            waiting_writers: 0,
        }
    }
}

impl RawLock for SemaphoreCore {
    type Access = u32;

    #[inline]
    fn try_acquire_fast(&self, permits: u32) -> Option<ReadToken> {
        self.try_acquire(permits).then_some(ReadToken::COUNTED)
    }

    fn spin_acquire(&self, permits: u32) -> Option<ReadToken> {
        self.spin.spin(|| match self.take(permits) {
            Ok(_) => Break(Some(ReadToken::COUNTED)),
            Err(state) if state & (CONTENDED | CLOSED) != 0 => Break(None),
            Err(_) => Continue(()),
        })
    }

    unsafe fn release(&self, permits: u32, _: ReadToken) {
        if self.give_back(permits as usize).is_err() {
            // `add_permits` has filled the semaphore since they were taken.
            self.retire(permits as usize);
        }
    }

    #[inline]
    fn note_poll(&self) {
        self.convoy.note_poll();
    }

    fn may_yield(&self, _: u32) -> bool {
        !self.is_closed()
    }

    #[inline]
    fn trace_wait(&self, permits: u32, trace: &mut AcquireTrace) -> WaiterTrace {
        trace.wait(&self.trace, Role::Permits(permits as usize))
    }

    unsafe fn enqueue(&self, permits: u32, node: Pin<&Node>, wakeup: Wakeup) -> Stale {
        // One more waiter lets nobody go, so there is nobody to serve.
        let waiters = &mut *sys::lock(&self.waiters);
        match self.take_or_contend(waiters, permits as usize, CLOSED) {
            Ok(_) => node.resolve_own(Status::Granted),
            Err(state) if state & CLOSED != 0 => node.resolve_own(Status::Refused),
            Err(_) => {
                let (ticket, is_task) = (Ticket::after(waiters.queue.newest()), wakeup.is_task());
                // SAFETY: `enqueue` is given a new node, which is kept until it is out again.
                unsafe { waiters.queue.push(node, permits, ticket, wakeup, is_task) };
                return [Wakeup::NONE; 2];
            }
        }
        [wakeup, Wakeup::NONE]
    }

    unsafe fn poll_queued(&self, _: u32, node: &Node, wakeup: Wakeup) -> Stale {
        // SAFETY: a node without an outcome was pushed on this queue by `enqueue`.
        unsafe { sys::lock(&self.waiters).queue.refresh(node, wakeup) }
    }

    unsafe fn cancel(&self, _: u32, node: &Node) -> Wakeup {
        // SAFETY: `enqueue` pushed the node on this queue, which runs no closures.
        self.transact(|waiters, _| unsafe { waiters.queue.remove(node) })
    }
}
