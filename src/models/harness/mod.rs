//! What the models are written with.

mod data;
mod explore;
mod locks;
mod task;

pub(crate) use crate::raw::Bias;
pub(super) use data::Data;
pub(super) use explore::{explore, run_roles, sometimes};
pub(super) use locks::*;
pub(super) use task::Task;

/// A timeout. Its length means nothing to a checker.
pub(super) const SOON: std::time::Duration = std::time::Duration::ZERO;
