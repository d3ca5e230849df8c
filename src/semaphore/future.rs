//! The futures of a `Semaphore`.

use std::sync::Arc;

use super::raw::PermitRequest;
use super::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use crate::error::AcquireError;
use crate::wait::named_future;

named_future! {
    /// The future of [`Semaphore::acquire`] and [`Semaphore::acquire_many`].
    Acquire<'a>(PermitRequest<&'a Semaphore>) -> Result<SemaphorePermit<'a>, AcquireError>
        = |permits| Result::map(permits, SemaphorePermit);
    "let semaphore = herdless::Semaphore::new(1);", "semaphore.acquire()"
}

named_future! {
    /// The future of [`Semaphore::acquire_owned`] and [`Semaphore::acquire_many_owned`].
    AcquireOwned<>(PermitRequest<Arc<Semaphore>>) -> Result<OwnedSemaphorePermit, AcquireError>
        = |permits| Result::map(permits, OwnedSemaphorePermit);
    "let semaphore = std::sync::Arc::new(herdless::Semaphore::new(1));", "semaphore.acquire_owned()"
}
