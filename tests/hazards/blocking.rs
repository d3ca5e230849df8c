//! Blocking waits in async code.

#![cfg(feature = "tokio")]

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use herdless::Mutex;
use herdless::diagnostics::HazardKind::BlockingInAsync;
use tokio::task::{block_in_place, coop, spawn_blocking};

use crate::support::{each, runtime, until, watchdog};
use crate::{found, kinds, lines, new_case};

fn mutex() -> Arc<Mutex<()>> {
    Arc::new(Mutex::with_options((), new_case()))
}

const LINE: u32 = line!();
/// Blocks on `mutex` for a moment.
fn block(mutex: &Mutex<()>) {
    let _guard = mutex.try_lock().unwrap();
    // A timed wait on a lock that stays held is sure to block.
    let request = mutex.lock();
    assert!(request.wait_timeout(Duration::from_millis(1)).is_none());
}

#[test]
fn a_wait_that_blocks_a_task_is_reported_once_with_its_call() {
    each([0, 2], |workers| {
        let (mutex, runtime) = (mutex(), runtime(workers));
        let task = runtime.spawn(async move { (0..3).for_each(|_| block(&mutex)) });
        runtime.block_on(task).unwrap();
        assert_eq!(kinds(), [BlockingInAsync]);
        assert_eq!(lines(&found()[0], LINE), [5]);
    });
}

#[test]
fn so_is_one_in_the_future_given_to_block_on() {
    let (mutex, _watchdog) = (mutex(), watchdog());
    let holder = mutex.lock_blocking();
    thread::scope(|scope| {
        scope.spawn(|| runtime(0).block_on(async { drop(mutex.blocking_lock()) }));
        until(|| !kinds().is_empty());
        drop(holder);
    });
    assert_eq!(kinds(), [BlockingInAsync]);
}

#[test]
fn blocking_where_tokio_allows_it_is_no_hazard_nor_is_a_lock_that_is_free() {
    let (mutex, runtime) = (mutex(), runtime(2));
    block(&mutex);
    let _entered = runtime.enter();
    block(&mutex);
    let task = runtime.spawn(async move {
        drop(mutex.blocking_lock());
        block_in_place(|| block(&mutex));
        spawn_blocking(move || block(&mutex)).await.unwrap();
    });
    runtime.block_on(task).unwrap();
    assert_eq!(kinds(), []);
}

#[test]
fn the_check_leaves_the_budget_as_it_was_whatever_is_left() {
    async fn spend(most: usize) -> usize {
        let mut spent = 0;
        while spent < most && coop::has_budget_remaining() {
            coop::consume_budget().await;
            spent += 1;
        }
        spent
    }
    let runtime = runtime(0);
    let whole = runtime.block_on(spend(usize::MAX));
    each([0, 1, whole - 1, whole], |before| {
        let mutex = mutex();
        let after = runtime.block_on(async {
            spend(before).await;
            block(&mutex);
            spend(usize::MAX).await
        });
        assert_eq!((before + after, kinds()), (whole, vec![BlockingInAsync]));
    });
}

#[cfg(all(debug_assertions, not(miri)))]
#[test]
fn a_wait_after_block_in_place_is_reported_though_one_inside_it_is_not() {
    each([false, true], |is_task| {
        let (mutex, runtime) = (mutex(), runtime(2));
        let (inside, counted) = std::sync::mpsc::channel();
        let body = async move {
            block_in_place(|| block(&mutex));
            inside.send(herdless::diagnostics::hazards()).unwrap();
            block(&mutex);
        };
        match is_task {
            true => runtime.block_on(runtime.spawn(body)).unwrap(),
            false => runtime.block_on(body),
        }
        assert_eq!(kinds(), [BlockingInAsync]);
        let name = found()[0].records()[0].lock().name();
        assert!(
            counted
                .recv()
                .unwrap()
                .iter()
                .all(|it| it.records()[0].lock().name() != name)
        );
    });
}

#[test]
fn a_blocking_wait_on_a_condvar_is_reported_too() {
    let (mutex, changed) = (mutex(), herdless::Condvar::with_options(new_case()));
    let wait =
        async { changed.wait_timeout_blocking(mutex.lock().await, Duration::from_millis(1)) };
    drop(runtime(0).block_on(wait));
    assert_eq!(kinds(), [BlockingInAsync]);
}
