//! tokio's cooperative budget, which makes a task that never has to wait yield now and then.

#[cfg(feature = "tokio")]
mod tokio;
#[cfg(feature = "tokio")]
pub(super) use self::tokio::{must_yield, resume, try_spend, yield_task};

#[cfg(not(feature = "tokio"))]
pub(super) use unlimited::{must_yield, resume, try_spend, yield_task};

#[cfg(not(feature = "tokio"))]
mod unlimited {
    use std::task::Context;

    #[inline(always)]
    pub(in crate::wait) fn try_spend(_share: impl FnOnce() -> u32) -> bool {
        true
    }

    pub(in crate::wait) fn must_yield(_: &Context<'_>) -> bool {
        false
    }

    pub(in crate::wait) fn yield_task(cx: &mut Context<'_>) {
        cx.waker().wake_by_ref();
    }

    pub(in crate::wait) fn resume() {}
}
