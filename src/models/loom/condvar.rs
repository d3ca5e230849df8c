//! The condition variable.

use super::*;
use crate::{Condvar, Mutex};

fn pair(policy: Policy) -> (Mutex<Data>, Condvar) {
    (Mutex::with_policy(Data::new(), policy), Condvar::new())
}

fn unwritten(data: &mut Data) -> bool {
    data.get() == 0
}

#[test]
fn no_notification_is_lost_between_unlocking_and_sleeping() {
    explore(
        3,
        pairs(&BOTH_KINDS, &[false, true]),
        |(policy, as_task)| {
            let (mutex, condvar) = pair(policy);
            let guard = mutex.try_lock().unwrap();
            race![(write(mutex.lock_blocking()), condvar.notify_one()), {
                let guard = match as_task {
                    true => Task::new(condvar.wait(guard)).finish(),
                    false => condvar.wait_blocking(guard),
                };
                assert_eq!(read(guard), 1, "the wait ended without a notification");
            }];
        },
    );
}

#[test]
fn notify_all_wakes_every_waiter() {
    explore(2, [Policy::Fair], |policy| {
        let (mutex, condvar) = pair(policy);
        let early = Task::queued(condvar.wait_while(mutex.try_lock().unwrap(), unwritten));
        race![
            (write(mutex.lock_blocking()), condvar.notify_all()),
            assert_eq!(read(early.finish()), 1),
            assert_eq!(
                read(condvar.wait_while_blocking(mutex.lock_blocking(), unwritten)),
                1
            ),
        ];
    });
}

#[test]
fn a_cancelled_waiter_passes_its_notification_on() {
    explore(3, BOTH_KINDS, |policy| {
        let (mutex, condvar) = pair(policy);
        let [mut cancelled, next] =
            [(); 2].map(|()| Task::queued(condvar.wait(mutex.try_lock().unwrap())));
        let guard = mutex.try_lock().unwrap();
        race![condvar.notify_one(), {
            // If it has been notified, this takes it on to wait for the mutex.
            assert!(cancelled.poll().is_none());
            sometimes(
                "it waits for the mutex",
                mutex.snapshot().waiting_writers() == 1,
            );
            drop(cancelled);
        }];
        write(guard);
        assert_eq!(read(next.finish()), 1);
    });
}

#[test]
fn a_notification_that_races_a_timeout_is_used_exactly_once() {
    explore(3, [Policy::Fair], |policy| {
        let (mutex, condvar) = pair(policy);
        let guard = mutex.try_lock().unwrap();
        let (mut timed_out, mut behind) = (false, None);
        race![
            timed_out = condvar.wait_timeout_blocking(guard, SOON).1.timed_out(),
            {
                behind = Some(Task::queued(condvar.wait(mutex.lock_blocking())));
                condvar.notify_one();
            }
        ];
        sometimes("the wait times out", timed_out);
        sometimes("the wait is notified", !timed_out);
        assert_eq!(behind.unwrap().poll().is_some(), timed_out);
    });
}
