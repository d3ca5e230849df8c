//! What tokio can tell about the caller. Without the `tokio` feature, nothing is known.

#[cfg(feature = "tokio")]
pub(crate) use tokio::task::{Id as TaskId, try_id as task_id};

/// How many workers the caller's runtime has.
#[cfg(feature = "tokio")]
pub(crate) fn workers() -> Option<usize> {
    let runtime = tokio::runtime::Handle::try_current().ok()?;
    Some(runtime.metrics().num_workers())
}

#[cfg(not(feature = "tokio"))]
pub(crate) type TaskId = std::convert::Infallible;

#[cfg(not(feature = "tokio"))]
pub(crate) fn task_id() -> Option<TaskId> {
    None
}

#[cfg(not(feature = "tokio"))]
pub(crate) fn workers() -> Option<usize> {
    None
}
