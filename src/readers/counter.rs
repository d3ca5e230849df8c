//! The count of readers, kept in the upper half of a lock's state.

/// The most readers that the counter admits. It is tokio's limit too.
pub(crate) const MAX: u32 = u32::MAX >> 3;

/// What one reader adds to the state.
pub(crate) const ONE: u64 = 1 << 32;

/// The bits that the count occupies.
pub(crate) const MASK: u64 = !(ONE - 1);

#[inline]
pub(crate) fn count(state: u64) -> u32 {
    (state / ONE) as u32
}
