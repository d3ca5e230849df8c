//! Without the `diagnostics` feature, a snapshot has only its numbers.

use std::fmt;

use crate::trace::LockTrace;

#[derive(Clone, Debug)]
pub(super) struct Detail;

impl Detail {
    pub(super) fn of(_: &LockTrace) -> Self {
        Self
    }

    pub(super) fn write_lines(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}
