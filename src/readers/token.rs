//! What a read guard remembers: where its reader is counted.

use std::num::NonZero;
use std::ptr::NonNull;

use super::slots::Slot;

pub(crate) enum CountedIn {
    Slot(&'static Slot),
    /// The lock's own state. So is every holder that is not a plain reader.
    State,
    Leaf(usize),
}

/// A [`CountedIn`] in the size of a pointer: a slot's even address, or an odd number for the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReadToken(NonNull<Slot>);

// SAFETY: a token is a number or a `&'static Slot`, and `Slot` is `Sync`.
unsafe impl Send for ReadToken {}
// SAFETY: a shared token gives only copies of itself, and it is `Send`.
unsafe impl Sync for ReadToken {}

impl ReadToken {
    /// The token of every holder that the lock's state accounts for.
    pub(crate) const COUNTED: Self = Self::number(0);

    #[inline]
    const fn number(number: usize) -> Self {
        let odd = NonZero::<usize>::MIN.saturating_add(number << 1);
        Self(NonNull::new(std::ptr::without_provenance_mut(odd.get())).expect("odd is not null"))
    }

    #[inline]
    pub(super) fn slot(slot: &'static Slot) -> Self {
        let slot = NonNull::from(slot);
        // SAFETY: a slot is aligned. Saying so spares the fast path its tests of the token.
        unsafe { std::hint::assert_unchecked(slot.addr().get() & 1 == 0) };
        Self(slot)
    }

    /// The root is no leaf, so `leaf` is not zero.
    #[inline]
    pub(super) fn leaf(leaf: usize) -> Self {
        Self::number(leaf)
    }

    #[inline]
    pub(crate) fn counted_in(self) -> CountedIn {
        match self.0.addr().get() {
            // SAFETY: only `ReadToken::slot` makes an even token, from a `&'static Slot`.
            address if address & 1 == 0 => CountedIn::Slot(unsafe { self.0.as_ref() }),
            1 => CountedIn::State,
            number => CountedIn::Leaf(number >> 1),
        }
    }
}
