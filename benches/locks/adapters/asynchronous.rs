//! The locks that tasks await.

use std::future::ready;
use std::ops::Deref;

use super::{Lock, NoLock};
use crate::contender::Contender;
use crate::load::Case;

pub trait AsyncLock<T>: Lock<T> {
    /// Whether the lock has its own `read_with` and `write_with`. If not, the tight loop takes a
    /// guard itself, because one more future around it would be a large part of the time.
    const RUNS_CLOSURES: bool = false;

    fn read(&self) -> impl Future<Output = impl Deref<Target = T> + Send> + Send;
    fn write(&self) -> impl Future<Output = impl Deref<Target = T> + Send> + Send;

    #[inline(always)]
    fn read_with(&self, section: impl Section<T>) -> impl Future<Output = ()> + Send {
        async move { section(&*self.read().await) }
    }

    #[inline(always)]
    fn write_with(&self, section: impl Section<T>) -> impl Future<Output = ()> + Send {
        async move { section(&*self.write().await) }
    }
}

/// A critical section.
pub trait Section<T>: FnOnce(&T) + Send + 'static {}

impl<T, F: FnOnce(&T) + Send + 'static> Section<T> for F {}

macro_rules! async_locks {
    ($($type:ty: |$lock:ident| $read:expr, $write:expr;)+) => {$(
        impl<T: Send + Sync + 'static> AsyncLock<T> for $type {
            #[inline(always)]
            fn read(&self) -> impl Future<Output = impl Deref<Target = T> + Send> + Send {
                let $lock = self;
                $read
            }

            #[inline(always)]
            fn write(&self) -> impl Future<Output = impl Deref<Target = T> + Send> + Send {
                let $lock = self;
                $write
            }
        }
    )+};
}

async_locks! {
    herdless::RwLock<T>: |l| l.read(), l.write();
    tokio::sync::RwLock<T>: |l| l.read(), l.write();
    asyncband::rwlock::RwLock<T>: |l| l.read(), l.write();
    async_lock::RwLock<T>: |l| l.read(), l.write();
    fibre::sync::HybridRwLock<T>: |l| l.read_async(), l.write_async();
    fibre::sync::v2::HybridRwLock<T>: |l| l.read_async(), l.write_async();

    herdless::Mutex<T>: |l| l.lock(), l.lock();
    tokio::sync::Mutex<T>: |l| l.lock(), l.lock();
    asyncband::mutex::Mutex<T>: |l| l.lock(), l.lock();
    xutex::AsyncMutex<T>: |l| l.lock(), l.lock();
    async_lock::Mutex<T>: |l| l.lock(), l.lock();
    futures::lock::Mutex<T>: |l| l.lock(), l.lock();
    fibre::sync::HybridMutex<T>: |l| l.lock_async(), l.lock_async();

    Saa<T>: |l| l.guard::<true>(l.0.share_async()), l.guard::<false>(l.0.lock_async());
    NoLock<T>: |l| ready(&l.0), ready(&l.0);
}

/// saa's lock owns no data and has no guards.
struct Saa<T>(saa::Lock, T);

struct SaaGuard<'a, T, const SHARED: bool>(&'a Saa<T>);

impl<T: Send + Sync + 'static> Lock<T> for Saa<T> {
    fn create(value: T, _: Contender) -> Self {
        Self(saa::Lock::new(), value)
    }
}

impl<T> Saa<T> {
    #[inline(always)]
    fn guard<const SHARED: bool>(
        &self,
        acquire: impl Future<Output = bool>,
    ) -> impl Future<Output = SaaGuard<'_, T, SHARED>> {
        futures::FutureExt::map(acquire, |acquired| {
            assert!(acquired, "nothing poisons the lock");
            SaaGuard(self)
        })
    }
}

impl<T, const SHARED: bool> Deref for SaaGuard<'_, T, SHARED> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.1
    }
}

impl<T, const SHARED: bool> Drop for SaaGuard<'_, T, SHARED> {
    #[inline(always)]
    fn drop(&mut self) {
        if SHARED {
            self.0.0.release_share();
        } else {
            self.0.0.release_lock();
        }
    }
}

/// A measurement that works on any async lock around a `T`.
pub trait Measurement<T> {
    fn run<L: AsyncLock<T>>(case: &Case);
}

/// Runs `M` on the reader-writer lock that the case names.
pub fn on_rwlock<T: Send + Sync + 'static, M: Measurement<T>>(case: &Case) {
    let run = match case.lock {
        ours if ours.is_ours() => M::run::<herdless::RwLock<T>>,
        Contender::Tokio => M::run::<tokio::sync::RwLock<T>>,
        Contender::Asyncband => M::run::<asyncband::rwlock::RwLock<T>>,
        Contender::AsyncLock => M::run::<async_lock::RwLock<T>>,
        Contender::Fibre => M::run::<fibre::sync::HybridRwLock<T>>,
        Contender::FibreV2 => M::run::<fibre::sync::v2::HybridRwLock<T>>,
        Contender::Saa => M::run::<Saa<T>>,
        Contender::NoLock => M::run::<NoLock<T>>,
        other => panic!("{other} has no async reader-writer lock"),
    };
    run(case);
}

/// Runs `M` on the mutex that the case names.
pub fn on_mutex<T: Send + Sync + 'static, M: Measurement<T>>(case: &Case) {
    let run = match case.lock {
        ours if ours.is_ours() => M::run::<herdless::Mutex<T>>,
        Contender::Tokio => M::run::<tokio::sync::Mutex<T>>,
        Contender::Asyncband => M::run::<asyncband::mutex::Mutex<T>>,
        Contender::Xutex => M::run::<xutex::AsyncMutex<T>>,
        Contender::AsyncLock => M::run::<async_lock::Mutex<T>>,
        Contender::Futures => M::run::<futures::lock::Mutex<T>>,
        Contender::Fibre => M::run::<fibre::sync::HybridMutex<T>>,
        Contender::Saa => M::run::<Saa<T>>,
        Contender::NoLock => M::run::<NoLock<T>>,
        other => panic!("{other} has no async mutex"),
    };
    run(case);
}
