//! The reader-writer state machine, which is also the mutex's.
//!
//! This file has the ways in and out that change only the state word. `door` has those of
//! readers who leave a mark instead, `decision` everything under the inner lock, and `gate` the
//! life of a queued request.

mod bias;
#[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
mod probe;
mod queues;
mod revoke;
mod state;
#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests;
mod transaction;
mod waiters;

use std::sync::atomic::AtomicU32;

#[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
pub(crate) use probe::Bias;
pub(crate) use state::Access;

use super::Counts;
use super::spin::AdaptiveSpin;
use crate::policy::Policy;
use crate::readers::{Indicator, Place, ReadScore, ReadToken, Readers, counter};
use crate::sys::atomic::AtomicU64;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, Mutex};
use crate::trace::LockTrace;
use queues::Queues;
use state::{DECIDING, MARKED, QUEUED, UPGRADABLE, WRITER};

/// The methods that give up a hold are `unsafe`: the caller has that hold, and stops using it.
pub(crate) struct RwCore {
    word: AtomicU64,
    indicator: Indicator,
    heat: ReadScore,
    patience: AdaptiveSpin,
    policy: Policy,
    /// Waiters woken to compete that have not come back. It changes only under the inner lock,
    /// and sits outside it to fill padding.
    competitors: AtomicU32,
    queues: Mutex<Queues>,
    trace: LockTrace,
}

/// Why a try at the word failed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Miss {
    /// A newcomer must wait.
    Barred,
    /// The word changed, or is being decided.
    Raced,
    /// Only marks stand in the way, if there are any.
    Marked,
}

impl RwCore {
    pub(crate) const MAX_READERS: u32 = counter::MAX;

    sys::const_fn! {
        pub(crate) const fn new(policy: Policy, readers: Readers, cap: u32, trace: LockTrace) -> Self {
            Self {
                word: AtomicU64::new(0),
                indicator: Indicator::new(readers, cap),
                heat: ReadScore::new(),
                patience: AdaptiveSpin::new(),
                policy,
                competitors: AtomicU32::new(0),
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
    fn has_room(&self, word: u64) -> bool {
        state::readers(word) < self.indicator.cap()
    }

    /// Whether a newcomer enters, marks aside.
    #[inline]
    fn admits(&self, access: Access, word: u64) -> bool {
        word & access.obstacles() == 0 && (access.is_exclusive() || self.has_room(word))
    }

    /// Tries once to add a hold to the word, which was last seen as `word`.
    #[inline]
    fn try_count(&self, access: Access, word: u64) -> Result<ReadToken, Miss> {
        if !self.admits(access, word) {
            return Err(Miss::Barred);
        }
        if word & DECIDING != 0 {
            return Err(Miss::Raced);
        }
        if access.is_exclusive() && word & MARKED != 0 {
            return Err(Miss::Marked);
        }
        // Pairs with every release of a hold.
        match (self.word).compare_exchange(word, word + access.bits(), Acquire, Relaxed) {
            Ok(_) => Ok(ReadToken::COUNTED),
            Err(_) => Err(Miss::Raced),
        }
    }

    /// Takes the write hold of a lock that nobody holds, waits for, or may have marked.
    #[inline]
    fn try_write_idle(&self) -> Option<ReadToken> {
        // Pairs with every release of a hold.
        let taken = self.word.compare_exchange(0, WRITER, Acquire, Relaxed);
        taken.ok().map(|_| ReadToken::COUNTED)
    }

    /// Enters exactly if a new request would.
    #[inline]
    pub(crate) fn try_acquire(&self, access: Access) -> Option<ReadToken> {
        super::RawLock::enter(self, access).or_else(|| self.try_acquire_slow(access))
    }

    #[cold]
    fn try_acquire_slow(&self, access: Access) -> Option<ReadToken> {
        match self.try_count(access, self.word.load(Relaxed)) {
            Ok(mark) => Some(mark),
            Err(Miss::Barred) => None,
            Err(Miss::Raced | Miss::Marked) => self.decide_entry(access),
        }
    }

    /// Counts one more reader beside one that holds, whoever waits. Fails only at the cap.
    ///
    /// # Safety
    ///
    /// The caller has a read hold.
    pub(crate) unsafe fn duplicate_read(&self) -> Option<ReadToken> {
        let add = |word| {
            (word & (QUEUED | DECIDING) == 0 && self.has_room(word)).then(|| word + counter::ONE)
        };
        // The caller's hold already orders it after the last write.
        match self.word.fetch_update(Relaxed, Relaxed, add) {
            Ok(_) => Some(ReadToken::COUNTED),
            Err(_) => self.decide_duplicate(),
        }
    }

    /// Gives up a hold. `mark` is what entering returned.
    ///
    /// # Safety
    ///
    /// See the type.
    #[inline(always)]
    pub(crate) unsafe fn release(&self, access: Access, mark: ReadToken) {
        match access {
            Access::Read => match mark.place() {
                Place::Slot(slot) => self.leave_slot(slot),
                Place::Counter => self.leave_counter(),
                Place::Leaf(leaf) => self.leave_leaf(leaf),
            },
            Access::Upgradable => self.exchange(UPGRADABLE, 0),
            Access::Write | Access::Upgrade => {
                self.heat.charge_write();
                // Pairs with every way in.
                if (self.word.compare_exchange(WRITER, 0, Release, Relaxed)).is_err() {
                    self.exchange(WRITER, 0);
                }
            }
        }
    }

    /// Turns a write or upgradable hold into a weaker, counted one.
    ///
    /// # Safety
    ///
    /// See the type. If this unwinds, the caller has neither hold.
    pub(crate) unsafe fn downgrade(&self, from: Access, to: Access) {
        if from.is_exclusive() {
            self.heat.charge_write();
        }
        self.exchange(from.bits(), to.bits());
    }

    #[inline]
    fn leave_counter(&self) {
        // Pairs with every way in for a writer.
        let word = self.word.fetch_sub(counter::ONE, Release);
        if word & QUEUED != 0 {
            self.left_counter_with_waiters(word);
        }
    }

    #[cold]
    fn left_counter_with_waiters(&self, before: u64) {
        if counter::count(before) == 1 || !self.has_room(before) {
            self.decide(|_| ());
        }
    }

    /// Replaces the hold `from` by `to`, which may be nothing.
    #[inline(never)]
    fn exchange(&self, from: u64, to: u64) {
        let swap = |word| (word & (QUEUED | DECIDING) == 0).then(|| word - from + to);
        // Pairs with every way in.
        if self.word.fetch_update(Release, Relaxed, swap).is_err() {
            match (from, to) {
                (WRITER, 0) => self.decide_end_of_write(),
                _ => self.decide_exchange(from, to),
            }
        }
    }

    pub(crate) fn counts(&self) -> Counts {
        let queues = sys::lock(&self.queues);
        // Pairs with `open`: the indicator is prepared.
        let word = self.word.load(Acquire);
        let exclusive = word & WRITER != 0;
        let marks = match word & MARKED {
            0 => 0,
            _ => self.indicator.readers(),
        };
        let readers = marks + state::readers(word) as usize;
        Counts {
            policy: self.policy,
            holders: if exclusive { 1 } else { readers },
            exclusive,
            waiting_readers: queues.readers.len() + queues.upgradables.len(),
            waiting_writers: queues.writers.len(),
        }
    }
}
