//! The futures of a `Semaphore`.

use std::sync::Arc;

use super::Semaphore;
use super::permit::{OwnedSemaphorePermit, SemaphorePermit};
use super::raw::PermitRequest;
use crate::error::AcquireError;
use crate::wait::{self, named_future};

/// The future of [`Semaphore::acquire`] and [`Semaphore::acquire_many`], which gives a
/// [`SemaphorePermit`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, and any permits set aside for it.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct Acquire<'a> {
    pub(super) acquire: wait::Acquire<PermitRequest<&'a Semaphore>>,
}

named_future! {
    impl['a] Acquire<'a> {
        type Output = Result<SemaphorePermit<'a>, AcquireError>;
        wrap = |raw| Result::map(raw, SemaphorePermit);
    }
}

/// The future of [`Semaphore::acquire_owned`] and [`Semaphore::acquire_many_owned`], which gives an
/// [`OwnedSemaphorePermit`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, and any permits set aside for it.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct AcquireOwned {
    pub(super) acquire: wait::Acquire<PermitRequest<Arc<Semaphore>>>,
}

named_future! {
    impl[] AcquireOwned {
        type Output = Result<OwnedSemaphorePermit, AcquireError>;
        wrap = |raw| Result::map(raw, OwnedSemaphorePermit);
    }
}
