//! What the public permits and futures wrap: a count that goes back on drop, and a request for one.

use std::ops::Deref;
use std::sync::Arc;
use std::{mem, ptr, thread};

use super::{Semaphore, check_limit};
use crate::error::{AcquireError, TryAcquireError};
use crate::raw::{Outcome, SemaphoreCore};
use crate::trace::{AcquireTrace, Role};
use crate::wait::Request;

/// Keeps a semaphore alive and in place.
pub(crate) trait Handle: Deref<Target = Semaphore> + Clone {
    const ROLE: fn(usize) -> Role;
}

impl Handle for &Semaphore {
    const ROLE: fn(usize) -> Role = Role::Permits;
}

impl Handle for Arc<Semaphore> {
    const ROLE: fn(usize) -> Role = Role::OwnedPermits;
}

/// Gives its permits back when it is dropped.
pub(crate) struct Permits<S: Handle> {
    pub(super) semaphore: S,
    count: usize,
    trace: AcquireTrace,
}

impl<S: Handle> Permits<S> {
    #[inline]
    fn new(semaphore: S, count: usize, trace: AcquireTrace) -> Self {
        let mut permits = Self {
            semaphore,
            count,
            trace,
        };
        permits.set_count(count);
        permits
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    #[inline]
    fn set_count(&mut self, count: usize) {
        self.count = count;
        self.trace.hold(self.semaphore.core.trace(), S::ROLE(count));
    }

    pub(super) fn forget(mut self) {
        self.semaphore.core.retire(mem::take(&mut self.count));
    }

    #[track_caller]
    pub(super) fn merge(&mut self, mut other: Self) {
        assert!(
            ptr::eq(&*self.semaphore, &*other.semaphore),
            "merging permits from different semaphore instances: both must come from one"
        );
        let sum = self.count.checked_add(other.count);
        self.set_count(sum.expect("too many permits: one value holds at most usize::MAX"));
        other.count = 0;
    }

    #[track_caller]
    pub(super) fn split(&mut self, count: usize) -> Option<Self> {
        self.set_count(self.count.checked_sub(count)?);
        Some(Self::new(self.semaphore.clone(), count, self.trace.split()))
    }
}

impl<S: Handle> Drop for Permits<S> {
    #[inline]
    fn drop(&mut self) {
        self.trace.end();
        if self.count != 0 && self.semaphore.core.give_back(self.count).is_err() {
            // `add_permits` has filled the semaphore meanwhile. A second panic would abort.
            self.semaphore.core.retire(self.count);
            check_limit(thread::panicking());
        }
    }
}

/// A request for permits.
pub(crate) struct PermitRequest<S> {
    semaphore: S,
    count: u32,
}

impl<S: Handle> PermitRequest<S> {
    #[inline]
    #[track_caller]
    pub(super) fn new(semaphore: S, count: u32) -> Self {
        check_limit(count as usize <= Semaphore::MAX_PERMITS);
        Self { semaphore, count }
    }

    #[inline]
    #[track_caller]
    pub(super) fn try_acquire(self) -> Result<Permits<S>, TryAcquireError> {
        let Self { semaphore, count } = self;
        if semaphore.core.try_acquire(count) {
            Ok(Permits::new(
                semaphore,
                count as usize,
                AcquireTrace::start_try(),
            ))
        } else if semaphore.is_closed() {
            Err(TryAcquireError::Closed)
        } else {
            Err(TryAcquireError::NoPermits)
        }
    }
}

// SAFETY: a handle keeps one semaphore in place, and the count never changes.
unsafe impl<S: Handle> Request for PermitRequest<S> {
    type RawLock = SemaphoreCore;
    type Output = Result<Permits<S>, AcquireError>;

    #[inline]
    fn raw_lock(&self) -> &SemaphoreCore {
        &self.semaphore.core
    }

    #[inline]
    fn access(&self) -> u32 {
        self.count
    }

    #[inline]
    unsafe fn finish(self, outcome: Outcome, trace: AcquireTrace) -> Self::Output {
        let permits = (outcome != Outcome::Refused)
            .then(|| Permits::new(self.semaphore, self.count as usize, trace));
        // As in tokio, a close also fails the requests that were granted and not yet polled.
        (permits.filter(|permits| !permits.semaphore.core.is_closed())).ok_or(AcquireError(()))
    }
}
