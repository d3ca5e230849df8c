//! The reader-writer locks that threads block on.

use std::ops::Deref;

use crossbeam_utils::sync::ShardedLock;

use super::{Lock, NoLock};
use crate::contender::Contender;
use crate::load::Case;

pub trait BlockingLock<T>: Lock<T> {
    fn read(&self) -> impl Deref<Target = T>;
    fn write(&self) -> impl Deref<Target = T>;
}

macro_rules! blocking_locks {
    ($($type:ty: |$lock:ident| $read:expr, $write:expr;)+) => {$(
        impl<T: Send + Sync + 'static> BlockingLock<T> for $type {
            #[inline(always)]
            fn read(&self) -> impl Deref<Target = T> {
                let $lock = self;
                $read
            }

            #[inline(always)]
            fn write(&self) -> impl Deref<Target = T> {
                let $lock = self;
                $write
            }
        }
    )+};
}

blocking_locks! {
    herdless::RwLock<T>: |l| l.read_blocking(), l.write_blocking();
    tokio::sync::RwLock<T>: |l| l.blocking_read(), l.blocking_write();
    std::sync::RwLock<T>: |l| l.read().unwrap(), l.write().unwrap();
    parking_lot::RwLock<T>: |l| l.read(), l.write();
    ShardedLock<T>: |l| l.read().unwrap(), l.write().unwrap();
    fibre::sync::v2::HybridRwLock<T>: |l| l.read(), l.write();
    NoLock<T>: |l| &l.0, &l.0;
}

/// A measurement that works on any blocking lock around a `T`.
pub trait Measurement<T> {
    fn run<L: BlockingLock<T>>(case: &Case);
}

/// Runs `M` on the lock that the case names.
pub fn on_rwlock<T: Send + Sync + 'static, M: Measurement<T>>(case: &Case) {
    match case.lock {
        ours if ours.is_ours() => M::run::<herdless::RwLock<T>>(case),
        Contender::Tokio => M::run::<tokio::sync::RwLock<T>>(case),
        Contender::Std => M::run::<std::sync::RwLock<T>>(case),
        Contender::ParkingLot => M::run::<parking_lot::RwLock<T>>(case),
        Contender::ShardedLock => M::run::<ShardedLock<T>>(case),
        Contender::FibreV2 => M::run::<fibre::sync::v2::HybridRwLock<T>>(case),
        #[cfg(unix)]
        Contender::Pthread => M::run::<pthread::RwLock<T>>(case),
        Contender::NoLock => M::run::<NoLock<T>>(case),
        other => panic!("{other} has no blocking reader-writer lock"),
    }
}

/// The C library's lock, with default attributes.
#[cfg(unix)]
mod pthread {
    use std::cell::UnsafeCell;
    use std::marker::PhantomData;

    use super::{BlockingLock, Contender, Deref, Lock};

    /// Must not move after its first use. Every measurement leaks its lock before using it.
    pub struct RwLock<T>(UnsafeCell<libc::pthread_rwlock_t>, T);

    // SAFETY: only the pthread functions reach the cell, and any thread may call them.
    unsafe impl<T: Sync> Sync for RwLock<T> {}

    /// Not `Send`, because the thread that locked must unlock.
    struct Guard<'a, T>(&'a RwLock<T>, PhantomData<*const ()>);

    impl<T> RwLock<T> {
        #[inline(always)]
        fn lock(
            &self,
            function: unsafe extern "C" fn(*mut libc::pthread_rwlock_t) -> i32,
        ) -> Guard<'_, T> {
            // SAFETY: `create` initialised the lock, and it has been leaked, so it stays in place.
            assert!(unsafe { function(self.0.get()) } == 0);
            Guard(self, PhantomData)
        }
    }

    impl<T> Deref for Guard<'_, T> {
        type Target = T;

        fn deref(&self) -> &T {
            &self.0.1
        }
    }

    impl<T> Drop for Guard<'_, T> {
        #[inline(always)]
        fn drop(&mut self) {
            // SAFETY: this thread locked when it made the guard, and has not unlocked since.
            unsafe { libc::pthread_rwlock_unlock(self.0.0.get()) };
        }
    }

    impl<T: Send + Sync + 'static> Lock<T> for RwLock<T> {
        fn create(value: T, _: Contender) -> Self {
            Self(UnsafeCell::new(libc::PTHREAD_RWLOCK_INITIALIZER), value)
        }
    }

    blocking_locks! {
        RwLock<T>: |l| l.lock(libc::pthread_rwlock_rdlock), l.lock(libc::pthread_rwlock_wrlock);
    }
}
