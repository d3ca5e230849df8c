//! The mutex's two orders. Its guards are in `parity`.

use herdless::{Mutex, Options, Policy};

use crate::support::{Log, POLICIES, each};

#[test]
fn waiters_enter_in_arrival_order_and_are_woken_one_at_a_time() {
    each(POLICIES, |policy| {
        let mutex = Mutex::with_options((), Options::new().policy(policy));
        let log = Log::default();
        let mut holder = mutex.lock_blocking();
        for (id, waiter) in (1..).zip(log.queue_many(5, || mutex.lock())) {
            drop(holder);
            log.assert_woke([id]);
            holder = waiter.finish();
        }
        assert!(mutex.try_lock().is_err());
    });
}

#[test]
fn a_barging_waiter_keeps_its_place_and_is_handed_the_lock_after_eight_losses() {
    static MUTEX: Mutex<()> = Mutex::with_policy((), Policy::Barging);
    let log = Log::default();
    let mut holder = MUTEX.try_lock().unwrap();
    let mut loser = log.queue(1, MUTEX.lock());
    let behind = log.queue(2, MUTEX.lock());
    for _ in 0..8 {
        drop(holder);
        log.assert_woke([1]);
        holder = MUTEX.try_lock().unwrap();
        loser.assert_pending();
    }
    drop(holder);
    log.assert_woke([1]);
    assert!(MUTEX.try_lock().is_err());
    drop(loser.finish());
    log.assert_woke([2]);
    drop(behind.finish());
}
