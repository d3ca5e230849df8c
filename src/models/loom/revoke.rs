//! The end of a fence-free bias: two transactions, with the heavy barrier between them.

use super::*;
use crate::sys::barrier;

fn fence_free(policy: Policy) -> Lock {
    rwlock(policy, Mode::FenceFree)
}

fn demand_barrier_under_way(lock: &Lock) {
    sometimes("the barrier is under way", lock.core().awaits_barrier());
}

#[test]
fn a_second_writer_does_not_scan_before_the_barrier_of_the_first() {
    explore(1, [()], |()| {
        let lock = fence_free(Policy::Fair);
        let mut wrote = [false; 2];
        let [a, b] = &mut wrote;
        race![
            lock.try_read().map(read),
            *a = lock.try_write().map(write).is_ok(),
            {
                demand_barrier_under_way(&lock);
                *b = lock.try_write().map(write).is_ok();
            },
        ];
        assert_idle(&lock, wrote.into_iter().map(u32::from).sum());
    });
}

#[test]
fn a_writer_that_queues_during_the_barrier_is_woken_by_the_last_reader() {
    explore(1, BOTH_KINDS, |policy| {
        let lock = fence_free(policy);
        let (reader, mut wrote) = (held_read(&lock, Mode::FenceFree), false);
        race![read(reader), wrote = lock.try_write().map(write).is_ok(), {
            demand_barrier_under_way(&lock);
            write(lock.write_blocking())
        }];
        assert_eq!(barrier::count(), 1);
        assert_idle(&lock, 1 + u32::from(wrote));
    });
}

#[test]
fn the_thread_that_ran_the_barrier_serves_the_writer_that_queued_meanwhile() {
    let cases = pairs(&BOTH_KINDS, &[false, true]);
    explore(2, cases, |(policy, with_closure)| {
        let (lock, mut wrote) = (fence_free(policy), false);
        race![wrote = lock.try_write().map(write).is_ok(), {
            demand_barrier_under_way(&lock);
            match with_closure {
                true => Task::new(lock.write_with(bump)).finish(),
                false => write(Task::new(lock.write()).finish()),
            }
        }];
        assert_eq!(barrier::count(), 1);
        assert_idle(&lock, 1 + u32::from(wrote));
    });
}

#[test]
fn a_writer_may_queue_and_give_up_during_the_barrier() {
    explore(2, BOTH_KINDS, |policy| {
        let lock = fence_free(policy);
        let reader = held_read(&lock, Mode::FenceFree);
        race![write(lock.write_blocking()), {
            let cancelled = Task::queued(lock.write());
            demand_barrier_under_way(&lock);
            drop(cancelled);
            read(reader)
        }];
        assert_eq!(barrier::count(), 1);
        assert_idle(&lock, 1);
    });
}

#[test]
fn one_of_two_tries_gets_a_lock_that_nobody_holds() {
    explore(3, BOTH_KINDS, |policy| {
        let (lock, mut a, mut b) = (fence_free(policy), None, None);
        race![a = lock.try_write().ok(), b = lock.try_write().ok()];
        assert_eq!(Vec::from_iter(a.into_iter().chain(b).map(write)), [0]);
        assert_idle(&lock, 1);
    });
}

#[test]
fn readers_do_not_bring_the_bias_back_during_the_barrier() {
    explore(2, [()], |()| {
        let (lock, mut wrote) = (fence_free(Policy::Fair), false);
        race![wrote = lock.try_write().map(write).is_ok(), {
            demand_barrier_under_way(&lock);
            (0..2).for_each(|_| _ = lock.try_read().map(read));
        }];
        assert_idle(&lock, wrote.into());
    });
}

#[test]
fn a_writer_behind_a_counted_reader_ends_the_bias_for_the_upgrade() {
    explore(2, BOTH_KINDS, |policy| {
        let lock = fence_free(policy);
        let upgradable = lock.try_upgradable_read().unwrap();
        let reader = held_read(&lock, Mode::FenceFree);
        race![assert_eq!(write(lock.write_blocking()), 1), {
            let upgrade = Task::queued(crate::RwLockUpgradableReadGuard::upgrade(upgradable));
            demand_barrier_under_way(&lock);
            read(reader);
            write(upgrade.finish())
        }];
        assert_eq!(barrier::count(), 1);
        assert_idle(&lock, 2);
    });
}
