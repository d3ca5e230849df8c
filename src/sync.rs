//! All of `tokio::sync`, with this crate's locks in place of tokio's.
//!
//! Replace `tokio::sync` with `herdless::sync` across a code base, and grouped imports need no
//! splitting. The locks and their guards, permits and errors are this crate's. Channels, `Notify`,
//! `Barrier`, the cells and whatever else the tokio in use has are tokio's own types, with the
//! cargo features that the program gives tokio.
//!
//! The [migration guide](crate::guide::migrating) has a Clippy setting that finds a missed lock.
//!
//! # Examples
//!
//! ```
//! use herdless::sync::{Mutex, mpsc};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() {
//! let (sender, jobs) = mpsc::channel(8);
//! let jobs: herdless::Mutex<tokio::sync::mpsc::Receiver<_>> = Mutex::new(jobs);
//! sender.send("build").await.unwrap();
//! assert_eq!(jobs.lock().await.recv().await, Some("build"));
//! # }
//! ```

// A glob follows the version of tokio in use. The names below it take precedence over it.
#[doc(no_inline)]
pub use tokio::sync::*;

#[doc(no_inline)]
pub use crate::{
    condvar::{Condvar, CondvarGuard, WaitTimeoutResult},
    error::{AcquireError, TryAcquireError, TryLockError},
    mutex::{MappedMutexGuard, Mutex, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard},
    rwlock::{
        OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockUpgradableReadGuard,
        OwnedRwLockWriteGuard, RwLock, RwLockMappedWriteGuard, RwLockReadGuard,
        RwLockUpgradableReadGuard, RwLockWriteGuard,
    },
    semaphore::{OwnedSemaphorePermit, Semaphore, SemaphorePermit},
};
