//! Locks that own no data: saa, the semaphores, and no lock at all.

use std::future::ready;

use super::{Pair, Subject, acquire};
use crate::cell::Cell;

/// A lock with the pair next to it.
pub struct Beside<L>(L, Pair);

impl Subject for Beside<()> {
    type Read<'a> = ();
    type Write<'a> = ();

    fn create(cell: &Cell) -> Self {
        assert!(cell.write_percent == 0.0, "writers need a lock");
        Self((), Pair::default())
    }

    #[inline(always)]
    fn finish_read(&self, (): ()) -> u64 {
        self.1.check()
    }

    #[inline(always)]
    fn finish_write(&self, (): ()) {
        self.1.bump();
    }
}

acquire!(async Beside<()>, |_l| ready(()), ready(()));
acquire!(blocking Beside<()>, |_l| {}, {});

impl Subject for Beside<saa::Lock> {
    type Read<'a> = bool;
    type Write<'a> = bool;

    fn create(_: &Cell) -> Self {
        Self(saa::Lock::new(), Pair::default())
    }

    #[inline(always)]
    fn finish_read(&self, acquired: bool) -> u64 {
        assert!(acquired);
        let writes = self.1.check();
        self.0.release_share();
        writes
    }

    #[inline(always)]
    fn finish_write(&self, acquired: bool) {
        assert!(acquired);
        self.1.bump();
        self.0.release_lock();
    }
}

acquire!(async Beside<saa::Lock>, |l| l.0.share_async(), l.0.lock_async());

/// Reads and writes both take one permit, so only a one-permit semaphore can have writers.
macro_rules! semaphore_in {
    ($($module:ident)::+) => {
        impl Subject for Beside<$($module)::+::Semaphore> {
            type Read<'a> = Result<$($module)::+::SemaphorePermit<'a>, $($module)::+::AcquireError>;
            type Write<'a> = Self::Read<'a>;

            fn create(cell: &Cell) -> Self {
                assert!(cell.permits == 1 || cell.write_percent == 0.0, "writers need --permits=1");
                Self($($module)::+::Semaphore::new(cell.permits), Pair::default())
            }
            #[inline(always)]
            fn finish_read(&self, held: Self::Read<'_>) -> u64 {
                let _permit = held.unwrap();
                self.1.check()
            }
            #[inline(always)]
            fn finish_write(&self, held: Self::Write<'_>) {
                let _permit = held.unwrap();
                self.1.bump();
            }
        }

        acquire!(async Beside<$($module)::+::Semaphore>, |l| l.0.acquire(), l.0.acquire());
    };
}

semaphore_in!(tokio::sync);
semaphore_in!(herdless);
acquire!(blocking Beside<herdless::Semaphore>, |l| l.0.acquire().wait(), l.0.acquire().wait());
