//! A store-load fence split in two: free for the frequent side, costly for the rare one.
//!
//! [`light`] on one thread and [`heavy`] on another order memory as two `SeqCst` fences would.
//! Callers may rely on that only after [`is_ready`] has returned `true`.

#[cfg_attr(all(test, any(herdless_loom, herdless_shuttle)), path = "model.rs")]
#[cfg_attr(
    all(
        target_os = "linux",
        target_pointer_width = "64",
        not(miri),
        not(all(test, any(herdless_loom, herdless_shuttle)))
    ),
    path = "membarrier.rs"
)]
mod portable;

pub(crate) use portable::*;
