//! Programs that really hang are reported once their cycle is old, and not before.

#![cfg(feature = "tokio")]

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use herdless::diagnostics::Access::{Lock, Permits, Read, Upgrade};
use herdless::diagnostics::Status::{Granted, Holding, Waiting};
use herdless::diagnostics::{Access, Status};
use herdless::{Condvar, Mutex, Policy, RwLock, RwLockUpgradableReadGuard, Semaphore, Snapshot};
use tokio::sync::Barrier;
use tokio::task::{block_in_place, yield_now};

use crate::support::{runtime, until, watchdog};
use crate::{id, old_cycles_of, outline};

const AGE: Duration = Duration::from_millis(50);

/// Runs `tasks` until an old cycle involves `lock`, and returns its outline.
fn hang<F>(lock: Snapshot, tasks: impl IntoIterator<Item = F>) -> Vec<(Status, Access)>
where
    F: Future<Output = ()> + Send + 'static,
{
    let (_watchdog, runtime, start, ids) = (watchdog(), runtime(2), Instant::now(), [id(lock)]);
    tasks.into_iter().for_each(|task| drop(runtime.spawn(task)));
    until(|| {
        std::thread::sleep(AGE / 10);
        !old_cycles_of(&ids, AGE).is_empty()
    });
    assert!(start.elapsed() >= AGE);
    assert!(old_cycles_of(&ids, Duration::MAX).is_empty());
    let found = old_cycles_of(&ids, AGE);
    assert_eq!(found.len(), 1);
    assert!(found[0].records().iter().all(|record| record.age() >= AGE));
    runtime.shutdown_background();
    outline(found[0].records())
}

#[test]
fn a_blocking_relock_inside_block_in_place() {
    static MUTEX: Mutex<()> = Mutex::new(());
    static RESCUE: std::sync::Mutex<Option<herdless::MutexGuard<()>>> = std::sync::Mutex::new(None);
    let task = async {
        let guard = MUTEX.lock().await;
        *RESCUE.lock().unwrap() = Some(guard);
        block_in_place(|| drop(MUTEX.blocking_lock()));
    };
    assert_eq!(
        hang(MUTEX.snapshot(), [task]),
        [(Holding, Lock), (Waiting, Lock)]
    );
    RESCUE.lock().unwrap().take();
}

#[test]
fn a_consumer_behind_its_own_buffered_stream() {
    static MUTEX: Mutex<()> = Mutex::new(());
    let task = async {
        let job = |_| async { drop((MUTEX.lock().await, yield_now().await)) };
        let mut jobs = stream::iter(0..4).map(job).buffered(2);
        while jobs.next().await.is_some() {
            drop(MUTEX.lock().await);
        }
    };
    assert_eq!(
        hang(MUTEX.snapshot(), [task]),
        [(Granted, Lock), (Waiting, Lock)]
    );
}

/// The cycle goes on through the oldest waiter, if that is another task.
const SECOND_PERMIT: [(Status, Access); 2] = [(Holding, Permits(1)), (Waiting, Permits(1))];

#[test]
fn tasks_that_each_want_a_second_borrowed_permit() {
    static POOL: Semaphore = Semaphore::new(3);
    let all_hold = Arc::new(Barrier::new(3));
    let tasks = [(); 3].map(|()| all_hold.clone()).map(async |all_hold| {
        drop((
            POOL.acquire().await,
            all_hold.wait().await,
            POOL.acquire().await,
        ));
    });
    assert_eq!(hang(POOL.snapshot(), tasks)[..2], SECOND_PERMIT);
}

#[test]
fn tasks_that_each_want_a_second_owned_permit() {
    for (count, through_one_call) in [(1, false), (3, false), (3, true)] {
        let (pool, all_hold) = (
            Arc::new(Semaphore::new(count)),
            Arc::new(Barrier::new(count)),
        );
        let tasks = vec![(pool.clone(), all_hold); count].into_iter();
        let tasks = tasks.map(|(pool, all_hold)| async move {
            let get = || pool.clone().acquire_owned();
            let _first = get().await;
            all_hold.wait().await;
            let _second = match through_one_call {
                true => get().await,
                false => pool.clone().acquire_owned().await,
            };
        });
        assert_eq!(hang(pool.snapshot(), tasks)[..2], SECOND_PERMIT);
    }
}

#[test]
fn a_wait_that_is_polled_again_and_again() {
    static MUTEX: Mutex<()> = Mutex::with_policy((), Policy::Barging);
    let task = async {
        let _first = MUTEX.lock().await;
        let ticks = async {
            loop {
                tokio::time::sleep(AGE / 20).await;
            }
        };
        tokio::join!(MUTEX.lock(), ticks);
    };
    assert_eq!(
        hang(MUTEX.snapshot(), [task]),
        [(Holding, Lock), (Waiting, Lock)]
    );
}

#[test]
fn an_upgrade_under_ones_own_read_while_other_readers_come_and_go() {
    static LOCK: RwLock<()> = RwLock::with_policy((), Policy::ReaderPreferring);
    let tasks = [false, true].map(async |is_stuck| {
        loop {
            let _read = LOCK.read().await;
            if is_stuck {
                drop(RwLockUpgradableReadGuard::upgrade(LOCK.upgradable_read().await).await);
            }
            tokio::time::sleep(AGE / 20).await;
        }
    });
    assert_eq!(
        hang(LOCK.snapshot(), tasks),
        [(Holding, Read), (Waiting, Upgrade)]
    );
}

#[test]
fn a_condvar_waiter_that_keeps_a_lock_which_its_notifier_wants() {
    static STATE: Mutex<()> = Mutex::new(());
    static KEPT: Mutex<()> = Mutex::new(());
    static CHANGED: Condvar = Condvar::new();
    let waiter = async {
        let (_kept, state) = (KEPT.lock().await, STATE.lock().await);
        tokio::spawn(async {
            let _state = STATE.lock().await;
            CHANGED.notify_one();
            drop(KEPT.lock().await);
        });
        drop(CHANGED.wait(state).await);
    };
    assert_eq!(
        hang(KEPT.snapshot(), [waiter]),
        [[(Holding, Lock), (Waiting, Lock)]; 2].concat()
    );
}
