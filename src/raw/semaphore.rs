//! The semaphore's state machine: strictly first come, first served.

use std::ops::ControlFlow::{Break, Continue};
use std::pin::Pin;
use std::task::Waker;

use super::queue::{Batch, Outcome, Queue, transact};
use super::spin::AdaptiveSpin;
use super::{Counts, Node, RawLock, StaleWakers};
use crate::policy::{Policy, Ticket};
use crate::readers::ReadToken;
use crate::sys::atomic::AtomicUsize;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, Mutex};
use crate::trace::{AcquireTrace, LockTrace, Role, WaiterTrace};

// The word is the number of free permits, above two flags.
const CLOSED: usize = 1;
/// Free permits are in `Waiters::pool`, not in the word, and releases need the inner lock. It
/// changes only under that lock, and is set only for a request that the free permits do not cover.
const QUEUED: usize = 2;
const PERMIT: usize = 4;

struct Waiters {
    queue: Queue,
    /// Permits set aside for the oldest waiter, which needs more.
    pool: usize,
}

pub(crate) struct SemaphoreCore {
    word: AtomicUsize,
    /// How many permits exist, free or not. Only reports use it, so it may wrap.
    issued: std::sync::atomic::AtomicUsize,
    patience: AdaptiveSpin,
    waiters: Mutex<Waiters>,
    trace: LockTrace,
}

/// There would be more than [`SemaphoreCore::MAX`] free permits.
pub(crate) struct Overflow;

impl SemaphoreCore {
    /// tokio's limit.
    pub(crate) const MAX: usize = usize::MAX >> 3;

    sys::const_fn! {
        /// `permits` is at most `MAX`.
        pub(crate) const fn new(permits: usize, trace: LockTrace) -> Self {
            Self {
                word: AtomicUsize::new(permits * PERMIT),
                issued: std::sync::atomic::AtomicUsize::new(permits),
                patience: AdaptiveSpin::new(),
                waiters: Mutex::new(Waiters { queue: Queue::new(), pool: 0 }),
                trace,
            }
        }
    }

    #[inline]
    pub(crate) fn trace(&self) -> &LockTrace {
        &self.trace
    }

    pub(crate) fn available(&self) -> usize {
        // Pairs with `release`, so a caller that sees the permits sees what their holders did.
        self.word.load(Acquire) / PERMIT
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        // Pairs with `close`.
        self.word.load(Acquire) & CLOSED != 0
    }

    /// Tries once to take `permits` from the word, which was last seen as `word`.
    #[inline]
    fn try_take(&self, permits: u32, word: usize) -> Option<ReadToken> {
        if word & CLOSED != 0 || word / PERMIT < permits as usize {
            return None;
        }
        let rest = word - permits as usize * PERMIT;
        // Pairs with `release`.
        let taken = self.word.compare_exchange(word, rest, Acquire, Relaxed);
        taken.ok().map(|_| ReadToken::COUNTED)
    }

    /// Takes `permits` exactly if a new request would get them.
    #[inline]
    pub(crate) fn try_acquire(&self, permits: u32) -> bool {
        let take = |word: usize| {
            let rest = (word / PERMIT).checked_sub(permits as usize)?;
            (word & CLOSED == 0).then_some(rest * PERMIT + word % PERMIT)
        };
        // Pairs with `release`.
        self.word.fetch_update(Acquire, Relaxed, take).is_ok()
    }

    /// Removes up to `permits` free permits for good, and returns how many.
    pub(crate) fn forget(&self, permits: usize) -> usize {
        let removed = |word: usize| permits.min(word / PERMIT);
        let take = |word| Some(word - removed(word) * PERMIT);
        // Pairs with `release`.
        let (Ok(word) | Err(word)) = self.word.fetch_update(Acquire, Relaxed, take);
        self.retire(removed(word));
        removed(word)
    }

    /// Notes that permits which were taken will never come back.
    pub(crate) fn retire(&self, permits: usize) {
        self.issued.fetch_sub(permits, Relaxed);
        self.trace.shrink(permits);
    }

    /// Makes new permits. On overflow nothing changes.
    pub(crate) fn issue(&self, permits: usize) -> Result<(), Overflow> {
        self.issued.fetch_add(permits, Relaxed);
        self.trace.grow(permits);
        self.release(permits).inspect_err(|_| self.retire(permits))
    }

    /// Gives permits back. On overflow nothing changes.
    #[inline]
    pub(crate) fn release(&self, permits: usize) -> Result<(), Overflow> {
        match self.try_give(permits) {
            true => Ok(()),
            false => self.release_to_waiters(permits),
        }
    }

    /// Adds `permits` to the word, unless anyone waits or they are too many.
    #[inline]
    fn try_give(&self, permits: usize) -> bool {
        let add = |word: usize| {
            (word & QUEUED == 0 && permits <= Self::MAX - word / PERMIT)
                .then(|| word + permits * PERMIT)
        };
        // Pairs with every way of taking permits.
        self.word.fetch_update(Release, Relaxed, add).is_ok()
    }

    #[cold]
    fn release_to_waiters(&self, permits: usize) -> Result<(), Overflow> {
        self.decide(|waiters, _| {
            if waiters.queue.is_empty() {
                return self.try_give(permits).then_some(()).ok_or(Overflow);
            }
            if permits > Self::MAX - waiters.pool {
                return Err(Overflow);
            }
            waiters.pool += permits;
            Ok(())
        })
    }

    pub(crate) fn close(&self) {
        self.decide(|waiters, batch| {
            // Pairs with `is_closed`.
            self.word.fetch_or(CLOSED, Release);
            waiters.queue.refuse_all(batch);
        });
    }

    /// Applies `event`, serves the waiters that the pool covers, and moves the rest of it back to
    /// the word if nobody waits any more.
    fn decide<R>(&self, event: impl FnOnce(&mut Waiters, &Batch) -> R) -> R {
        transact(&self.waiters, |waiters, batch| {
            let result = event(waiters, batch);
            if self.word.load(Relaxed) & QUEUED == 0 {
                return result;
            }
            let mut cursor = waiters.queue.cursor();
            while let Some(node) = cursor.peek() {
                let Some(rest) = waiters.pool.checked_sub(node.want() as usize) else {
                    return result;
                };
                waiters.pool = rest;
                cursor.resolve(Outcome::Granted, batch);
            }
            let free = std::mem::take(&mut waiters.pool) * PERMIT;
            // Pairs with every way of taking permits.
            self.word.fetch_add(free.wrapping_sub(QUEUED), Release);
            result
        })
        .finish()
    }

    pub(crate) fn counts(&self) -> Counts {
        let waiters = sys::lock(&self.waiters);
        let permits = self.issued.load(Relaxed);
        Counts {
            policy: Policy::Fair,
            holders: permits.saturating_sub(self.available() + waiters.pool),
            exclusive: false,
            waiting_readers: waiters.queue.len(),
            waiting_writers: 0,
        }
    }
}

impl RawLock for SemaphoreCore {
    type Access = u32;

    #[inline]
    fn enter(&self, permits: u32) -> Option<ReadToken> {
        self.try_take(permits, self.word.load(Relaxed))
    }

    fn spin_acquire(&self, permits: u32) -> Option<ReadToken> {
        self.patience.spin(|| {
            let word = self.word.load(Relaxed);
            match self.try_take(permits, word) {
                None if word & (QUEUED | CLOSED) == 0 => Continue(()),
                result => Break(result),
            }
        })
    }

    #[inline]
    fn trace_wait(&self, permits: u32, trace: &mut AcquireTrace) -> WaiterTrace {
        trace.wait(&self.trace, Role::Permits(permits as usize))
    }

    unsafe fn join(&self, permits: u32, node: Pin<&Node>, waker: Waker) -> StaleWakers {
        // Behind others, one more waiter changes no decision.
        let queued = || permits != 0 && self.word.load(Relaxed) & QUEUED != 0;
        if queued() {
            let mut waiters = sys::lock(&self.waiters);
            if queued() {
                // SAFETY: the caller's promise.
                unsafe { waiters.queue.push(node, permits, Ticket::FIRST, waker) };
                return [None, None];
            }
        }
        self.decide(|waiters, _| {
            let covers = |word: usize| permits as usize <= word / PERMIT;
            let take_or_queue = |word| match word & (CLOSED | QUEUED) {
                0 if covers(word) => Some(word - permits as usize * PERMIT),
                0 => Some(QUEUED),
                _ => None,
            };
            // Pairs with `release`.
            let (Ok(word) | Err(word)) = self.word.fetch_update(Acquire, Relaxed, take_or_queue);
            if word & CLOSED != 0 {
                node.resolve_own(Outcome::Refused);
            } else if covers(word) {
                node.resolve_own(Outcome::Granted);
            } else {
                waiters.pool += word / PERMIT;
                // SAFETY: the caller's promise.
                unsafe { waiters.queue.push(node, permits, Ticket::FIRST, waker) };
                return [None, None];
            }
            [Some(waker), None]
        })
    }

    unsafe fn poll_queued(&self, _: u32, node: &Node, waker: Waker) -> StaleWakers {
        // SAFETY: the caller's promise.
        unsafe { sys::lock(&self.waiters).queue.refresh(node, waker) }
    }

    unsafe fn leave(&self, _: u32, node: &Node) -> StaleWakers {
        // SAFETY: the caller's promise.
        let waker = self.decide(|waiters, _| unsafe { waiters.queue.remove(node) });
        [waker, None]
    }
}
