//! The state of a reader-writer lock: flags in the lower half of a `u64`, and a count of readers in
//! the upper half.
//!
//! The policy is asked only in a transaction, under the inner lock, and leaves its answers in the
//! flags. So the state alone says whether a newcomer enters, under every policy.
//!
//! "CAS" below is a compare-and-swap without the inner lock, which is made only while `FROZEN` is
//! clear. A transaction may also do whatever a CAS may.
//!
//! | Flag | Means | Implies | Set by | Cleared by |
//! |---|---|---|---|---|
//! | count | readers hold, each added to it | | CAS, without `WRITER` or `READERS_BLOCKED` | each reader, at any time |
//! | `WRITER` | a writer holds | not `BIASED_READERS` | CAS, with no count, and without `QUEUED` unless it is an upgrade | its holder: CAS, without `QUEUED` |
//! | `UPGRADABLE` | an upgradable reader holds, or has lent its guard to an upgrade | | CAS, without `READERS_BLOCKED` | its holder: CAS, without `QUEUED` |
//! | `QUEUED` | waiters rely on a release to serve them, and new writers must queue | | transaction | transaction |
//! | `READERS_BLOCKED` | new readers must queue | `QUEUED`, not `READ_BIAS` | transaction | transaction |
//! | `THREAD_WAITS` | under `Barging`, a blocked thread is queued, so newcomers must check the time | not `READ_BIAS` | transaction | transaction |
//! | `THREAD_OVERDUE` | such a thread has been passed for too long, and is next | `THREAD_WAITS`, `READERS_BLOCKED` | a newcomer's transaction | transaction |
//! | `VACANT` | the lock is held for closures that nobody runs, and the next to come must | `READERS_BLOCKED` | a releaser that stops | transaction |
//! | `FROZEN` | a transaction is under way | the inner lock is held | its start | its commit |
//! | `READ_BIAS` | readers may enter through a slot or a leaf | `BIASED_READERS` | a reader's CAS, with no writer or waiter | transaction |
//! | `BIASED_READERS` | some may have, and may still hold | | with `READ_BIAS` | a transaction that revoked the bias and then found none |
//! | `UNFENCED` | they skip their fences while `READ_BIAS` is set | `BIASED_READERS` | with `READ_BIAS` | whoever cleared `READ_BIAS`, after the heavy barrier |
//! | `DRAINING` | a writer sleeps until they have left, so each must look whether it was the last | `BIASED_READERS`, `QUEUED`, not `READ_BIAS`, not `UNFENCED` | transaction | transaction |
//!
//! `WRITER` does not rule out a count: after the guard of a borrowing upgrade has been forgotten,
//! its upgradable reader may still downgrade.
//!
//! A downgrade replaces its holder's bits in one CAS, if `QUEUED` is clear.
//!
//! The third column holds whenever no transaction is under way. [`checked`] asserts it of every
//! state that a transaction commits or a CAS stores.

use crate::readers::counter;
use crate::trace::Role;

pub(super) const WRITER: u64 = 1;
pub(super) const UPGRADABLE: u64 = 1 << 1;
pub(super) const QUEUED: u64 = 1 << 2;
pub(super) const READERS_BLOCKED: u64 = 1 << 3;
pub(super) const THREAD_WAITS: u64 = 1 << 4;
pub(super) const FROZEN: u64 = 1 << 5;
pub(super) const READ_BIAS: u64 = 1 << 6;
pub(super) const BIASED_READERS: u64 = 1 << 7;
pub(super) const UNFENCED: u64 = 1 << 8;
pub(super) const VACANT: u64 = 1 << 9;
pub(super) const DRAINING: u64 = 1 << 10;
pub(super) const THREAD_OVERDUE: u64 = 1 << 11;

/// Some bits, the flags that any of them requires, and the flags that any of them rules out.
const RULES: [(u64, u64, u64); 8] = [
    (WRITER, 0, BIASED_READERS),
    (READERS_BLOCKED, QUEUED, READ_BIAS),
    (THREAD_WAITS, 0, READ_BIAS),
    (THREAD_OVERDUE, THREAD_WAITS | READERS_BLOCKED, 0),
    (READ_BIAS, BIASED_READERS, 0),
    (UNFENCED, BIASED_READERS, 0),
    (VACANT, READERS_BLOCKED, 0),
    (DRAINING, BIASED_READERS | QUEUED, READ_BIAS | UNFENCED),
];

pub(super) fn is_legal(state: u64) -> bool {
    let keeps = |&(bits, required, ruled_out): &(u64, u64, u64)| {
        state & bits == 0 || state & (required | ruled_out) == required
    };
    state & FROZEN == 0 && readers(state) <= counter::MAX && RULES.iter().all(keeps)
}

/// Passes on a state that is about to be published.
#[inline(always)]
#[cfg_attr(debug_assertions, track_caller)]
pub(super) fn checked(state: u64) -> u64 {
    debug_assert!(is_legal(state), "illegal lock state {state:#x}");
    state
}

/// How many readers the state counts, the upgradable one included.
#[inline]
pub(super) fn readers(state: u64) -> u32 {
    counter::count(state) + u32::from(state & UPGRADABLE != 0)
}

/// What a request asks of a reader-writer lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Upgradable,
    Write,
    /// A write by the upgradable reader, who stays that too.
    Upgrade,
}

impl Access {
    /// What holding the lock this way adds to the state.
    #[inline]
    pub(super) fn bits(self) -> u64 {
        match self {
            Self::Read => counter::ONE,
            Self::Upgradable => UPGRADABLE,
            Self::Write | Self::Upgrade => WRITER,
        }
    }

    #[inline]
    pub(super) fn is_exclusive(self) -> bool {
        matches!(self, Self::Write | Self::Upgrade)
    }

    /// The bits that keep a newcomer out. Biased readers and the cap come on top.
    #[inline]
    pub(super) fn blocked_by(self) -> u64 {
        match self {
            Self::Read => WRITER | READERS_BLOCKED,
            Self::Upgradable => WRITER | READERS_BLOCKED | UPGRADABLE,
            Self::Write => WRITER | counter::MASK | UPGRADABLE | QUEUED,
            Self::Upgrade => WRITER | counter::MASK,
        }
    }

    #[inline]
    pub(crate) fn role(self) -> Role {
        match self {
            Self::Read => Role::Read,
            Self::Upgradable => Role::Upgradable,
            Self::Write => Role::Write,
            Self::Upgrade => Role::Upgrade,
        }
    }
}
