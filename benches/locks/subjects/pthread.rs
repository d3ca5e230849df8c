//! The C library's reader-writer lock, with default attributes.

use std::cell::UnsafeCell;

use super::{BlockingLock, Pair, Subject};
use crate::cell::Cell;

/// Must not move after its first use. Each measurement puts its lock in place beforehand.
pub struct Pthread(UnsafeCell<libc::pthread_rwlock_t>, Pair);

// SAFETY: the cell is reached only through the pthread functions, which any thread may call.
unsafe impl Sync for Pthread {}

/// Shows that this thread holds the lock.
pub struct Held(std::marker::PhantomData<*const ()>);

impl Pthread {
    #[inline(always)]
    fn call(&self, function: unsafe extern "C" fn(*mut libc::pthread_rwlock_t) -> i32) -> Held {
        // SAFETY: the lock is initialised and stays in place; an unlock consumes a `Held`.
        assert!(unsafe { function(self.0.get()) } == 0);
        Held(std::marker::PhantomData)
    }
}

impl Subject for Pthread {
    type Read<'a> = Held;
    type Write<'a> = Held;

    fn create(_: &Cell) -> Self {
        Self(
            UnsafeCell::new(libc::PTHREAD_RWLOCK_INITIALIZER),
            Pair::default(),
        )
    }

    #[inline(always)]
    fn finish_read(&self, _: Held) -> u64 {
        let writes = self.1.check();
        self.call(libc::pthread_rwlock_unlock);
        writes
    }

    #[inline(always)]
    fn finish_write(&self, _: Held) {
        self.1.bump();
        self.call(libc::pthread_rwlock_unlock);
    }
}

impl BlockingLock for Pthread {
    #[inline(always)]
    fn wait_read(&self) -> Held {
        self.call(libc::pthread_rwlock_rdlock)
    }

    #[inline(always)]
    fn wait_write(&self) -> Held {
        self.call(libc::pthread_rwlock_wrlock)
    }
}
