//! tokio's cooperative budget, which makes a task that never has to wait yield now and then.

#[cfg(feature = "tokio")]
mod line;
#[cfg(feature = "tokio")]
mod tokio;
#[cfg(feature = "tokio")]
pub(super) use self::tokio::{Yielded, holds_back, is_spent, spend_or_owe, try_spend};

#[cfg(not(feature = "tokio"))]
pub(super) use unlimited::{Yielded, holds_back, is_spent, spend_or_owe, try_spend};

#[cfg(not(feature = "tokio"))]
mod unlimited {
    use std::task::{Context, Poll};

    #[inline(always)]
    pub(in crate::wait) fn try_spend() -> bool {
        true
    }

    pub(in crate::wait) fn spend_or_owe() {}

    pub(in crate::wait) fn is_spent() -> bool {
        false
    }

    pub(in crate::wait) use is_spent as holds_back;

    pub(in crate::wait) enum Yielded {}

    impl Yielded {
        pub(in crate::wait) fn new(_: &Context<'_>) -> Option<Self> {
            None
        }

        pub(in crate::wait) fn poll(&mut self, _: &Context<'_>) -> Poll<()> {
            match *self {}
        }
    }
}
