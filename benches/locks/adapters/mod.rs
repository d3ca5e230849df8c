//! One interface over every lock, so that all of them run the same loops.
//!
//! The guarded data is made of atomics, which the loops only load and store with `Relaxed`. That
//! costs what plain accesses do, and keeps the same loops sound with no lock at all.

pub mod asynchronous;
pub mod blocking;

use crate::contender::Contender;

pub trait Lock<T>: Send + Sync + 'static {
    /// False only for [`NoLock`], whose data the loops must not expect to be consistent.
    const EXCLUDES: bool = true;

    fn create(value: T, contender: Contender) -> Self;
}

/// Stands in for a lock, to show a loop's limit.
pub struct NoLock<T>(T);

impl<T: Send + Sync + 'static> Lock<T> for NoLock<T> {
    const EXCLUDES: bool = false;

    fn create(value: T, _: Contender) -> Self {
        Self(value)
    }
}

macro_rules! created_by {
    (|$value:ident, $contender:pat_param| $create:expr => $($type:ty),+ $(,)?) => {$(
        impl<T: Send + Sync + 'static> Lock<T> for $type {
            #[inline(always)]
            fn create($value: T, $contender: Contender) -> Self {
                $create
            }
        }
    )+};
}

created_by!(|value, ours| Self::with_options(value, ours.options().expect("the lock is ours")) =>
    herdless::RwLock<T>,
    herdless::Mutex<T>,
);

// None of these has anything to configure.
created_by!(|value, _| Self::new(value) =>
    tokio::sync::RwLock<T>,
    tokio::sync::Mutex<T>,
    asyncband::rwlock::RwLock<T>,
    asyncband::mutex::Mutex<T>,
    xutex::AsyncMutex<T>,
    async_lock::RwLock<T>,
    async_lock::Mutex<T>,
    futures::lock::Mutex<T>,
    fibre::sync::HybridRwLock<T>,
    fibre::sync::HybridMutex<T>,
    fibre::sync::v2::HybridRwLock<T>,
    std::sync::RwLock<T>,
    parking_lot::RwLock<T>,
    crossbeam_utils::sync::ShardedLock<T>,
);
