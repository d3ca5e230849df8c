//! The condition variable.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use futures::executor::block_on;
use herdless::{Condvar, Mutex, Policy};

use crate::support::{Event, Hook, Log, Task, each, now, scaled, watchdog};

fn parts() -> (Mutex<u32>, Condvar, Log) {
    (Mutex::new(0), Condvar::new(), Log::default())
}

#[test]
fn waiting_releases_the_mutex_and_takes_it_again() {
    let (mutex, condvar, log) = parts();
    let mut waiter = log.queue(1, condvar.wait(mutex.try_lock().unwrap()));
    let mut guard = mutex.try_lock().unwrap();
    waiter.assert_pending();
    condvar.notify_one();
    log.assert_woke([1]);
    waiter.assert_pending();
    *guard = 7;
    drop(guard);
    log.assert_woke([1]);
    let guard = waiter.finish();
    assert_eq!(*guard, 7);
    assert!(mutex.try_lock().is_err());
}

#[test]
fn each_notify_one_wakes_the_oldest_waiter() {
    let (mutex, condvar, log) = parts();
    let _waiters = log.queue_many(3, || condvar.wait(mutex.try_lock().unwrap()));
    for id in 1..=3 {
        condvar.notify_one();
        log.assert_woke([id]);
    }
}

#[test]
fn notify_all_wakes_those_who_wait_and_no_later_waiter() {
    let (mutex, condvar, log) = parts();
    let wait = || condvar.wait(mutex.try_lock().unwrap());
    let waiters = log.queue_many(3, wait);
    condvar.notify_all();
    let mut late = log.queue(4, wait());
    waiters.into_iter().for_each(|task| drop(task.finish()));
    log.assert_woke(1..=3);
    late.assert_pending();
}

#[test]
fn a_notification_with_no_waiter_is_not_kept() {
    let (mutex, condvar, log) = parts();
    condvar.notify_one();
    condvar.notify_all();
    log.queue(1, condvar.wait(mutex.try_lock().unwrap()))
        .assert_pending();
    log.assert_woke([]);
}

#[test]
fn a_notification_at_the_moment_of_unlocking_is_not_lost() {
    let (mutex, condvar, log) = parts();
    let condvar = Arc::new(condvar);
    let guard = mutex.try_lock().unwrap();
    let notifier = Arc::clone(&condvar);
    let on_unlock = Hook::on(Event::Wake, move || notifier.notify_one());
    let rival = Task::queue(mutex.lock(), on_unlock.waker());
    let waiter = log.queue(1, condvar.wait(guard));
    drop(rival.finish());
    assert!(log.take().contains(&1));
    drop(waiter.finish());
}

#[test]
fn a_waiter_dropped_before_a_notification_takes_none() {
    let (mutex, condvar, log) = parts();
    let mut waiters = log.queue_many(2, || condvar.wait(mutex.try_lock().unwrap()));
    drop(waiters.remove(0));
    log.assert_woke([]);
    condvar.notify_one();
    log.assert_woke([2]);
}

#[test]
fn a_waiter_dropped_after_notify_one_passes_it_on() {
    each([false, true], |already_waits_for_the_mutex| {
        let (mutex, condvar, log) = parts();
        let mut waiters = log.queue_many(3, || condvar.wait(mutex.try_lock().unwrap()));
        let guard = mutex.try_lock().unwrap();
        condvar.notify_one();
        log.assert_woke([1]);
        if already_waits_for_the_mutex {
            waiters[0].assert_pending();
        }
        drop(waiters.remove(0));
        log.assert_woke([2]);
        drop(guard);
        drop(waiters.remove(0).finish());
        log.assert_woke([]);
    });
}

#[test]
fn wait_while_waits_until_the_condition_is_false() {
    let (mutex, condvar, log) = parts();
    let mutex = Arc::new(mutex);
    let wait = || condvar.wait_while(mutex.clone().try_lock_owned().unwrap(), |n| *n < 2);
    let mut waiter = log.queue(1, wait());
    for _ in 0..2 {
        waiter.assert_pending();
        *mutex.try_lock().unwrap() += 1;
        condvar.notify_one();
        log.assert_woke([1]);
    }
    assert_eq!(*waiter.finish(), 2);
    assert_eq!(*now(wait()), 2);
}

#[test]
fn a_timed_out_wait_returns_the_guard_and_leaves_the_queue() {
    let _watchdog = watchdog();
    let (mutex, condvar, log) = parts();
    let (limit, start) = (Duration::from_millis(1), Instant::now());
    let (guard, result) = condvar.wait_timeout_blocking(mutex.lock_blocking(), limit);
    assert!(result.timed_out() && start.elapsed() >= limit);
    assert!(mutex.try_lock().is_err());
    let _next = log.queue(1, condvar.wait(guard));
    condvar.notify_one();
    log.assert_woke([1]);
}

#[test]
fn a_task_and_two_threads_pass_a_turn_around_without_losing_it() {
    each([Policy::Fair, Policy::Barging], |policy| {
        let (mutex, condvar) = (Arc::new(Mutex::with_policy(0, policy)), Condvar::new());
        let rounds = scaled(200);
        let take_turns = |turn: &dyn Fn()| {
            for _ in 0..rounds {
                turn();
                condvar.notify_all();
            }
        };
        let task = || {
            block_on(async {
                *condvar
                    .wait_while(mutex.lock().await, |n| *n % 3 != 0)
                    .await += 1;
            });
        };
        let borrowed = || *condvar.wait_while_blocking(mutex.lock_blocking(), |n| *n % 3 != 1) += 1;
        let owned = || {
            let mut guard = mutex.clone().lock_owned().wait();
            while *guard % 3 != 2 {
                guard = condvar.wait_blocking(guard);
            }
            *guard += 1;
        };
        thread::scope(|scope| {
            scope.spawn(|| take_turns(&task));
            scope.spawn(|| take_turns(&borrowed));
            take_turns(&owned);
        });
        assert_eq!(*mutex.lock_blocking(), 3 * rounds);
    });
}
