//! The library on `wasm32-unknown-unknown`, which has no threads and no clock. Each exported
//! function is a test. `scripts/cross.sh test wasm32` builds this file, and `host.mjs` runs it.

use std::sync::Arc;
use std::time::Duration;

use herdless::{Condvar, Mutex, Options, Policy, Readers, RwLock};
use herdless::{RwLockUpgradableReadGuard, Semaphore};
use tokio::task::{JoinSet, yield_now};

const TASKS: usize = 4;
const SECOND: Duration = Duration::from_secs(1);

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn panicked(message: *const u8, length: usize);
}

/// Exports each test. A panic aborts on this target, so the hook first gives the host its message.
macro_rules! tests {
    ($($(#[$attribute:meta])* fn $name:ident() $body:block)*) => {$(
        $(#[$attribute])*
        #[unsafe(no_mangle)]
        extern "C" fn $name() {
            std::panic::set_hook(Box::new(|info| {
                let message = info.to_string();
                panicked(message.as_ptr(), message.len());
            }));
            $body
        }
    )*};
}

/// Runs `TASKS` copies of `task` together on tokio, and returns what they shared.
fn run_tasks<T, F>(shared: T, task: impl Fn(Arc<T>) -> F) -> Arc<T>
where
    F: Future<Output = ()> + Send + 'static,
{
    let shared = Arc::new(shared);
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    runtime.unwrap().block_on(async {
        let tasks = JoinSet::from_iter((0..TASKS).map(|_| task(shared.clone())));
        tasks.join_all().await;
    });
    shared
}

/// Adds one, and lets the other tasks run half-way.
async fn increment(count: &mut usize) {
    let before = *count;
    yield_now().await;
    *count = before + 1;
}

async fn read_write_and_upgrade(lock: Arc<RwLock<usize>>) {
    // Enough reads in a row to take `Adaptive` through each of its modes.
    for _ in 0..30_000 {
        drop(lock.read().await);
    }
    increment(&mut *lock.write().await).await;
    lock.write_with(|count| *count += 1).await;
    let upgradable = lock.upgradable_read().await;
    yield_now().await;
    increment(&mut *RwLockUpgradableReadGuard::upgrade(upgradable).await).await;
}

tests! {
    fn tasks_share_an_rwlock() {
        use Policy::*;
        for policy in [Fair, WriterPreferring, ReaderPreferring, PhaseFair, Barging] {
            for readers in [Readers::Adaptive, Readers::Counter, Readers::Snzi { depth: 2 }] {
                let lock = RwLock::with_options(0, Options::new().policy(policy).readers(readers));
                let lock = run_tasks(lock, read_write_and_upgrade);
                assert_eq!(*lock.try_write().unwrap(), 3 * TASKS);
            }
        }
    }

    fn tasks_share_a_mutex_and_meet_at_a_condvar() {
        for policy in [Policy::Fair, Policy::Barging] {
            let shared = (Mutex::with_policy(0, policy), Condvar::new());
            let shared = run_tasks(shared, |shared| async move {
                let mut arrived = shared.0.lock().await;
                increment(&mut arrived).await;
                shared.1.notify_all();
                while *arrived < TASKS {
                    arrived = shared.1.wait(arrived).await;
                }
            });
            assert_eq!(*shared.0.try_lock().unwrap(), TASKS);
        }
    }

    fn tasks_share_a_semaphore() {
        let semaphore = run_tasks(Semaphore::new(3), |semaphore| async move {
            let _permits = semaphore.acquire_many(2).await.unwrap();
            yield_now().await;
            assert!(semaphore.try_acquire_many(2).is_err());
        });
        assert_eq!(semaphore.available_permits(), 3);
    }

    fn a_blocking_call_takes_a_free_lock() {
        let lock = RwLock::new(1);
        *lock.write_blocking() += 1;
        assert_eq!(*lock.read_blocking(), 2);
        assert_eq!(*lock.read().wait_spinning(), 2);
        assert_eq!(lock.read().wait_timeout(SECOND).as_deref(), Some(&2));
        assert_eq!(*Mutex::new(3).lock_blocking(), 3);
    }

    #[cfg(feature = "diagnostics")]
    fn diagnostics_report_a_deadlock() {
        use std::task::{Context, Waker};

        let lock = RwLock::with_options((), Options::new().name("settings"));
        let _guard = lock.write_blocking();
        let mut second = std::pin::pin!(lock.write());
        let mut context = Context::from_waker(Waker::noop());
        assert!(second.as_mut().poll(&mut context).is_pending());
        assert!(lock.snapshot().to_string().contains("guest.rs"));
        let deadlocks = herdless::diagnostics::deadlocks();
        assert_eq!(deadlocks.len(), 1);
        assert!(deadlocks[0].to_string().contains("settings"));
    }

    #[cfg(feature = "diagnostics")]
    fn diagnostics_report_a_hazard() {
        herdless::diagnostics::check_order();
        let (a, b) = (Mutex::new(()), Mutex::new(()));
        drop((a.lock_blocking(), b.lock_blocking()));
        drop((b.lock_blocking(), a.lock_blocking()));
        assert_eq!(herdless::diagnostics::hazards().len(), 1);
    }

    #[cfg(feature = "diagnostics")]
    fn diagnostics_tell_time_by_the_clock_that_they_are_given() {
        use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
        use std::task::{Context, Waker};

        use herdless::diagnostics::{contention, deadlocks_older_than, set_clock};

        static SECONDS: AtomicU32 = AtomicU32::new(100);
        set_clock(|| SECOND * SECONDS.load(Relaxed));
        let mutex = Mutex::new(());
        let guard = mutex.lock_blocking();
        let mut second = std::pin::pin!(mutex.lock());
        let mut context = Context::from_waker(Waker::noop());
        assert!(second.as_mut().poll(&mut context).is_pending());
        assert!(deadlocks_older_than(SECOND).is_empty());
        SECONDS.fetch_add(2, Relaxed);
        assert_eq!(deadlocks_older_than(SECOND).len(), 1);
        drop(guard);
        assert_eq!(contention()[0].wait_caused(), 2 * SECOND);
    }

    // The host expects a test whose name starts with `cannot_block` to panic with those words.

    fn cannot_block_on_a_mutex() {
        let mutex = Mutex::new(());
        let _guards = (mutex.try_lock(), mutex.lock_blocking());
    }

    fn cannot_block_behind_a_writer() {
        let lock = RwLock::new(());
        let _guards = (lock.try_write(), lock.read_blocking());
    }

    fn cannot_block_behind_a_reader() {
        let lock = RwLock::new(());
        let _guards = (lock.try_read(), lock.write_blocking());
    }

    fn cannot_block_with_a_closure() {
        let mutex = Mutex::new(());
        let _guard = mutex.try_lock();
        mutex.lock_with_blocking(|()| ());
    }

    fn cannot_block_on_a_semaphore() {
        drop(Semaphore::new(0).acquire().wait());
    }

    fn cannot_block_with_a_timeout() {
        drop(Semaphore::new(0).acquire().wait_timeout(SECOND));
    }

    fn cannot_block_by_spinning() {
        drop(Semaphore::new(0).acquire().wait_spinning());
    }

    fn cannot_block_on_a_condvar() {
        drop(Condvar::new().wait_blocking(Mutex::new(()).lock_blocking()));
    }

    fn cannot_block_on_a_condvar_with_a_timeout() {
        drop(Condvar::new().wait_timeout_blocking(Mutex::new(()).lock_blocking(), SECOND));
    }
}
