//! The end of a fence-free bias: two transactions, with the heavy barrier between them.

use super::*;
use crate::sys::barrier;

fn fence_free(policy: Policy) -> Lock {
    rwlock(policy, Mode::FenceFree)
}

fn demand_barrier_under_way(lock: &Lock) {
    // loom stops a thread inside the heavy barrier only for one that touches what the barrier does.
    barrier::light();
    sometimes("the barrier is under way", lock.core().awaits_barrier());
}

#[test]
fn a_second_writer_does_not_scan_before_the_barrier_of_the_first() {
    explore(1, [()], |()| {
        let lock = fence_free(Policy::Fair);
        let (mut reader, mut first, mut second) = (None, None, None);
        race![
            reader = lock.try_read().ok(),
            first = lock.try_write().ok(),
            {
                demand_barrier_under_way(&lock);
                second = lock.try_write().ok();
            }
        ];
        let writes = first.into_iter().chain(second).map(write).count();
        assert_eq!(writes + reader.map(read).iter().len(), 1);
        assert_idle(&lock, writes as u32);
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
fn a_writer_that_queues_during_the_barrier_is_served_after_it() {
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
        let (lock, mut writer, mut reader) = (fence_free(Policy::Fair), None, None);
        race![writer = lock.try_write().ok(), {
            demand_barrier_under_way(&lock);
            drop(lock.try_read());
            reader = lock.try_read().ok();
        }];
        let writes = u32::from(writer.map(write).is_some());
        assert!(reader.map(read).is_none() || writes == 0);
        assert_idle(&lock, writes);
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
