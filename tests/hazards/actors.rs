//! Whose holds a request is made under.

use std::sync::Arc;
use std::thread;

use futures::future::join_all;
use herdless::diagnostics::HazardKind::LockOrder;
use herdless::{Mutex, RwLock};

use crate::{kinds, new_case};

fn pair() -> [Arc<Mutex<()>>; 2] {
    let options = new_case();
    [(); 2].map(|()| Arc::new(Mutex::with_options((), options)))
}

/// A lock that is written, so that any second read of it is a hazard.
fn written() -> Arc<RwLock<()>> {
    let lock = RwLock::with_options((), new_case());
    drop(lock.write_blocking());
    Arc::new(lock)
}

async fn read_for_a_while(lock: Arc<RwLock<()>>) {
    let _guard = lock.read().await;
    smol::future::yield_now().await;
}

async fn nest(outer: Arc<Mutex<()>>, inner: Arc<Mutex<()>>) {
    let _outer = outer.lock().await;
    smol::future::yield_now().await;
    let _inner = inner.lock().await;
}

#[test]
fn a_guard_that_moved_away_orders_nothing() {
    let [a, b] = pair();
    drop((b.lock_blocking(), a.lock_blocking()));
    let moved = a.clone().blocking_lock_owned();
    drop(b.lock_blocking());
    thread::spawn(|| drop(moved)).join().unwrap();
    assert_eq!(kinds(), []);
    drop((b.lock_blocking(), a.lock_blocking()));
    assert_eq!(kinds(), []);
    drop((a.lock_blocking(), b.lock_blocking()));
    assert_eq!(kinds(), [LockOrder]);
}

#[test]
fn the_tasks_of_another_executor_are_told_apart_and_followed() {
    let executor = smol::LocalExecutor::new();
    let lock = written();
    let readers = [(); 2].map(|()| executor.spawn(read_for_a_while(lock.clone())));
    smol::block_on(executor.run(join_all(readers)));
    assert_eq!(kinds(), []);

    let [a, b] = pair();
    smol::block_on(executor.run(executor.spawn(nest(a.clone(), b.clone()))));
    smol::block_on(executor.run(executor.spawn(nest(b, a))));
    assert_eq!(kinds(), [LockOrder]);
}

#[cfg(feature = "tokio")]
mod on_tokio {
    use std::time::Duration;

    use futures::future::join_all;
    use futures::stream::FuturesUnordered;
    use futures::{FutureExt, StreamExt, stream};
    use herdless::diagnostics::HazardKind::{LockOrder, SecondRead};
    use tokio::time::timeout;

    use super::{nest, pair, read_for_a_while, written};
    use crate::kinds;
    use crate::support::{each, runtime};

    #[test]
    fn a_ring_runs_across_tasks_and_workers() {
        let ([a, b], runtime) = (pair(), runtime(2));
        runtime
            .block_on(runtime.spawn(nest(a.clone(), b.clone())))
            .unwrap();
        runtime.block_on(runtime.spawn(nest(b, a))).unwrap();
        assert_eq!(kinds(), [LockOrder]);
    }

    #[test]
    fn tasks_that_share_a_thread_hold_nothing_of_each_other() {
        let (lock, runtime) = (written(), runtime(0));
        let readers = [(); 2].map(|()| runtime.spawn(read_for_a_while(lock.clone())));
        runtime.block_on(join_all(readers));
        assert_eq!(kinds(), []);
    }

    #[test]
    fn the_members_of_a_stream_are_under_their_tasks_guards_but_not_each_others() {
        let (lock, runtime) = (written(), runtime(0));
        let readers =
            || FuturesUnordered::from_iter([(); 3].map(|()| read_for_a_while(lock.clone())));
        runtime.block_on(runtime.spawn(readers().count())).unwrap();
        assert_eq!(kinds(), []);
        let (outer, readers) = (lock.clone().read_owned(), readers());
        let task = runtime.spawn(async { drop((outer.await, readers.count().await)) });
        runtime.block_on(task).unwrap();
        assert_eq!(kinds(), [SecondRead]);
    }

    #[test]
    fn so_are_the_members_of_a_stream_in_block_on() {
        each(
            [(0, false), (2, false), (2, true)],
            |(workers, is_buffered)| {
                let (lock, runtime) = (written(), runtime(workers));
                let read_all = async || {
                    let readers = (0..40).map(|_| read_for_a_while(lock.clone()));
                    match is_buffered {
                        true => stream::iter(readers).buffer_unordered(8).count().await,
                        false => join_all(readers).await.len(),
                    }
                };
                runtime.block_on(read_all());
                assert_eq!(kinds(), []);
                runtime.block_on(async { drop((lock.read().await, read_all().await)) });
                assert_eq!(kinds(), [SecondRead]);
            },
        );
    }

    #[test]
    #[cfg_attr(any(miri, not(debug_assertions)), ignore = "it needs a full backtrace")]
    fn the_members_of_a_nested_stream_are_under_the_guards_of_the_member_that_polls_it() {
        each([false, true], |is_task| {
            let (lock, runtime) = (written(), runtime(0));
            let outer = async move {
                let _guard = lock.read().await;
                let inner = read_for_a_while(lock.clone()).boxed();
                FuturesUnordered::from_iter([inner]).count().await;
            };
            let all = FuturesUnordered::from_iter([outer.boxed()]).count();
            match is_task {
                true => runtime.block_on(runtime.spawn(all)).unwrap(),
                false => runtime.block_on(all),
            };
            assert_eq!(kinds(), [SecondRead]);
        });
    }

    #[test]
    fn members_that_a_deeper_call_polls_first_are_still_beside_the_others() {
        let (lock, runtime) = (written(), runtime(0));
        runtime.block_on(async {
            let read = async || drop((lock.read().await, tokio::task::yield_now().await));
            let mut readers = FuturesUnordered::from_iter([read()]);
            assert!(futures::poll!(readers.next()).is_pending());
            readers.push(read());
            let drain = async { async { readers.count().await }.boxed().await };
            assert_eq!(drain.boxed().await, 2);
        });
        assert_eq!(kinds(), []);
    }

    #[test]
    fn and_so_are_those_that_run_other_code_and_end_first() {
        each([false, true], |is_task| {
            let (lock, runtime) = (written(), runtime(0));
            let program = async move {
                let (finish, finished) = futures::channel::oneshot::channel::<()>();
                let slow = async { drop((lock.read().await, finished.await)) };
                let mut readers = FuturesUnordered::from_iter([slow.boxed()]);
                assert!(futures::poll!(readers.next()).is_pending());
                readers.push(async { drop(lock.read().await) }.boxed());
                let next = async {
                    tokio::select! {
                        quick = readers.next() => quick,
                        () = std::future::pending() => None,
                    }
                };
                let in_time = async { timeout(Duration::from_secs(60), next).await };
                assert_eq!(in_time.boxed().await, Ok(Some(())));
                drop(finish);
                assert_eq!(readers.count().await, 1);
            };
            match is_task {
                true => runtime.block_on(runtime.spawn(program)).unwrap(),
                false => runtime.block_on(program),
            }
            assert_eq!(kinds(), []);
        });
    }
}
