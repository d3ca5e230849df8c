//! Locks that own their data and hand out guards.

use crossbeam_utils::sync::{ShardedLock, ShardedLockReadGuard, ShardedLockWriteGuard};
use fibre::sync::{self as v1, v2};

use super::{Pair, Subject, acquire};
use crate::cell::Cell;

macro_rules! subject {
    ($type:ty, $read:ty, $write:ty) => {
        subject!($type, $read, $write, |_| Self::new(Pair::default()));
    };
    ($type:ty, $read:ty, $write:ty, |$cell:pat_param| $create:expr) => {
        impl Subject for $type {
            type Read<'a> = $read;
            type Write<'a> = $write;

            fn create($cell: &Cell) -> Self {
                $create
            }
            #[inline(always)]
            fn finish_read(&self, held: Self::Read<'_>) -> u64 {
                held.check()
            }
            #[inline(always)]
            fn finish_write(&self, held: Self::Write<'_>) {
                held.bump();
            }
        }
    };
}

/// For a module that names its types `RwLock`, `RwLockReadGuard` and `RwLockWriteGuard`.
macro_rules! rwlock_in {
    ($($module:ident)::+ $(, $($create:tt)+)?) => {
        subject!(
            $($module)::+::RwLock<Pair>,
            $($module)::+::RwLockReadGuard<'a, Pair>,
            $($module)::+::RwLockWriteGuard<'a, Pair>
            $(, $($create)+)?
        );
    };
}

fn options(cell: &Cell) -> herdless::Options {
    cell.lock.options().expect("the contender is one of ours")
}

rwlock_in!(herdless, |cell| Self::with_options(
    Pair::default(),
    options(cell)
));
acquire!(async herdless::RwLock<Pair>, |l| l.read(), l.write());
acquire!(blocking herdless::RwLock<Pair>, |l| l.read_blocking(), l.write_blocking());

/// Our lock, for threads that never park.
pub struct Spinning(herdless::RwLock<Pair>);

subject!(
    Spinning,
    herdless::RwLockReadGuard<'a, Pair>,
    herdless::RwLockWriteGuard<'a, Pair>,
    |cell| Self(Subject::create(cell))
);
acquire!(blocking Spinning, |l| l.0.read().wait_spinning(), l.0.write().wait_spinning());

subject!(
    herdless::Mutex<Pair>,
    herdless::MutexGuard<'a, Pair>,
    herdless::MutexGuard<'a, Pair>,
    |cell| Self::with_options(Pair::default(), options(cell))
);
acquire!(async herdless::Mutex<Pair>, |l| l.lock(), l.lock());

rwlock_in!(tokio::sync);
acquire!(async tokio::sync::RwLock<Pair>, |l| l.read(), l.write());
acquire!(blocking tokio::sync::RwLock<Pair>, |l| l.blocking_read(), l.blocking_write());

subject!(
    tokio::sync::Mutex<Pair>,
    tokio::sync::MutexGuard<'a, Pair>,
    tokio::sync::MutexGuard<'a, Pair>
);
acquire!(async tokio::sync::Mutex<Pair>, |l| l.lock(), l.lock());

rwlock_in!(asyncband::rwlock);
acquire!(async asyncband::rwlock::RwLock<Pair>, |l| l.read(), l.write());

rwlock_in!(async_lock);
acquire!(async async_lock::RwLock<Pair>, |l| l.read(), l.write());

subject!(
    v1::HybridRwLock<Pair>,
    v1::ReadGuard<'a, Pair>,
    v1::WriteGuard<'a, Pair>
);
acquire!(async v1::HybridRwLock<Pair>, |l| l.read_async(), l.write_async());

subject!(
    v2::HybridRwLock<Pair>,
    v2::ReadGuard<'a, Pair>,
    v2::WriteGuard<'a, Pair>
);
acquire!(async v2::HybridRwLock<Pair>, |l| l.read_async(), l.write_async());
acquire!(blocking v2::HybridRwLock<Pair>, |l| l.read(), l.write());

rwlock_in!(std::sync);
acquire!(blocking std::sync::RwLock<Pair>, |l| l.read().unwrap(), l.write().unwrap());

rwlock_in!(parking_lot);
acquire!(blocking parking_lot::RwLock<Pair>, |l| l.read(), l.write());

subject!(
    ShardedLock<Pair>,
    ShardedLockReadGuard<'a, Pair>,
    ShardedLockWriteGuard<'a, Pair>
);
acquire!(blocking ShardedLock<Pair>, |l| l.read().unwrap(), l.write().unwrap());
