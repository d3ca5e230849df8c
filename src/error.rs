//! Why an acquisition failed.

use std::error::Error;
use std::fmt;

/// A `try_*` method of a lock would have had to wait.
///
/// # Examples
///
/// ```
/// let lock = herdless::RwLock::new(());
/// let reader = lock.read_blocking();
/// assert_eq!(lock.try_write().unwrap_err().to_string(), "operation would block");
/// ```
#[derive(Debug)]
pub struct TryLockError(pub(crate) ());

impl fmt::Display for TryLockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("operation would block")
    }
}

impl Error for TryLockError {}

/// The [`Semaphore`](crate::Semaphore) is closed.
///
/// # Examples
///
/// ```
/// let semaphore = herdless::Semaphore::new(1);
/// semaphore.close();
/// assert_eq!(semaphore.acquire().wait().unwrap_err().to_string(), "semaphore closed");
/// ```
#[derive(Debug)]
pub struct AcquireError(pub(crate) ());

impl fmt::Display for AcquireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TryAcquireError::Closed.fmt(f)
    }
}

impl Error for AcquireError {}

/// Why a `try_*` method of a [`Semaphore`](crate::Semaphore) failed.
///
/// It is exhaustive, as tokio's is, so that a `match` written for that one compiles.
///
/// # Examples
///
/// ```
/// use herdless::{Semaphore, TryAcquireError};
///
/// assert_eq!(Semaphore::new(0).try_acquire().unwrap_err(), TryAcquireError::NoPermits);
/// ```
#[derive(Debug, PartialEq, Eq)]
pub enum TryAcquireError {
    /// The semaphore is closed.
    Closed,
    /// Too few permits are available.
    NoPermits,
}

impl fmt::Display for TryAcquireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Closed => "semaphore closed",
            Self::NoPermits => "no permits available",
        })
    }
}

impl Error for TryAcquireError {}
