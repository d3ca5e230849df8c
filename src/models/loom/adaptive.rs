//! Each switch between the counter and the slots.

use super::*;
use crate::sys::barrier;

/// A lock that the next read switches to `mode`.
fn on_the_brink(policy: Policy, mode: Mode) -> Lock {
    let reads = read_until(&mode.cold_lock(policy), mode.bias());
    let lock = mode.cold_lock(policy);
    for _ in 1..reads {
        drop(lock.try_read().unwrap());
    }
    assert_ne!(lock.core().bias(), mode.bias());
    lock
}

/// One of two reads is sampled, and chooses the mode anew.
fn read_until_sampled(lock: &Lock) {
    (0..2).for_each(|_| drop(lock.read_blocking()));
}

/// Reads, and demands that some schedule does so as a biased reader under `bias`.
fn read_expecting(lock: &Lock, bias: Bias) {
    let guard = lock.read_blocking();
    guard.get();
    let is_biased = lock.core().bias() == bias && lock.core().biased_readers() != 0;
    sometimes("the read is biased in the new mode", is_biased);
}

#[test]
fn a_switch_towards_slots_misses_no_writer() {
    explore(1, pairs(&POLICIES, &SLOTS), |(policy, mode)| {
        let lock = on_the_brink(policy, mode);
        race![
            (
                read(lock.read_blocking()),
                read_expecting(&lock, mode.bias())
            ),
            write(lock.write_blocking()),
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn two_readers_may_switch_at_once_before_one_of_them_writes() {
    explore(1, SLOTS, |mode| {
        let lock = on_the_brink(Policy::Fair, mode);
        race![
            read_expecting(&lock, mode.bias()),
            (read(lock.read_blocking()), write(lock.write_blocking())),
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_reader_from_before_a_switch_still_keeps_writers_out_and_wakes_them() {
    explore(3, pairs(&BOTH_KINDS, &SLOTS), |(policy, mode)| {
        let lock = mode.cold_lock(policy);
        let before = match mode {
            Mode::Fenced => Mode::Counter,
            _ => Mode::Fenced,
        };
        barrier::set_ready(false);
        read_until(&lock, before.bias());
        let old = held_read(&lock, before);
        barrier::set_ready(mode != Mode::Fenced);
        read_until(&lock, mode.bias());
        race![read(old), write(lock.write_blocking())];
        assert_idle(&lock, 1);
    });
}

#[test]
fn the_barrier_may_become_ready_while_a_reader_leaves() {
    explore(2, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Fenced);
        race![read(lock.read_blocking()), {
            barrier::set_ready(true);
            read_until(&lock, Bias::FenceFree);
            write(lock.write_blocking())
        }];
        assert_ne!(barrier::count(), 0);
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_lock_goes_back_to_fences_once_the_barrier_is_refused() {
    explore(1, [Mode::FenceFree], |mode| {
        let lock = rwlock(Policy::Fair, mode);
        barrier::set_ready(false);
        race![read(lock.read_blocking()), {
            write(lock.write_blocking());
            read(lock.read_blocking());
            write(lock.write_blocking())
        }];
        read_until(&lock, Bias::Fenced);
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_reader_that_leaves_as_the_barrier_is_refused_still_wakes_the_writer() {
    explore(2, [Mode::FenceFree], |mode| {
        let lock = rwlock(Policy::Fair, mode);
        let old = held_read(&lock, mode);
        barrier::set_ready(false);
        race![read(old), {
            read_until_sampled(&lock);
            write(lock.write_blocking())
        }];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_reader_that_slept_through_a_write_does_not_enter_by_the_old_rules() {
    explore(1, SLOTS, |mode| {
        let lock = rwlock(Policy::Fair, mode);
        race![read(lock.read_blocking()), {
            write(lock.write_blocking());
            read_until_sampled(&lock);
            let bias = lock.core().bias();
            sometimes("the bias is on again", bias == Bias::Fenced);
            write(lock.write_blocking())
        }];
        assert_idle(&lock, 2);
    });
}

#[test]
fn writes_take_a_lock_back_to_the_counter_beside_a_reader() {
    explore(1, SLOTS, |mode| {
        let lock = rwlock(Policy::Fair, mode);
        race![
            read(lock.read_blocking()),
            for _ in 0..7 {
                write(lock.write_blocking());
            },
        ];
        drop(lock.try_read().unwrap());
        sometimes("reads are counted again", lock.core().bias() == Bias::Off);
        assert_idle(&lock, 7);
    });
}

#[test]
fn only_a_writer_among_fence_free_readers_pays_for_the_barrier() {
    explore(2, MODES, |mode| {
        let lock = rwlock(Policy::Fair, mode);
        race![read(lock.read_blocking()), write(lock.write_blocking())];
        match mode {
            Mode::FenceFree => assert_ne!(barrier::count(), 0),
            _ => assert_eq!(barrier::count(), 0),
        }
    });
}

#[test]
fn a_reader_that_finds_the_bias_on_again_sees_the_write_in_between() {
    explore(2, [Mode::Snzi, Mode::Fenced, Mode::FenceFree], |mode| {
        let lock = rwlock(Policy::Fair, mode);
        race![
            lock.try_read().map(read),
            (lock.try_write().map(write), read_until(&lock, mode.bias())),
        ];
    });
}

#[test]
fn a_reader_that_finds_the_bias_on_in_a_changed_state_sees_the_write_in_between() {
    explore(2, [Mode::Snzi], |mode| {
        let lock = rwlock(Policy::Fair, mode);
        let holder = lock.try_upgradable_read().unwrap();
        race![lock.try_read().map(read), {
            drop(crate::RwLockUpgradableReadGuard::try_upgrade(holder).map(write));
            read_until(&lock, mode.bias())
        }];
    });
}
