//! The reader-writer state machine, which is also the mutex's.
//!
//! | File | What it has |
//! |---|---|
//! | `state` | the flags, and which states are legal |
//! | this one | acquiring and releasing by changing only the state |
//! | `bias`, `revoke` | readers that leave the state alone, and how a writer gets past them |
//! | `waiters` | a request that must wait: spin, queue, retry, cancel |
//! | `transaction`, `serve` | changes under the inner lock, and whom they give the lock to |
//! | `barging` | waiters that compete with newcomers, and threads that are passed for too long |
//! | `closures` | running the closures that a release has given the lock to |

mod barging;
mod bias;
mod closures;
#[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
mod probe;
mod queues;
mod revoke;
mod serve;
mod state;
#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests;
mod transaction;
mod waiters;

use std::sync::atomic::AtomicU32;

#[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
pub(crate) use probe::Bias;
pub(crate) use state::Access;

use super::convoy::Convoy;
use super::queue::{Queue, Status};
use super::spin::AdaptiveSpin;
use super::{Counts, RawLock};
use crate::policy::Policy;
use crate::readers::{CountedIn, Indicator, ReadScore, ReadToken, Readers, counter};
use crate::sys::atomic::AtomicU64;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, Mutex};
use crate::trace::LockTrace;
use queues::Queues;
use state::{
    BIASED_READERS, FROZEN, QUEUED, THREAD_WAITS, UNFENCED, UPGRADABLE, VACANT, WRITER, checked,
};

/// Its layout is fixed, since it may be shared with another copy of the crate.
#[repr(C)]
pub(crate) struct RwCore {
    state: AtomicU64,
    indicator: Indicator,
    score: ReadScore,
    spin: AdaptiveSpin,
    policy: Policy,
    convoy: Convoy,
    /// Waiters woken to compete that have not come back. It changes only under the inner lock,
    /// and sits outside it to fill padding.
    retrying: AtomicU32,
    queues: Mutex<Queues>,
    trace: LockTrace,
}

/// Why a try without the inner lock failed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Miss {
    /// A newcomer must wait.
    Blocked,
    /// The state changed, or is frozen.
    Raced,
    /// Only a transaction can tell: there may be biased readers, an overdue thread, or closures
    /// to run first.
    Undecided,
}

impl RwCore {
    pub(crate) const MAX_READERS: u32 = counter::MAX;

    sys::const_fn! {
        pub(crate) const fn new(policy: Policy, readers: Readers, cap: u32, trace: LockTrace) -> Self {
            Self {
                state: AtomicU64::new(0),
                indicator: Indicator::new(readers, cap),
                score: ReadScore::new(matches!(readers, Readers::Snzi { .. })),
                spin: AdaptiveSpin::new(),
                policy,
                convoy: Convoy::new(),
                retrying: AtomicU32::new(0),
                queues: Mutex::new(Queues::new()),
                trace,
            }
        }
    }

    #[inline]
    pub(crate) fn trace(&self) -> &LockTrace {
        &self.trace
    }

    pub(crate) fn cap(&self) -> u32 {
        self.indicator.cap()
    }

    #[inline]
    fn has_room(&self, state: u64) -> bool {
        state::readers(state) < self.indicator.cap()
    }

    /// Whether a newcomer enters, biased readers aside.
    #[inline]
    fn admits(&self, access: Access, state: u64) -> bool {
        state & access.blocked_by() == 0 && (access.is_exclusive() || self.has_room(state))
    }

    /// Tries once to add a holder to the state, which was last seen as `state`.
    #[inline]
    fn try_count(&self, access: Access, state: u64) -> Result<ReadToken, Miss> {
        if !self.admits(access, state) {
            return Err(if state & VACANT == 0 {
                Miss::Blocked
            } else {
                Miss::Undecided
            });
        }
        if state & FROZEN != 0 {
            return Err(Miss::Raced);
        }
        if access.is_exclusive() && state & BIASED_READERS != 0 || state & THREAD_WAITS != 0 {
            return Err(Miss::Undecided);
        }
        let new = checked(state + access.bits());
        // Pairs with every release.
        match self.state.compare_exchange(state, new, Acquire, Relaxed) {
            Ok(_) => Ok(ReadToken::COUNTED),
            Err(_) => Err(Miss::Raced),
        }
    }

    /// Tries once to write.
    #[inline(always)]
    fn try_write(&self) -> Option<ReadToken> {
        // Pairs with every release.
        match self.state.compare_exchange(0, WRITER, Acquire, Relaxed) {
            Ok(_) => Some(ReadToken::COUNTED),
            Err(_) => None,
        }
    }

    /// Acquires exactly if a new request would.
    #[inline]
    pub(crate) fn try_acquire(&self, access: Access) -> Option<ReadToken> {
        (self.try_acquire_fast(access)).or_else(|| self.try_acquire_slow(access))
    }

    #[cold]
    fn try_acquire_slow(&self, access: Access) -> Option<ReadToken> {
        match self.try_count(access, self.state.load(Relaxed)) {
            Ok(token) => Some(token),
            Err(Miss::Blocked) => None,
            Err(Miss::Raced | Miss::Undecided) => self.try_acquire_locked(access),
        }
    }

    /// Tries in a transaction. If that leaves a barrier or closures to be run, the answer is known
    /// only afterwards, so it tries once more.
    #[cold]
    fn try_acquire_locked(&self, access: Access) -> Option<ReadToken> {
        let attempt = |was_early: &mut bool| {
            self.acquire_in(access.bits(), |transaction| {
                *was_early = transaction.state & (UNFENCED | VACANT) != 0;
                transaction.try_acquire(access, None)
            })
        };
        let mut was_early = false;
        attempt(&mut was_early).or_else(|| was_early.then(|| attempt(&mut false))?)
    }

    /// Counts one more reader beside one that holds, whoever waits. Fails only at the cap.
    ///
    /// # Safety
    ///
    /// The caller holds the lock for reading.
    pub(crate) unsafe fn duplicate_read(&self) -> Option<ReadToken> {
        let add = |state| {
            (state & (QUEUED | FROZEN) == 0 && self.has_room(state))
                .then(|| checked(state + counter::ONE))
        };
        // The caller's own read already orders it after the last write.
        match self.state.fetch_update(Relaxed, Relaxed, add) {
            Ok(_) => Some(ReadToken::COUNTED),
            Err(_) => self.acquire_in(counter::ONE, |transaction| {
                let has_room = self.has_room(transaction.state);
                transaction.state += if has_room { counter::ONE } else { 0 };
                has_room
            }),
        }
    }

    /// # Safety
    ///
    /// As for [`RawLock::release`].
    #[inline(always)]
    unsafe fn unlock(&self, access: Access, token: ReadToken) {
        match access {
            Access::Read => match token.counted_in() {
                CountedIn::Slot(slot) => self.leave_slot(slot),
                CountedIn::State => self.leave_counter(),
                // SAFETY: this lock gave the token.
                CountedIn::Leaf(leaf) => unsafe { self.leave_leaf(leaf) },
            },
            Access::Upgradable => self.replace_holder(UPGRADABLE, 0),
            Access::Write | Access::Upgrade => {
                self.charge_write();
                // Pairs with every acquisition.
                if (self.state.compare_exchange(WRITER, 0, Release, Relaxed)).is_err() {
                    self.replace_holder(WRITER, 0);
                }
            }
        }
    }

    /// Turns a write or an upgradable read into something weaker, counted in the state.
    ///
    /// # Safety
    ///
    /// The caller holds the lock as `from`, and stops using that. If this unwinds, it does not
    /// hold the lock at all.
    pub(crate) unsafe fn downgrade(&self, from: Access, to: Access) {
        if from.is_exclusive() {
            self.charge_write();
        }
        self.replace_holder(from.bits(), to.bits());
    }

    #[inline]
    fn leave_counter(&self) {
        // Pairs with every acquisition by a writer.
        let before = self.state.fetch_sub(counter::ONE, Release);
        debug_assert!(counter::count(before) != 0);
        if before & QUEUED != 0 {
            self.left_counter_with_waiters(before);
        }
    }

    #[cold]
    fn left_counter_with_waiters(&self, before: u64) {
        if counter::count(before) == 1 || !self.has_room(before) {
            self.transact(|_| ());
        }
    }

    /// Replaces a holder's bits `from` by `to`, which may be zero.
    #[inline(never)]
    fn replace_holder(&self, from: u64, to: u64) {
        let swap = |state| (state & (QUEUED | FROZEN) == 0).then(|| checked(state - from + to));
        // Pairs with every acquisition.
        if self.state.fetch_update(Release, Relaxed, swap).is_err() {
            self.acquire_in(to, |transaction| {
                transaction.replace_holder(from, to);
                to != 0
            });
        }
    }

    pub(crate) fn counts(&self) -> Counts {
        let queues = sys::lock(&self.queues);
        // Pairs with `enable_bias`: the indicator is prepared.
        let state = self.state.load(Acquire);
        let exclusive = state & WRITER != 0;
        let biased = match state & BIASED_READERS {
            0 => 0,
            _ => self.indicator.readers(),
        };
        let readers = biased + state::readers(state) as usize;
        let waiting =
            |queue: &Queue| (queue.iter().filter(|n| n.status() != Status::Deferred)).count();
        Counts {
            policy: self.policy,
            holders: if exclusive { 1 } else { readers },
            exclusive,
            waiting_readers: waiting(&queues.readers) + waiting(&queues.upgradables),
            waiting_writers: waiting(&queues.writers),
        }
    }
}
