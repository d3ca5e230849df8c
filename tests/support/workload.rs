//! Work for tasks and threads on real executors, with a result that shows a broken lock.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use herdless::{Mutex, Policy, RwLock, RwLockUpgradableReadGuard as Upgradable, Semaphore};
use smol::future::yield_now;

use super::{Setup, Wait, assert_idle, counts, scaled, waited};

const PERMITS: usize = 2;
const ROUNDS: usize = scaled(20);

/// Two numbers that differ only in the middle of a write.
#[derive(Default)]
pub struct Pair(usize, usize);

impl Pair {
    pub fn total(&self) -> usize {
        assert_eq!(self.0, self.1, "a write is half done");
        self.0
    }

    /// Adds one, and lets other tasks run half-way.
    pub async fn add(&mut self) {
        self.0 = self.total() + 1;
        yield_now().await;
        self.1 += 1;
    }

    /// Adds one, slowly enough that other threads come by half-way.
    pub fn add_blocking(&mut self) {
        self.0 = self.total() + 1;
        thread::sleep(std::time::Duration::from_micros(1));
        self.1 += 1;
    }
}

pub struct Workload {
    rwlock: RwLock<Pair>,
    mutex: Mutex<Pair>,
    semaphore: Semaphore,
    admitted: AtomicUsize,
}

impl Workload {
    pub fn new(setup: Setup) -> Arc<Self> {
        let mutex_policy = match setup.policy {
            Policy::Barging => Policy::Barging,
            _ => Policy::Fair,
        };
        Arc::new(Workload {
            rwlock: setup.build(Pair::default()),
            mutex: Mutex::with_policy(Pair::default(), mutex_policy),
            semaphore: Semaphore::new(PERMITS),
            admitted: AtomicUsize::new(0),
        })
    }

    /// One task's share.
    pub async fn task(self: Arc<Self>) {
        for _ in 0..ROUNDS {
            let reader = self.rwlock.read().await;
            let seen = reader.total();
            yield_now().await;
            assert_eq!(reader.total(), seen);
            drop(reader);

            self.rwlock.write().await.add().await;

            let upgradable = self.rwlock.upgradable_read().await;
            let seen = upgradable.total();
            let mut writer = Upgradable::upgrade(upgradable).await;
            writer.add().await;
            assert_eq!(writer.downgrade().total(), seen + 1);

            self.mutex.lock().await.add().await;

            let _permit = self.semaphore.acquire().await.unwrap();
            self.admit();
            yield_now().await;
            self.admitted.fetch_sub(1, Relaxed);
        }
    }

    /// The same share, for a thread.
    pub fn thread(&self, how: Wait) {
        for _ in 0..ROUNDS {
            waited!(self.rwlock.read(), how).unwrap().total();
            waited!(self.rwlock.write(), how).unwrap().add_blocking();

            let mut upgradable = waited!(self.rwlock.upgradable_read(), how).unwrap();
            let seen = upgradable.total();
            let writer = waited!(Upgradable::upgrade_borrowed(&mut upgradable), how);
            writer.unwrap().add_blocking();
            assert_eq!(upgradable.total(), seen + 1);
            drop(upgradable);

            waited!(self.mutex.lock(), how).unwrap().add_blocking();

            let _permit = waited!(self.semaphore.acquire(), how).unwrap().unwrap();
            self.admit();
            self.admitted.fetch_sub(1, Relaxed);
        }
    }

    fn admit(&self) {
        assert!(self.admitted.fetch_add(1, Relaxed) < PERMITS);
    }

    /// Checks that no write of `shares` tasks and threads was lost, and that the locks are idle.
    pub fn assert_done(&self, shares: usize) {
        assert_idle(&self.rwlock);
        assert_eq!(self.rwlock.try_read().unwrap().total(), 2 * shares * ROUNDS);
        assert_eq!(self.mutex.try_lock().unwrap().total(), shares * ROUNDS);
        assert_eq!(counts(self.semaphore.snapshot()), (0, 0, 0));
        assert_eq!(self.semaphore.available_permits(), PERMITS);
    }
}
