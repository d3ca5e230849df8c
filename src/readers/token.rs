//! What a read guard remembers: where its reader is counted.

use std::ptr::NonNull;

use super::slots::Slot;
use super::snzi::Leaf;

pub(crate) enum CountedIn {
    Slot(&'static Slot),
    /// The lock's own state. So is every holder that is not a plain reader.
    State,
    Leaf(Leaf),
}

/// A [`CountedIn`] in the size of a pointer: a slot's even address, a leaf's address plus one, or just one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReadToken(NonNull<Slot>);

// SAFETY: a token is a number, or points at an atomic.
unsafe impl Send for ReadToken {}
// SAFETY: a shared token gives only copies of itself, and it is `Send`.
unsafe impl Sync for ReadToken {}

impl ReadToken {
    /// The token of every holder that the lock's state accounts for.
    pub(crate) const COUNTED: Self =
        Self(NonNull::new(std::ptr::without_provenance_mut(1)).unwrap());

    #[inline]
    pub(super) fn slot(slot: &'static Slot) -> Self {
        let slot = NonNull::from(slot);
        // SAFETY: a slot is aligned. Saying so spares the fast path its tests of the token.
        unsafe { std::hint::assert_unchecked(slot.addr().get() & 1 == 0) };
        Self(slot)
    }

    #[inline]
    pub(super) fn leaf(leaf: Leaf) -> Self {
        Self(leaf.0.map_addr(|address| address | 1).cast())
    }

    #[inline]
    pub(crate) fn counted_in(self) -> CountedIn {
        match self.0.addr().get() {
            // SAFETY: only `ReadToken::slot` makes an even token, from a `&'static Slot`.
            address if address & 1 == 0 => CountedIn::Slot(unsafe { self.0.as_ref() }),
            1 => CountedIn::State,
            // SAFETY: `ReadToken::leaf` added the one to the address of a leaf.
            _ => CountedIn::Leaf(Leaf(unsafe { self.0.byte_sub(1) }.cast())),
        }
    }
}
