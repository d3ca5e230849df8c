//! Locks that tasks and threads share: [`RwLock`], [`Mutex`], [`Semaphore`] and [`Condvar`].
//!
//! They have the API of tokio's, so a tokio program adopts them by changing one import. They work
//! on any executor, and from plain threads, on the same lock and in the same queue.
//!
//! ```
//! use herdless::RwLock;
//!
//! static ROUTES: RwLock<Vec<&str>> = RwLock::new(Vec::new());
//!
//! #[tokio::main]
//! async fn main() {
//!     // A thread blocks.
//!     let reload = std::thread::spawn(|| ROUTES.write_blocking().push("/health"));
//!     // A task awaits.
//!     println!("{} routes", ROUTES.read().await.len());
//!     reload.join().unwrap();
//! }
//! ```
//!
//! A [`Policy`] sets the order in which waiters are served, and [`Readers`] how readers are
//! counted. A release wakes one writer, or readers in arrival order. While a queue lasts on a
//! multi-thread tokio runtime, it may also wake one waiter early, which
//! [lets an idle worker take the new owner](guide::convoys).
//!
//! [`Mutex::lock_with`], [`RwLock::read_with`] and [`RwLock::write_with`] take a closure, which
//! whoever releases the lock runs in its turn: on the releaser's stack, with the releaser's
//! thread-locals.
//!
//! The [guide] covers moving from another lock, choosing a policy, closures, and finding a deadlock.
//!
//! # Ways to wait
//!
//! Each method that acquires returns one of the [futures](future). A future that is dropped
//! loses its place in the queue, and leaves nothing locked. If it had a closure, that has run whole
//! or will never run, and the caller cannot tell which.
//!
//! | From | Write | Gives up |
//! |---|---|---|
//! | a task | `lock.write().await` | when dropped, as by the runtime's `timeout` |
//! | a thread | `lock.write().wait()`, or `lock.write_blocking()` | never |
//! | a thread that must not park | `lock.write().wait_spinning()` | never |
//! | a thread with a limit | `lock.write().wait_timeout(duration)`, `.wait_deadline(instant)` | with `None` |
//! | anywhere | `lock.try_write()` | at once, with an error |
//!
//! A `try_*` call never queues. Like any other, it may run queued closures or call `membarrier`.
//!
//! On a target without threads, such as `wasm32-unknown-unknown`, a call that would have to block
//! panics.
//!
//! # Blocking in a runtime
//!
//! Unlike tokio's, the blocking methods do not panic in async code. They stop the worker thread,
//! and every task on it, until they return. They deadlock if the holder, or a waiter ahead in the
//! queue, is a task that needs that thread to run: always on a current-thread runtime, and
//! possibly on any other. In a task, use `.await`.
//!
//! # Features
//!
//! | Feature | Default | What it does |
//! |---|---|---|
//! | `tokio` | on | Acquiring spends tokio's cooperative budget, so a task that never has to wait still yields. It also enables the early wake-up in a convoy. |
//! | `membarrier` | on | On 64-bit Linux, lets the readers of a rarely written lock skip their memory fences. |
//! | `diagnostics` | off | Records each holder and waiter. Finds deadlocks, hazards that could become one, and who makes others wait. |
//! | `console` | off | `diagnostics`, and shows locks, their waiters and their holders in tokio-console. |
//! | `prometheus` | off | `diagnostics`, and publishes its totals through `prometheus-client` 0.26. |
//! | `sync` | off | The module `sync`: all of `tokio::sync`, with these locks in place of tokio's. |
//! | `serde` | off | `Serialize` and `Deserialize` for [`RwLock`] and [`Mutex`]. `Serialize` for snapshots and reports. |
//! | `lock_api` | off | `RawRwLock` and `RawMutex` for `lock_api` 0.5. Needs Rust 1.95. |
//!
//! Under a seccomp filter, read [what the crate asks of its process](guide::migrating#in-the-process)
//! about `membarrier`.

#![cfg_attr(docsrs, feature(doc_cfg))]
// Under a model checker, limits shrink to zero or one and constructors are not `const`.
#![cfg_attr(
    any(herdless_loom, herdless_shuttle),
    allow(
        clippy::absurd_extreme_comparisons,
        clippy::manual_range_contains,
        clippy::modulo_one
    )
)]

// The layers, top first. Each uses only those after it.
#[cfg(feature = "lock_api")]
mod lock_api;
#[cfg(feature = "sync")]
pub mod sync;

mod condvar;
mod membarrier;
mod mutex;
mod rwlock;
mod semaphore;

#[cfg(feature = "serde")]
mod serialize;

mod call;
mod container;
mod request;

mod error;
mod guard;
mod options;
mod snapshot;

mod wait;

mod raw;

mod trace;

#[cfg(feature = "diagnostics")]
pub mod diagnostics;

mod kind;
mod policy;
mod readers;

mod sys;

#[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
mod models;

pub use condvar::{Condvar, CondvarGuard, WaitTimeoutResult};
pub use error::{AcquireError, TryAcquireError, TryLockError};
#[cfg(feature = "lock_api")]
pub use lock_api::{RawMutex, RawRwLock};
pub use membarrier::register_membarrier;
pub use mutex::{MappedMutexGuard, Mutex, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};
pub use options::{Options, ParseOptionError};
pub use policy::Policy;
pub use readers::Readers;
pub use rwlock::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockUpgradableReadGuard,
    OwnedRwLockWriteGuard, RwLock, RwLockMappedWriteGuard, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard,
};
pub use semaphore::{OwnedSemaphorePermit, PollSemaphore, Semaphore, SemaphorePermit};
pub use snapshot::Snapshot;

/// The futures that acquire a lock or permits.
///
/// Each can be awaited on any executor. A request takes its place in the queue when it is first
/// polled, and leaves it when it is dropped.
///
/// # Waiting on a thread
///
/// Each future also has four methods that block the calling thread, in the same queue as the tasks.
///
/// ```
/// use herdless::Mutex;
/// use std::thread;
/// use std::time::{Duration, Instant};
///
/// let jobs = Mutex::new(Vec::new());
/// let mut busy = jobs.lock().wait();
///
/// // These give up, and leave the queue.
/// let limit = Duration::from_millis(1);
/// assert!(jobs.lock().wait_timeout(limit).is_none());
/// assert!(jobs.lock().wait_deadline(Instant::now() + limit).is_none());
///
/// // These wait for as long as it takes: one asleep, and one on its core.
/// thread::scope(|scope| {
///     scope.spawn(|| jobs.lock().wait().push("parked"));
///     scope.spawn(|| jobs.lock().wait_spinning().push("spun"));
///     busy.push("first");
///     drop(busy);
/// });
/// let jobs = jobs.into_inner();
/// assert_eq!((jobs[0], jobs.len()), ("first", 3));
/// ```
pub mod future {
    pub use crate::mutex::future::{Lock, LockOwned, LockWith};
    pub use crate::rwlock::future::{
        Read, ReadOwned, ReadWith, UpgradableRead, UpgradableReadOwned, Upgrade, UpgradeBorrowed,
        UpgradeOwned, Write, WriteOwned, WriteWith,
    };
    pub use crate::semaphore::future::{Acquire, AcquireOwned};
}

#[cfg(doc)]
pub mod guide;
