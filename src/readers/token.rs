//! The one word by which a read guard remembers where it is counted.

use std::num::NonZero;
use std::ptr::NonNull;

use super::Slot;

/// Where a reader is counted.
pub(crate) enum Place {
    Slot(&'static Slot),
    Counter,
    Leaf(usize),
}

/// A [`Place`] in one word: a slot's even address, or an odd number for the rest.
#[derive(Clone, Copy)]
pub(crate) struct ReadToken(NonNull<Slot>);

// SAFETY: a mark is a number or a `&'static Slot`, and `Slot` is `Sync`.
unsafe impl Send for ReadToken {}
// SAFETY: as for `Send`.
unsafe impl Sync for ReadToken {}

impl ReadToken {
    /// The mark of every hold that the lock's own word accounts for.
    pub(crate) const COUNTED: Self = Self::number(0);

    const fn number(number: usize) -> Self {
        let odd = NonZero::<usize>::MIN.saturating_add(number << 1);
        Self(NonNull::new(std::ptr::without_provenance_mut(odd.get())).expect("odd is not null"))
    }

    #[inline]
    pub(super) fn slot(slot: &'static Slot) -> Self {
        let slot = NonNull::from(slot);
        // SAFETY: a slot is aligned. Saying so spares the fast path its tests of the mark.
        unsafe { std::hint::assert_unchecked(slot.addr().get() & 1 == 0) };
        Self(slot)
    }

    pub(super) fn leaf(leaf: usize) -> Self {
        Self::number(leaf + 1)
    }

    #[inline]
    pub(crate) fn place(self) -> Place {
        match self.0.addr().get() {
            // SAFETY: only `ReadToken::slot` makes an even mark, from a `&'static Slot`.
            address if address & 1 == 0 => Place::Slot(unsafe { self.0.as_ref() }),
            1 => Place::Counter,
            number => Place::Leaf((number >> 1) - 1),
        }
    }
}
