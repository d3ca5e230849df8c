//! What every acquire future has: the four ways to wait, laziness, and `FusedFuture`.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use futures::future::FusedFuture;
use herdless::future::*;
use herdless::{
    Mutex, OwnedRwLockUpgradableReadGuard, RwLock, RwLockUpgradableReadGuard, Semaphore, Snapshot,
};

use crate::support::{Held, Log, Wait, counts, each, held, until, waited};

/// A kind of future.
struct Waiter<'a> {
    snapshot: &'a (dyn Fn() -> Snapshot + Sync),
    /// Takes the lock so that the future has to wait.
    block: &'a dyn Fn() -> Held,
    /// Waits for a new future, and says whether it got the lock.
    wait: &'a (dyn Fn(Wait) -> bool + Sync),
}

impl Waiter<'_> {
    fn waiting(&self) -> usize {
        let (_, readers, writers) = counts((self.snapshot)());
        readers + writers
    }

    fn check(&self) {
        each(Wait::patient(), |how| {
            assert!((self.wait)(how), "on a free lock");
            let (blocker, wait) = ((self.block)(), self.wait);
            thread::scope(|scope| {
                scope.spawn(move || assert!(wait(how), "after a release"));
                until(|| self.waiting() == 1);
                drop(blocker);
            });
        });

        let expired = [
            Wait::Timeout(Duration::ZERO),
            Wait::Deadline(Instant::now()),
        ];
        each(expired, |how| {
            assert!((self.wait)(how), "on a free lock");
            let _blocker = (self.block)();
            assert!(!(self.wait)(how));
        });

        let limit = Duration::from_millis(1);
        each([false, true], |by_deadline| {
            let (_blocker, start) = ((self.block)(), Instant::now());
            // A stray unpark must not end the wait early.
            thread::current().unpark();
            assert!(!(self.wait)(match by_deadline {
                true => Wait::Deadline(start + limit),
                false => Wait::Timeout(limit),
            }));
            assert!(start.elapsed() >= limit);
            assert_eq!(counts((self.snapshot)()), (1, 0, 0));
        });
        assert_eq!(counts((self.snapshot)()), (0, 0, 0));
    }

    fn check_polling(&self, future: impl FusedFuture) {
        let (blocker, log) = ((self.block)(), Log::default());
        assert!(!future.is_terminated());
        assert_eq!(self.waiting(), 0, "it arrived before its first poll");
        let mut task = log.queue(1, future);
        drop(blocker);
        log.assert_woke([1]);
        assert!(!task.future.is_terminated());
        drop(task.poll().unwrap());
        assert!(task.future.is_terminated());
        assert!(!(self.snapshot)().is_exclusive());
    }
}

/// Makes a test for each future, from its lock, a way to block it, and the call that gives it.
macro_rules! futures_wait {
    ($($test:ident: $Future:ty, |$lock:ident = $new:expr, $block:ident| $future:expr;)*) => {$(
        #[test]
        fn $test() {
            let $lock = Arc::new($new);
            let waiter = Waiter {
                snapshot: &|| $lock.snapshot(),
                block: &|| held($lock.clone().$block().unwrap()),
                wait: &|how| waited!($future, how).is_some(),
            };
            waiter.check();
            waiter.check_polling(std::convert::identity::<$Future>($future));
        }
    )*};
}

futures_wait! {
    read_waits_in_every_way: Read<'_, ()>,
        |lock = RwLock::new(()), try_write_owned| lock.read();
    read_owned_waits_in_every_way: ReadOwned<()>,
        |lock = RwLock::new(()), try_write_owned| lock.clone().read_owned();
    write_waits_in_every_way: Write<'_, ()>,
        |lock = RwLock::new(()), try_read_owned| lock.write();
    write_owned_waits_in_every_way: WriteOwned<()>,
        |lock = RwLock::new(()), try_read_owned| lock.clone().write_owned();
    upgradable_read_waits_in_every_way: UpgradableRead<'_, ()>,
        |lock = RwLock::new(()), try_write_owned| lock.upgradable_read();
    upgradable_read_owned_waits_in_every_way: UpgradableReadOwned<()>,
        |lock = RwLock::new(()), try_write_owned| lock.clone().upgradable_read_owned();
    upgrade_waits_in_every_way: Upgrade<'_, ()>,
        |lock = RwLock::new(()), try_read_owned|
        RwLockUpgradableReadGuard::upgrade(lock.upgradable_read_blocking());
    upgrade_owned_waits_in_every_way: UpgradeOwned<()>,
        |lock = RwLock::new(()), try_read_owned|
        OwnedRwLockUpgradableReadGuard::upgrade(lock.clone().upgradable_read_owned().wait());
    upgrade_borrowed_waits_in_every_way: UpgradeBorrowed<'_, ()>,
        |lock = RwLock::new(()), try_read_owned|
        RwLockUpgradableReadGuard::upgrade_borrowed(&mut lock.upgradable_read_blocking());
    lock_waits_in_every_way: Lock<'_, ()>,
        |lock = Mutex::new(()), try_lock_owned| lock.lock();
    lock_owned_waits_in_every_way: LockOwned<()>,
        |lock = Mutex::new(()), try_lock_owned| lock.clone().lock_owned();
    acquire_waits_in_every_way: Acquire<'_>,
        |lock = Semaphore::new(2), try_acquire_owned| lock.acquire_many(2);
    acquire_owned_waits_in_every_way: AcquireOwned,
        |lock = Semaphore::new(1), try_acquire_owned| lock.clone().acquire_owned();
}
