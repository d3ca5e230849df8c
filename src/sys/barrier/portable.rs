//! No process-wide barrier: never ready, so callers use real fences.

use std::sync::atomic::{Ordering::SeqCst, compiler_fence, fence};

pub(crate) fn register() -> bool {
    false
}

pub(crate) fn register_unless_begun() {}

pub(crate) fn may_register() -> bool {
    false
}

#[inline]
pub(crate) fn is_ready() -> bool {
    false
}

#[inline]
pub(crate) fn light() {
    compiler_fence(SeqCst);
}

pub(crate) fn heavy() {
    fence(SeqCst);
}
