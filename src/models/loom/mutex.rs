//! The mutex, in order and barging.

use super::*;
use crate::Mutex;

fn assert_free(mutex: &Mutex<Data>, writes: u32) {
    assert_eq!(mutex.snapshot().waiting_writers(), 0);
    assert_eq!(mutex.try_lock().unwrap().get(), writes);
    assert!(mutex.core().is_blank());
}

#[test]
fn three_threads_take_turns() {
    explore(2, BOTH_KINDS, |policy| {
        let mutex = Mutex::with_policy(Data::new(), policy);
        race![
            write(mutex.lock_blocking()),
            write(mutex.lock_blocking()),
            write(Task::new(mutex.lock()).finish()),
        ];
        assert_free(&mutex, 3);
    });
}

#[test]
fn a_waiter_that_times_out_strands_nobody() {
    explore(1, BOTH_KINDS, |policy| {
        let mutex = Mutex::with_policy(Data::new(), policy);
        let holder = mutex.try_lock().unwrap();
        let mut wrote = false;
        race![
            write(holder),
            wrote = mutex.lock().wait_timeout(SOON).map(write).is_some(),
            write(mutex.lock_blocking()),
        ];
        sometimes("the wait succeeds", wrote);
        sometimes("the wait times out", !wrote);
        assert_free(&mutex, 2 + u32::from(wrote));
    });
}

#[test]
fn an_owned_guard_may_be_the_last_owner_of_its_mutex() {
    explore(3, BOTH_KINDS, |policy| {
        let mutex = std::sync::Arc::new(Mutex::with_policy(Data::new(), policy));
        let holder = mutex.clone().try_lock_owned().unwrap();
        let waiter = Task::queued(mutex.lock_owned());
        race![write(holder), assert_eq!(write(waiter.finish()), 1)];
    });
}
