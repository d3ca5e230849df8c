//! The same work on each executor, and inside the combinators that poll many futures as one task.

use std::pin::pin;
use std::thread;
use std::time::Duration;

use futures::executor::{LocalPool, block_on};
use futures::future::{join_all, ready};
use futures::stream::FuturesUnordered;
use futures::task::SpawnExt;
use futures::{FutureExt, StreamExt};
use herdless::{Mutex, RwLock, Semaphore};

use crate::support::{Case, Setup, Workload, each, runtime, watchdog};

const TASKS: usize = 4;

fn on_tokio(workers: usize) {
    let runtime = runtime(workers);
    each(Setup::all(), |setup| {
        let work = Workload::new(setup);
        for task in [(); TASKS].map(|()| runtime.spawn(work.clone().task())) {
            runtime.block_on(task).unwrap();
        }
        work.assert_done(TASKS);
    });
}

#[test]
fn tasks_share_locks_on_a_current_thread_tokio_runtime() {
    on_tokio(0);
}

#[test]
fn tasks_share_locks_on_a_multi_thread_tokio_runtime() {
    on_tokio(3);
}

#[test]
fn tasks_share_locks_on_smol() {
    each(Setup::all(), |setup| {
        let (work, executor) = (Workload::new(setup), smol::Executor::new());
        thread::scope(|scope| {
            for task in [(); TASKS].map(|()| executor.spawn(work.clone().task())) {
                scope.spawn(|| smol::future::block_on(executor.run(task)));
            }
        });
        work.assert_done(TASKS);
    });
}

#[test]
fn tasks_share_locks_on_the_futures_executor() {
    each(Setup::all(), |setup| {
        let (work, mut pool) = (Workload::new(setup), LocalPool::new());
        for _ in 0..TASKS {
            pool.spawner().spawn(work.clone().task()).unwrap();
        }
        pool.run();
        work.assert_done(TASKS);
    });
}

#[test]
fn futures_of_one_task_share_locks_in_futures_unordered_and_join_all() {
    let runtime = runtime(0);
    each(Setup::all(), |setup| {
        let work = Workload::new(setup);
        let shares = || [(); TASKS].map(|()| work.clone().task());
        runtime.block_on(FuturesUnordered::from_iter(shares()).count());
        runtime.block_on(join_all(shares()));
        work.assert_done(2 * TASKS);
    });
}

#[test]
fn the_losing_branch_of_a_tokio_select_leaves_the_queue() {
    let runtime = runtime(0);
    each(Case::all(), |case| {
        let lock = case.build();
        runtime.block_on(async {
            let holder = lock.hold();
            tokio::select! {
                biased;
                _ = lock.request() => panic!("the lock is held"),
                () = async { assert_eq!(lock.waiting(), 1) } => {}
            }
            assert_eq!(lock.waiting(), 0);
            // This branch loses with the lock already granted to it.
            tokio::select! {
                biased;
                _ = lock.request() => panic!("the lock is held"),
                () = async { drop(holder) } => {}
            }
        });
        lock.assert_idle();
    });
}

#[test]
fn a_futures_select_loop_takes_each_lock_once_without_fusing() {
    let _watchdog = watchdog();
    let (rwlock, mutex, semaphore) = (RwLock::new(()), Mutex::new(()), Semaphore::new(0));
    let (mut reader, mut holder) = (rwlock.try_read().ok(), mutex.try_lock().ok());
    let mut order = Vec::new();
    block_on(async {
        let (mut write, mut lock) = (pin!(rwlock.write()), pin!(mutex.lock()));
        let (mut acquire, mut start) = (pin!(semaphore.acquire()), ready(()).fuse());
        loop {
            futures::select_biased! {
                _ = write => order.push("write"),
                _ = lock => { order.push("lock"); drop(reader.take()) }
                _ = acquire => { order.push("acquire"); drop(holder.take()) }
                () = start => semaphore.add_permits(1),
                complete => break,
            }
        }
    });
    assert_eq!(order, ["acquire", "lock", "write"]);
}

#[test]
fn a_tokio_timeout_or_abort_leaves_the_queue() {
    let runtime = runtime(0);
    each(Case::threaded(), |case| {
        let lock = case.build();
        runtime.block_on(async {
            let _holder = lock.hold();
            let task = tokio::spawn(lock.request());
            let timed = tokio::time::timeout(Duration::from_micros(1), lock.request());
            assert!(timed.await.is_err());
            tokio::task::yield_now().await;
            assert_eq!(lock.waiting(), 1);
            task.abort();
            assert!(task.await.is_err_and(|error| error.is_cancelled()));
            assert_eq!(lock.waiting(), 0);
        });
        lock.assert_idle();
    });
}
