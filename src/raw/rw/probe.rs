//! What the models may ask about a lock, to be sure that they test the mode they name.

use super::RwCore;
use super::state::{FENCED_EXIT, LIGHT_ENTRY, MARKED, OPEN};
use crate::sys::atomic::Ordering::Relaxed;

/// Whether and how readers enter by a mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bias {
    /// There are no marks.
    Unused,
    /// There may be marks, but no new ones.
    Closed,
    Fenced,
    /// Readers leave without a fence.
    FencedEntry,
    FenceFree,
}

impl RwCore {
    pub(crate) fn door(&self) -> Bias {
        match self.word.load(Relaxed) {
            word if word & MARKED == 0 => Bias::Unused,
            word if word & OPEN == 0 => Bias::Closed,
            word if word & LIGHT_ENTRY != 0 => Bias::FenceFree,
            word if word & FENCED_EXIT == 0 => Bias::FencedEntry,
            _ => Bias::Fenced,
        }
    }

    /// How many readers hold by a mark.
    #[cfg(herdless_loom)]
    pub(crate) fn marks(&self) -> usize {
        match self.door() {
            Bias::Unused => 0,
            _ => self.indicator.readers(),
        }
    }

    /// Whether the word has no hold and no flag, so that a write takes the fast path.
    pub(crate) fn is_blank(&self) -> bool {
        self.word.load(Relaxed) == 0
    }
}
