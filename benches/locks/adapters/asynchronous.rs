//! The locks that tasks await.

use std::future::ready;
use std::ops::Deref;

use Access::{Read, Write};

use super::{Lock, NoLock};
use crate::contender::Contender;
use crate::load::Case;

pub trait AsyncLock<T>: Lock<T> + Sized {
    /// Whether the lock has its own `read_with` and `write_with`. If not, the tight loop takes a
    /// guard itself, because one more future around it would be a large part of the time.
    const RUNS_CLOSURES: bool = false;

    fn read(&self) -> impl Future<Output = impl Grant<Self, T>> + Send;
    fn write(&self) -> impl Future<Output = impl Grant<Self, T>> + Send;

    #[inline(always)]
    fn read_with(&self, section: impl Section<T>) -> impl Future<Output = ()> + Send {
        async move { section(&self.read().await.guard(self, Read)) }
    }

    #[inline(always)]
    fn write_with(&self, section: impl Section<T>) -> impl Future<Output = ()> + Send {
        async move { section(&self.write().await.guard(self, Write)) }
    }
}

pub enum Access {
    Read,
    Write,
}

/// What a lock's own future gives. That is a guard already, except with saa, whose future would be
/// a tenth slower or more if another were wrapped around it to make one.
pub trait Grant<L, T>: Send {
    fn guard(self, lock: &L, access: Access) -> impl Deref<Target = T> + Send;
}

trait HasGuards {}

impl<L: HasGuards, T, G: Deref<Target = T> + Send> Grant<L, T> for G {
    #[inline(always)]
    fn guard(self, _: &L, _: Access) -> impl Deref<Target = T> + Send {
        self
    }
}

/// A critical section.
pub trait Section<T>: FnOnce(&T) + Send + 'static {}

impl<T, F: FnOnce(&T) + Send + 'static> Section<T> for F {}

macro_rules! async_locks {
    ($($type:ty: |$lock:ident| $read:expr, $write:expr;)+) => {$(
        impl<T: Send + Sync + 'static> AsyncLock<T> for $type {
            #[inline(always)]
            fn read(&self) -> impl Future<Output = impl Grant<Self, T>> + Send {
                let $lock = self;
                $read
            }

            #[inline(always)]
            fn write(&self) -> impl Future<Output = impl Grant<Self, T>> + Send {
                let $lock = self;
                $write
            }
        }

        impl<T> HasGuards for $type {}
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

    NoLock<T>: |l| ready(&l.0), ready(&l.0);
}

/// One of our locks, used through its closures wherever the loop does not await under it.
struct Closures<L>(L);

macro_rules! closures {
    ($type:ty: $read:ident, $write:ident, $read_with:ident, $write_with:ident) => {
        impl<T: Send + Sync + 'static> Lock<T> for Closures<$type> {
            fn create(value: T, contender: Contender) -> Self {
                Self(Lock::create(value, contender))
            }
        }

        impl<T> HasGuards for Closures<$type> {}

        impl<T: Send + Sync + 'static> AsyncLock<T> for Closures<$type> {
            const RUNS_CLOSURES: bool = true;

            fn read(&self) -> impl Future<Output = impl Grant<Self, T>> + Send {
                self.0.$read()
            }

            fn write(&self) -> impl Future<Output = impl Grant<Self, T>> + Send {
                self.0.$write()
            }

            #[inline(always)]
            fn read_with(&self, section: impl Section<T>) -> impl Future<Output = ()> + Send {
                self.0.$read_with(move |value| section(value))
            }

            #[inline(always)]
            fn write_with(&self, section: impl Section<T>) -> impl Future<Output = ()> + Send {
                self.0.$write_with(move |value| section(value))
            }
        }
    };
}

closures!(herdless::RwLock<T>: read, write, read_with, write_with);
closures!(herdless::Mutex<T>: lock, lock, lock_with, lock_with);

/// saa's lock owns no data and has no guards.
struct Saa<T>(saa::Lock, T);

struct SaaGuard<'a, T>(&'a Saa<T>, Access);

impl<T: Send + Sync + 'static> Lock<T> for Saa<T> {
    fn create(value: T, _: Contender) -> Self {
        Self(saa::Lock::new(), value)
    }
}

impl<T: Send + Sync + 'static> AsyncLock<T> for Saa<T> {
    #[inline(always)]
    fn read(&self) -> impl Future<Output = impl Grant<Self, T>> + Send {
        self.0.share_async()
    }

    #[inline(always)]
    fn write(&self) -> impl Future<Output = impl Grant<Self, T>> + Send {
        self.0.lock_async()
    }
}

impl<T: Sync> Grant<Saa<T>, T> for bool {
    #[inline(always)]
    fn guard(self, lock: &Saa<T>, access: Access) -> impl Deref<Target = T> + Send {
        assert!(self, "nothing poisons the lock");
        SaaGuard(lock, access)
    }
}

impl<T> Deref for SaaGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.1
    }
}

impl<T> Drop for SaaGuard<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        match self.1 {
            Read => self.0.0.release_share(),
            Write => self.0.0.release_lock(),
        };
    }
}

/// A semaphore with one permit, which guards the data as a mutex would.
struct OnePermit<S, T>(S, T);

struct PermitGuard<'a, P, T> {
    _permit: P,
    value: &'a T,
}

impl<P, T> Deref for PermitGuard<'_, P, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value
    }
}

/// Nothing closes the semaphores, so a result always holds a permit.
impl<S, T: Sync, P: Send> Grant<OnePermit<S, T>, T> for P {
    #[inline(always)]
    fn guard(self, lock: &OnePermit<S, T>, _: Access) -> impl Deref<Target = T> + Send {
        PermitGuard {
            _permit: self,
            value: &lock.1,
        }
    }
}

macro_rules! semaphores {
    ($($type:ty: |$semaphore:ident| $acquire:expr;)+) => {$(
        impl<T: Send + Sync + 'static> Lock<T> for OnePermit<$type, T> {
            fn create(value: T, _: Contender) -> Self {
                Self(<$type>::new(1), value)
            }
        }

        impl<T: Send + Sync + 'static> AsyncLock<T> for OnePermit<$type, T> {
            #[inline(always)]
            fn read(&self) -> impl Future<Output = impl Grant<Self, T>> + Send {
                self.write()
            }

            #[inline(always)]
            fn write(&self) -> impl Future<Output = impl Grant<Self, T>> + Send {
                let $semaphore = &self.0;
                $acquire
            }
        }
    )+};
}

semaphores! {
    herdless::Semaphore: |s| s.acquire();
    tokio::sync::Semaphore: |s| s.acquire();
    asyncband::semaphore::Semaphore: |s| s.acquire(1);
    async_lock::Semaphore: |s| s.acquire();
}

/// A measurement that works on any async lock around a `T`.
pub trait Measurement<T> {
    fn run<L: AsyncLock<T>>(case: &Case);
}

/// Runs `M` on the reader-writer lock that the case names.
pub fn on_rwlock<T: Send + Sync + 'static, M: Measurement<T>>(case: &Case) {
    match case.lock {
        Contender::Closures => M::run::<Closures<herdless::RwLock<T>>>(case),
        ours if ours.is_ours() => M::run::<herdless::RwLock<T>>(case),
        Contender::Tokio => M::run::<tokio::sync::RwLock<T>>(case),
        Contender::Asyncband => M::run::<asyncband::rwlock::RwLock<T>>(case),
        Contender::AsyncLock => M::run::<async_lock::RwLock<T>>(case),
        Contender::Fibre => M::run::<fibre::sync::HybridRwLock<T>>(case),
        Contender::FibreV2 => M::run::<fibre::sync::v2::HybridRwLock<T>>(case),
        Contender::Saa => M::run::<Saa<T>>(case),
        Contender::NoLock => M::run::<NoLock<T>>(case),
        other => panic!("{other} has no async reader-writer lock"),
    }
}

/// Runs `M` on the mutex that the case names.
pub fn on_mutex<T: Send + Sync + 'static, M: Measurement<T>>(case: &Case) {
    match case.lock {
        Contender::Closures => M::run::<Closures<herdless::Mutex<T>>>(case),
        ours if ours.is_ours() => M::run::<herdless::Mutex<T>>(case),
        Contender::Tokio => M::run::<tokio::sync::Mutex<T>>(case),
        Contender::Asyncband => M::run::<asyncband::mutex::Mutex<T>>(case),
        Contender::Xutex => M::run::<xutex::AsyncMutex<T>>(case),
        Contender::AsyncLock => M::run::<async_lock::Mutex<T>>(case),
        Contender::Futures => M::run::<futures::lock::Mutex<T>>(case),
        Contender::Fibre => M::run::<fibre::sync::HybridMutex<T>>(case),
        Contender::Saa => M::run::<Saa<T>>(case),
        Contender::NoLock => M::run::<NoLock<T>>(case),
        other => panic!("{other} has no async mutex"),
    }
}

/// Runs `M` on the semaphore that the case names.
pub fn on_semaphore<T: Send + Sync + 'static, M: Measurement<T>>(case: &Case) {
    match case.lock {
        Contender::Fair => M::run::<OnePermit<herdless::Semaphore, T>>(case),
        Contender::Tokio => M::run::<OnePermit<tokio::sync::Semaphore, T>>(case),
        Contender::Asyncband => M::run::<OnePermit<asyncband::semaphore::Semaphore, T>>(case),
        Contender::AsyncLock => M::run::<OnePermit<async_lock::Semaphore, T>>(case),
        Contender::NoLock => M::run::<NoLock<T>>(case),
        other => panic!("{other} has no semaphore"),
    }
}
