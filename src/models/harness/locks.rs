//! Locks in a known mode.

use super::Data;
use crate::guard::Lock as _;
use crate::raw::{Bias, ClosureDeadline};
use crate::sys::{self, barrier};
use crate::{Options, Policy, Readers, RwLock};

pub(crate) type Lock = RwLock<Data>;

/// An indicator, and how far reads have taken it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Counter,
    Snzi,
    Fenced,
    FenceFree,
}

pub(crate) const POLICIES: [Policy; 5] = [
    Policy::Fair,
    Policy::WriterPreferring,
    Policy::ReaderPreferring,
    Policy::PhaseFair,
    Policy::Barging,
];
/// One policy that hands the lock over, and the one that does not.
pub(crate) const BOTH_KINDS: [Policy; 2] = [Policy::Fair, Policy::Barging];

pub(crate) const SLOTS: [Mode; 2] = [Mode::Fenced, Mode::FenceFree];
pub(crate) const MODES: [Mode; 4] = [Mode::Counter, Mode::Snzi, SLOTS[0], SLOTS[1]];

pub(crate) fn pairs<A: Copy, B: Copy>(a: &[A], b: &[B]) -> Vec<(A, B)> {
    let with_each = |&a| b.iter().map(move |&b| (a, b));
    a.iter().flat_map(with_each).collect()
}

impl Mode {
    pub(crate) fn bias(self) -> Bias {
        match self {
            Self::Counter => Bias::Off,
            Self::Snzi | Self::Fenced => Bias::Fenced,
            Self::FenceFree => Bias::FenceFree,
        }
    }

    /// A lock that has never been used, and that reads will bring to this mode.
    pub(crate) fn cold_lock(self, policy: Policy) -> Lock {
        barrier::set_ready(self == Self::FenceFree);
        let readers = match self {
            Self::Counter => Readers::Counter,
            Self::Snzi => Readers::Snzi { depth: 1 },
            _ => Readers::Adaptive,
        };
        RwLock::with_options(Data::new(), Options::new().policy(policy).readers(readers))
    }
}

/// Reads until the bias is `bias`, and returns how many reads that took.
pub(crate) fn read_until(lock: &Lock, bias: Bias) -> usize {
    for reads in 0..100 {
        if lock.core().bias() == bias {
            return reads;
        }
        drop(lock.try_read().unwrap());
    }
    panic!("reads never made the bias {bias:?}");
}

/// An idle lock in `mode`. This thread has a row in the slot table, if the mode needs one.
pub(crate) fn rwlock(policy: Policy, mode: Mode) -> Lock {
    let lock = mode.cold_lock(policy);
    read_until(&lock, mode.bias());
    lock
}

/// Runs `body` as a thread that is out of time: a release in it leaves the duty vacant.
pub(crate) fn in_haste<R>(body: impl FnOnce() -> R) -> R {
    let _deadline = ClosureDeadline::set(sys::now());
    body()
}

pub(crate) fn make_threads_overdue() {
    sys::advance_clock(Policy::Barging.rules().barging.unwrap());
}

/// Checks that nobody holds or waits, that no flag is stuck, and that no write was lost.
#[track_caller]
pub(crate) fn assert_idle(lock: &Lock, writes: u32) {
    let now = lock.snapshot();
    let users = [now.holders(), now.waiting_readers(), now.waiting_writers()];
    assert_eq!(users, [0; 3], "{now}");
    assert_eq!(lock.try_write().expect("the lock is stuck").get(), writes);
    assert!(lock.core().is_blank());
}
