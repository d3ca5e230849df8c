//! The state word of a reader-writer lock. Its upper half is the count of readers.
//!
//! The policy is consulted only under the inner lock, and leaves its answers in `QUEUED` and
//! `BAR_READERS`. So the word alone says whether a newcomer enters, under every policy.

use crate::readers::counter;
use crate::trace::Role;

// Holders, besides the count.
pub(super) const WRITER: u64 = 1;
/// An upgradable reader holds. The bit stays set beside `WRITER` during a borrowing upgrade.
pub(super) const UPGRADABLE: u64 = 1 << 1;

// Waiters.
/// Waiters rely on a release to serve them, and no new writer may pass them.
pub(super) const QUEUED: u64 = 1 << 2;
/// New readers must queue. Implies `QUEUED` and not `OPEN`.
pub(super) const BAR_READERS: u64 = 1 << 3;
/// The holder of the inner lock is deciding. Meanwhile the word only loses counted readers.
pub(super) const DECIDING: u64 = 1 << 4;

// Readers outside the count.
/// Readers may enter by leaving a mark. Implies `MARKED`.
pub(super) const OPEN: u64 = 1 << 5;
/// Marks may exist. Only a scan behind a closed door clears this, so no writer misses one.
pub(super) const MARKED: u64 = 1 << 6;
/// Readers enter, or have entered, without a fence: a scan needs the heavy barrier first.
pub(super) const LIGHT_ENTRY: u64 = 1 << 7;
/// Readers fence when they clear a mark. Otherwise a writer needs the heavy barrier to sleep.
/// It is only ever set together with a fresh `MARKED`.
pub(super) const FENCED_EXIT: u64 = 1 << 8;
/// A writer sleeps until the marks are gone, so whoever clears one must look again.
pub(super) const WATCHED: u64 = 1 << 9;

/// What a request asks of a reader-writer lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Upgradable,
    Write,
    /// A write by the upgradable reader, who keeps that hold too.
    Upgrade,
}

impl Access {
    /// What holding this adds to the word.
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

    /// The bits of the word that keep a newcomer out. Marks and the cap come on top.
    #[inline]
    pub(super) fn obstacles(self) -> u64 {
        match self {
            Self::Read => WRITER | BAR_READERS,
            Self::Upgradable => WRITER | BAR_READERS | UPGRADABLE,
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

/// How many readers the word counts, the upgradable one included.
#[inline]
pub(super) fn readers(word: u64) -> u32 {
    counter::count(word) + u32::from(word & UPGRADABLE != 0)
}
