//! Healthy programs form cycles, but none that grows old.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use futures::future::join_all;
use herdless::{Condvar, Mutex, Policy, RwLock, RwLockUpgradableReadGuard, Semaphore, Snapshot};
use tokio::runtime::Handle;
use tokio::task::{spawn_blocking, yield_now};
use tokio::time::sleep;

use crate::support::{Log, Task, runtime};
use crate::{cycles_of, elsewhere, id, old_cycles_of, without_crowds};

const AGE: Duration = Duration::from_millis(250);
const HOLD: Duration = Duration::from_millis(5);
/// Enough holds for the last in a queue to wait longer than `AGE`.
const TURNS: usize = 70;

/// Scans while `program` runs as a task. The program must form a cycle, and no old one.
#[track_caller]
fn assert_healthy(lock: impl Fn() -> Snapshot, program: impl Future<Output = ()> + Send + 'static) {
    let (_turn, runtime, ids) = (without_crowds(), runtime(2), [id(lock())]);
    let program = runtime.spawn(program);
    let mut old = Vec::new();
    while !program.is_finished() {
        old.extend(old_cycles_of(&ids, AGE));
        thread::sleep(HOLD);
    }
    runtime.block_on(program).unwrap();
    // A machine that stalls can stretch a hold beyond the age.
    assert!(
        old.is_empty() || lock().totals().longest_hold() >= AGE,
        "{old:#?}"
    );
    // The program is one actor, so each of its waits was a cycle for a moment.
    assert_ne!(lock().totals().contended(), 0);
}

async fn take_turns(mutex: &Mutex<()>, turns: usize) {
    for _ in 0..turns {
        let _guard = mutex.lock().await;
        sleep(HOLD).await;
    }
}

#[test]
fn joined_futures_that_take_turns() {
    static MUTEX: Mutex<()> = Mutex::new(());
    assert_healthy(|| MUTEX.snapshot(), async {
        tokio::join!(take_turns(&MUTEX, TURNS / 2), take_turns(&MUTEX, TURNS / 2));
    });
}

#[test]
fn joined_futures_in_a_queue_that_is_longer_than_the_age() {
    static FAIR: Mutex<()> = Mutex::new(());
    static BARGING: Mutex<()> = Mutex::with_policy((), Policy::Barging);
    for mutex in [&FAIR, &BARGING] {
        assert_healthy(|| mutex.snapshot(), async {
            join_all((0..TURNS).map(|_| take_turns(mutex, 1))).await;
        });
    }
}

#[test]
fn selected_futures_that_take_turns() {
    static MUTEX: Mutex<()> = Mutex::new(());
    assert_healthy(|| MUTEX.snapshot(), async {
        tokio::select! {
            () = take_turns(&MUTEX, TURNS / 2) => {}
            () = take_turns(&MUTEX, usize::MAX) => {}
        }
    });
}

#[test]
fn guards_that_move_to_other_tasks() {
    static MUTEX: Mutex<()> = Mutex::new(());
    assert_healthy(|| MUTEX.snapshot(), async {
        for _ in 0..TURNS {
            let guard = MUTEX.lock().await;
            tokio::spawn(async { drop((sleep(HOLD).await, guard)) });
        }
    });
}

#[test]
fn guards_that_move_to_blocking_threads() {
    static LOCK: RwLock<()> = RwLock::new(());
    assert_healthy(|| LOCK.snapshot(), async {
        for _ in 0..TURNS {
            let guard = LOCK.write().await;
            spawn_blocking(|| drop((thread::sleep(HOLD), guard)));
        }
    });
}

#[test]
fn block_on_in_a_blocking_thread() {
    static MUTEX: Mutex<()> = Mutex::new(());
    assert_healthy(|| MUTEX.snapshot(), async {
        let both = join_all([(); 2].map(|()| take_turns(&MUTEX, TURNS / 2)));
        spawn_blocking(|| Handle::current().block_on(both))
            .await
            .unwrap();
    });
}

#[test]
fn tasks_of_another_executor_that_share_a_thread() {
    static MUTEX: Mutex<()> = Mutex::new(());
    let program = || {
        let executor = smol::LocalExecutor::new();
        let turn = |_| {
            executor.spawn(async { drop((MUTEX.lock().await, smol::Timer::after(HOLD).await)) })
        };
        smol::block_on(executor.run(join_all(Vec::from_iter((0..TURNS).map(turn)))));
    };
    assert_healthy(|| MUTEX.snapshot(), async move {
        spawn_blocking(program).await.unwrap();
    });
}

#[test]
fn upgrades_and_downgrades_beside_a_reader_of_the_same_task() {
    static LOCK: RwLock<()> = RwLock::new(());
    let read = || async { drop((LOCK.read().await, sleep(HOLD).await)) };
    let update = || async {
        let write = RwLockUpgradableReadGuard::upgrade(LOCK.upgradable_read().await).await;
        drop((write.downgrade(), sleep(HOLD).await));
    };
    assert_healthy(|| LOCK.snapshot(), async move {
        for _ in 0..TURNS / 2 {
            tokio::join!(read(), update());
        }
    });
}

/// The consumer keeps the first permit throughout, and the last of its requests grows old.
#[test]
fn a_semaphore_that_is_used_as_a_signal() {
    static SIGNAL: Semaphore = Semaphore::new(1);
    let _turn = without_crowds();
    let ids = [id(SIGNAL.snapshot())];
    let _first = SIGNAL.try_acquire().unwrap();
    let mut requests = Log::default().queue_many(TURNS, || SIGNAL.acquire());
    for request in requests.drain(..) {
        assert_eq!(cycles_of(&ids).len(), 1);
        let signalled = Instant::now();
        SIGNAL.add_permits(1);
        request.finish().unwrap().forget();
        thread::sleep(HOLD);
        assert!(old_cycles_of(&ids, AGE).is_empty() || signalled.elapsed() >= AGE);
    }
}

#[test]
fn a_loop_that_spawns_a_long_task_for_each_permit() {
    let (limit, log) = (Arc::new(Semaphore::new(2)), Log::default());
    let mut requests = [(); 3].map(|()| Task::new(limit.clone().acquire_owned(), log.waker(1)));
    let permits = requests.each_mut().map(|request| request.poll());
    assert!(permits[1].is_some() && permits[2].is_none());
    assert!(old_cycles_of(&[id(limit.snapshot())], Duration::ZERO).is_empty());
}

/// No permit has come back yet, so nothing but the call site shows that it is a loop.
#[test]
fn a_loop_whose_second_permit_is_behind_a_large_request() {
    let (_turn, runtime) = (without_crowds(), runtime(0));
    let (limit, signal) = (Arc::new(Semaphore::new(3)), Arc::new(Semaphore::new(0)));
    let ids = [id(limit.snapshot())];
    let until_calls = async |count| {
        while limit.snapshot().records().len() < count {
            yield_now().await;
        }
    };
    let (pool, finish) = (limit.clone(), signal.clone());
    let (submit, mut jobs) = tokio::sync::mpsc::unbounded_channel();
    let spawner = runtime.spawn(async move {
        while let Some(()) = jobs.recv().await {
            let (permit, finish) = (pool.clone().acquire_owned().await, finish.clone());
            tokio::spawn(async move { drop((finish.acquire().await, permit)) });
        }
    });
    runtime.block_on(async {
        submit.send(()).unwrap();
        until_calls(1).await;
        let large = limit.clone().acquire_many_owned(3);
        let large = tokio::spawn(async { drop(large.await) });
        until_calls(2).await;
        submit.send(()).unwrap();
        until_calls(3).await;
        let found = [cycles_of(&ids), old_cycles_of(&ids, Duration::ZERO)].concat();
        assert!(found.is_empty(), "{found:#?}");

        signal.add_permits(1);
        drop(submit);
        tokio::try_join!(large, spawner).unwrap();
    });
}

#[test]
fn a_long_wait_on_a_condvar() {
    let (mutex, changed, log) = (Mutex::new(()), Condvar::new(), Log::default());
    let _sleeper = log.queue(1, changed.wait(mutex.lock_blocking()));
    let _holder = elsewhere(|| mutex.lock_blocking());
    let _waiter = log.queue(2, mutex.lock());
    assert!(old_cycles_of(&[id(mutex.snapshot())], Duration::ZERO).is_empty());
}
