//! What an actor does with the locks, and what it checks while it holds them.

use std::sync::atomic::Ordering::Relaxed;

use herdless::{
    OwnedRwLockReadGuard, OwnedRwLockUpgradableReadGuard, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard,
};

use crate::actor::{Actor, Role, Wait, acquire};
use crate::closures::Method;
use crate::locks::{Locks, PERMITS};
use crate::pair::Pair;

pub const RWLOCK_WRITES: &str = "writes to the RwLock";
pub const MUTEX_WRITES: &str = "writes to the Mutex";
/// The reads in one call of `read_burst`.
pub const BURST: u64 = 256;

fn value(pair: &Pair) -> u64 {
    pair.get()
        .expect("a guard was granted in the middle of a write")
}

impl Actor {
    /// Any one operation. `None` if a wait was given up.
    pub async fn any_operation(&mut self, locks: &Locks) -> Option<()> {
        match self.random.u8(..20) {
            0..=3 => self.read(locks).await,
            4 => self.read_owned(locks).await,
            5..=7 => self.write(locks).await,
            8 => self.write_owned(locks).await,
            9 | 10 => self.upgradable(locks).await,
            11 => self.upgradable_owned(locks).await,
            12 => self.try_each(locks).await,
            13 => self.lock_mutex(locks).await,
            14 => self.use_permits(locks).await,
            15 => self.borrow_token(locks).await,
            16 | 17 => self.run_closure(locks, Method::Read).await,
            18 => self.run_closure(locks, Method::Write).await,
            _ => self.run_closure(locks, Method::Lock).await,
        }
    }

    /// Reads with nothing in between, which is what moves `Adaptive` to its slots.
    pub async fn read_burst(&mut self, locks: &Locks) {
        for _ in 0..BURST {
            let guard = match self.role {
                Role::Task => locks.rwlock.read().await,
                Role::Parker => locks.rwlock.read_blocking(),
                Role::Spinner => locks.rwlock.read().wait_spinning(),
            };
            assert_eq!(
                value(&guard),
                value(&guard),
                "a write ran under a read guard"
            );
        }
        self.tally.count("reads in bursts", BURST);
    }

    /// Holds shared access for a while, and returns the value that stayed the same.
    async fn look(&mut self, pair: &Pair) -> u64 {
        let seen = value(pair);
        self.linger().await;
        assert_eq!(value(pair), seen, "a write ran under a read guard");
        self.tally.count("held reads", 1);
        seen
    }

    /// Holds exclusive access for a while, and returns the new value.
    async fn change(&mut self, pair: &Pair, event: &'static str) -> u64 {
        let next = value(pair) + 1;
        pair.begin_write();
        self.linger().await;
        pair.end_write();
        assert_eq!(value(pair), next, "two writes overlapped");
        self.tally.count(event, 1);
        next
    }

    /// As `look`, for the holder of the upgradable guard.
    async fn look_alone(&mut self, locks: &Locks, pair: &Pair) -> u64 {
        assert!(
            !locks.upgradable.swap(true, Relaxed),
            "two upgradable guards at once"
        );
        let seen = self.look(pair).await;
        locks.upgradable.store(false, Relaxed);
        seen
    }

    async fn change_upgraded(&mut self, pair: &Pair, seen: u64) {
        let written = self.change(pair, RWLOCK_WRITES).await;
        assert_eq!(written, seen + 1, "a writer got in during an upgrade");
        self.tally.count("upgrades", 1);
    }

    async fn read(&mut self, locks: &Locks) -> Option<()> {
        let guard = acquire!(self, locks.rwlock.read())?;
        let seen = self.look(&guard).await;
        self.maybe_panic();
        if self.one_in(4) {
            let second = RwLockReadGuard::try_duplicate(&guard).ok()?;
            drop(guard);
            assert_eq!(
                self.look(&second).await,
                seen,
                "a writer got past a duplicate"
            );
        }
        Some(())
    }

    pub async fn read_owned(&mut self, locks: &Locks) -> Option<()> {
        let guard = self.keep_read(locks).await?;
        self.release(guard);
        Some(())
    }

    pub async fn keep_read(&mut self, locks: &Locks) -> Option<OwnedRwLockReadGuard<Pair>> {
        let guard = acquire!(self, locks.rwlock.clone().read_owned())?;
        self.look(&guard).await;
        Some(guard)
    }

    pub async fn write(&mut self, locks: &Locks) -> Option<()> {
        let guard = acquire!(self, locks.rwlock.write())?;
        let written = self.change(&guard, RWLOCK_WRITES).await;
        self.maybe_panic();
        let seen = match self.random.u8(..4) {
            0 => self.look(&guard.downgrade()).await,
            1 => {
                self.look_alone(locks, &RwLockWriteGuard::downgrade_to_upgradable(guard))
                    .await
            }
            _ => return Some(()),
        };
        assert_eq!(seen, written, "a writer got in during a downgrade");
        self.tally.count("downgrades", 1);
        Some(())
    }

    async fn write_owned(&mut self, locks: &Locks) -> Option<()> {
        let guard = acquire!(self, locks.rwlock.clone().write_owned())?;
        self.change(&guard, RWLOCK_WRITES).await;
        self.release(guard);
        Some(())
    }

    async fn upgradable(&mut self, locks: &Locks) -> Option<()> {
        let mut guard = acquire!(self, locks.rwlock.upgradable_read())?;
        let mut seen = self.look_alone(locks, &guard).await;
        if self.one_in(2) {
            let upgraded = acquire!(
                self,
                RwLockUpgradableReadGuard::upgrade_borrowed(&mut guard)
            );
            if let Some(upgraded) = upgraded {
                self.change_upgraded(&upgraded, seen).await;
                self.maybe_panic();
                seen += 1;
            }
        }
        assert_eq!(
            self.look_alone(locks, &guard).await,
            seen,
            "the upgradable guard was lost"
        );
        let writer = match self.random.u8(..3) {
            0 => acquire!(self, RwLockUpgradableReadGuard::upgrade(guard))?,
            1 => RwLockUpgradableReadGuard::try_upgrade(guard).ok()?,
            _ => {
                let reader = RwLockUpgradableReadGuard::downgrade(guard);
                assert_eq!(
                    self.look(&reader).await,
                    seen,
                    "a writer got in during a downgrade"
                );
                return Some(());
            }
        };
        self.change_upgraded(&writer, seen).await;
        Some(())
    }

    async fn upgradable_owned(&mut self, locks: &Locks) -> Option<()> {
        let guard = acquire!(self, locks.rwlock.clone().upgradable_read_owned())?;
        let seen = self.look_alone(locks, &guard).await;
        if self.one_in(2) {
            self.release(guard);
        } else {
            let writer = acquire!(self, OwnedRwLockUpgradableReadGuard::upgrade(guard))?;
            self.change_upgraded(&writer, seen).await;
            self.release(writer);
        }
        Some(())
    }

    async fn try_each(&mut self, locks: &Locks) -> Option<()> {
        match self.random.u8(..4) {
            0 => self.look(&*locks.rwlock.try_read().ok()?).await,
            1 => {
                self.look_alone(locks, &*locks.rwlock.try_upgradable_read().ok()?)
                    .await
            }
            2 => {
                self.change(&*locks.rwlock.try_write().ok()?, RWLOCK_WRITES)
                    .await
            }
            _ => {
                self.change(&*locks.mutex.try_lock().ok()?, MUTEX_WRITES)
                    .await
            }
        };
        Some(())
    }

    async fn lock_mutex(&mut self, locks: &Locks) -> Option<()> {
        let guard = acquire!(self, locks.mutex.clone().lock_owned())?;
        self.change(&guard, MUTEX_WRITES).await;
        self.release(guard);
        Some(())
    }

    async fn use_permits(&mut self, locks: &Locks) -> Option<()> {
        let wanted = self.random.u32(1..=PERMITS);
        let permit = acquire!(self, locks.semaphore.clone().acquire_many_owned(wanted))?;
        let permit = permit.expect("nobody closes the semaphore");
        let out = locks.permits_out.fetch_add(wanted, Relaxed) + wanted;
        assert!(out <= PERMITS, "{out} of {PERMITS} permits are out");
        // Shrinking the semaphore for a while must lose neither a permit nor a wake-up.
        let removed = usize::from(self.one_in(8));
        locks.semaphore.reduce_permits(removed);
        self.linger().await;
        locks.semaphore.add_permits(removed);
        locks.permits_out.fetch_sub(wanted, Relaxed);
        self.tally.count("semaphore acquisitions", 1);
        if self.one_in(8) {
            permit.forget();
            locks.semaphore.add_permits(wanted as usize);
        } else {
            self.release(permit);
        }
        Some(())
    }

    /// Takes a token, waiting on the condition variable for one, and gives it back.
    async fn borrow_token(&mut self, locks: &Locks) -> Option<()> {
        let mut tokens = acquire!(self, locks.tokens.lock())?;
        while *tokens == 0 {
            self.tally.count("Condvar waits", 1);
            let returned = &locks.returned;
            tokens = match self.choose_wait() {
                Wait::Await => returned.wait(tokens).await,
                Wait::Timeout(limit) => self.timeout(limit, returned.wait(tokens)).await?,
                Wait::Cancel => self.cancel(returned.wait(tokens)).await?,
                Wait::Park | Wait::Spin => returned.wait_blocking(tokens),
                Wait::ParkFor(limit) => returned.wait_timeout_blocking(tokens, limit).0,
            };
        }
        *tokens -= 1;
        drop(tokens);
        self.pause().await;
        *locks.tokens.lock().await += 1;
        if self.one_in(8) {
            locks.returned.notify_all();
        } else {
            locks.returned.notify_one();
        }
        Some(())
    }
}
