//! shuttle's models: five threads that each do a few random things, in random ways.

use std::cell::Cell;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use shuttle::rand::{Rng, thread_rng};
use shuttle::thread::yield_now;

use super::harness::*;
use crate::guard::Lock as _;
use crate::sys::{self, barrier};
use crate::{Condvar, Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard, Semaphore};
use crate::{Policy, RwLockUpgradableReadGuard as Upgradable};

const THREADS: usize = 5;
const STEPS: usize = 4;

fn below(limit: u32) -> u32 {
    thread_rng().gen_range(0..limit)
}

fn crowd(step: impl Fn()) {
    let role = |_| Box::new(|| (0..STEPS).for_each(|_| step())) as Box<dyn FnOnce()>;
    run_roles((0..THREADS).map(role).collect());
}

/// Whether a lock is in a convoy in this schedule.
fn toss_for_convoy() -> bool {
    below(2) == 0
}

/// Takes a step, now and then without the time to run others' closures.
fn maybe_in_haste(step: impl FnOnce()) {
    if below(4) == 0 {
        in_haste(step)
    } else {
        step()
    }
}

/// Polls a few times, each with a new waker, and then cancels.
fn impatiently<F: Future>(future: F) -> Option<F::Output> {
    let mut task = Task::new(future);
    let output = (0..=below(3)).find_map(|_| {
        task.poll().or_else(|| {
            (0..below(8)).for_each(|_| yield_now());
            None
        })
    });
    sometimes("a request is cancelled", output.is_none());
    output
}

/// Waits in one of the ways that a future offers. Some of them give up.
macro_rules! somehow {
    ($future:expr) => {
        match below(7) {
            0 | 1 => Some(Task::new($future).finish()),
            2 => Some($future.wait()),
            3 => Some($future.wait_spinning()),
            4 => $future.wait_timeout(SOON),
            _ => impatiently($future),
        }
    };
}

/// A count of writes that the checker does not see.
#[derive(Clone, Default)]
struct Writes(Arc<AtomicU32>);

impl Writes {
    fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }

    fn bump(&self) -> u32 {
        self.0.fetch_add(1, Relaxed)
    }
}

/// A lock, and the truth about its data.
struct Visits<'a> {
    lock: &'a Lock,
    writes: Writes,
}

impl Visits<'_> {
    fn look(&self, guard: &impl Deref<Target = Data>) {
        assert_eq!(guard.get(), self.writes.get());
    }

    fn change(&self, data: &Data) {
        assert_eq!(data.bump(), self.writes.bump());
    }

    fn with_read(&self, guard: RwLockReadGuard<'_, Data>) {
        self.look(&guard);
        if let Some(Ok(duplicate)) = (below(4) == 0).then(|| RwLockReadGuard::try_duplicate(&guard))
        {
            let seen = guard.get();
            drop(guard);
            assert_eq!(duplicate.get(), seen);
        }
    }

    fn with_write(&self, guard: RwLockWriteGuard<'_, Data>) {
        self.change(&guard);
        let seen = self.writes.get();
        match below(5) {
            0 => assert_eq!(guard.downgrade().get(), seen),
            1 => self.with_upgradable(RwLockWriteGuard::downgrade_to_upgradable(guard), seen),
            _ => {}
        }
    }

    fn with_upgradable(&self, mut guard: Upgradable<'_, Data>, mut seen: u32) {
        if below(3) == 0 {
            if let Some(write) = somehow!(Upgradable::upgrade_borrowed(&mut guard)) {
                self.change(&write);
                seen += 1;
            }
        }
        assert_eq!(guard.get(), seen);
        let write = match below(5) {
            0 => return self.with_read(Upgradable::downgrade(guard)),
            1 => return,
            2 => Upgradable::try_upgrade(guard).ok(),
            _ => somehow!(Upgradable::upgrade(guard)),
        };
        if let Some(write) = write {
            assert_eq!(write.get(), seen);
            self.with_write(write);
        }
    }

    /// A closure counts its write before its caller hears of it, if that ever does.
    fn send_closure(&self, reads: bool) {
        let writes = self.writes.clone();
        if reads {
            let look = move |data: &Data| assert_eq!(data.get(), writes.get());
            somehow!(self.lock.read_with(look));
        } else {
            let change = move |data: &mut Data| assert_eq!(data.bump(), writes.bump());
            somehow!(self.lock.write_with(change));
        }
    }

    fn visit(&self, reads_in_ten: u32) {
        let (lock, tries) = (self.lock, below(6) == 0);
        if below(16) == 0 {
            sys::advance_clock(Policy::Barging.rules().barging.unwrap());
        }
        if below(4) == 0 {
            self.send_closure(below(10) < reads_in_ten);
        } else if below(10) < reads_in_ten {
            let guard = if tries {
                lock.try_read().ok()
            } else {
                somehow!(lock.read())
            };
            guard.into_iter().for_each(|guard| self.with_read(guard));
        } else if below(2) == 0 {
            let guard = if tries {
                lock.try_write().ok()
            } else {
                somehow!(lock.write())
            };
            guard.into_iter().for_each(|guard| self.with_write(guard));
        } else {
            let guard = match tries {
                true => lock.try_upgradable_read().ok(),
                false => somehow!(lock.upgradable_read()),
            };
            (guard.into_iter()).for_each(|guard| self.with_upgradable(guard, self.writes.get()));
        }
    }
}

/// Has a crowd use `lock`, calling `between` before each visit.
fn mob(lock: &Lock, reads_in_ten: u32, between: impl Fn()) {
    let writes = Writes::default();
    let visits = Visits { lock, writes };
    if toss_for_convoy() {
        lock.core().start_convoy();
    }
    crowd(|| {
        between();
        maybe_in_haste(|| visits.visit(reads_in_ten));
    });
    assert_idle(lock, visits.writes.get());
}

#[test]
fn a_lock_serves_a_crowd_that_often_writes() {
    explore(150, pairs(&POLICIES, &MODES), |(policy, mode)| {
        mob(&rwlock(policy, mode), 4, || ());
    });
}

#[test]
fn a_lock_serves_a_crowd_that_mostly_reads() {
    explore(150, pairs(&POLICIES, &MODES), |(policy, mode)| {
        mob(&rwlock(policy, mode), 8, || ());
    });
}

#[test]
fn a_lock_changes_modes_under_a_crowd_while_the_barrier_comes_and_goes() {
    explore(300, POLICIES, |policy| {
        let lock = Mode::FenceFree.cold_lock(policy);
        mob(&lock, 8, || {
            barrier::set_ready(below(4) != 0);
            (0..below(4)).for_each(|_| drop(lock.try_read()));
            let bias = lock.core().bias();
            sometimes("the slots are fenced", bias == Bias::Fenced);
            sometimes("the slots are fence-free", bias == Bias::FenceFree);
            sometimes("a barrier is under way", lock.core().awaits_barrier());
            sometimes("the bias is revoked", bias == Bias::Revoked);
        });
    });
}

#[test]
fn a_capped_lock_never_has_more_readers_than_its_cap() {
    explore(500, [1, 2, 3], |cap| {
        let lock = RwLock::with_max_readers(Data::new(), cap);
        mob(&lock, 7, || {
            let holders = lock.snapshot().holders();
            assert!(holders <= cap as usize);
            sometimes("the lock is full", holders == cap as usize);
        });
    });
}

#[test]
fn a_mutex_serves_a_crowd() {
    explore(500, BOTH_KINDS, |policy| {
        let (mutex, writes) = (Mutex::with_policy(Data::new(), policy), Writes::default());
        if toss_for_convoy() {
            mutex.core().start_convoy();
        }
        crowd(|| {
            let writes = writes.clone();
            let change = move |data: &mut Data| assert_eq!(data.bump(), writes.bump());
            if below(2) == 0 {
                somehow!(mutex.lock_with(change));
            } else if let Some(mut guard) = somehow!(mutex.lock()) {
                change(&mut guard);
                maybe_in_haste(|| drop(guard));
                sometimes("the duty is vacant", mutex.core().is_vacant());
            }
        });
        assert_eq!(mutex.try_lock().unwrap().get(), writes.get());
        assert!(mutex.core().is_blank());
    });
}

#[test]
fn a_semaphore_neither_loses_nor_invents_permits() {
    explore(500, [false, true], |closes| {
        let (semaphore, out) = (Semaphore::new(3), Cell::new(0));
        if toss_for_convoy() {
            semaphore.core().start_convoy();
        }
        crowd(|| {
            if closes && below(16) == 0 {
                semaphore.close();
            }
            let count = below(4);
            match somehow!(semaphore.acquire_many(count)) {
                Some(Ok(permit)) => {
                    assert!(out.replace(out.get() + count) + count <= 3);
                    yield_now();
                    out.set(out.get() - count);
                    match below(6) {
                        0 => permit.forget(),
                        1 => (semaphore.reduce_permits(count as usize), drop(permit)).0,
                        _ => return,
                    }
                    semaphore.add_permits(count as usize);
                }
                Some(Err(_)) => assert!(semaphore.is_closed()),
                None => {}
            }
        });
        assert_eq!(semaphore.available_permits(), 3);
        assert_eq!(semaphore.snapshot().waiting_readers(), 0);
    });
}

#[test]
fn a_condvar_passes_two_tokens_round_a_crowd() {
    explore(300, BOTH_KINDS, |policy: Policy| {
        let (tokens, condvar) = (Mutex::with_policy(2, policy), Condvar::new());
        if toss_for_convoy() {
            tokens.core().start_convoy();
        }
        crowd(|| {
            let mut free = tokens.lock_blocking();
            while *free == 0 {
                free = match below(4) {
                    0 => condvar.wait_blocking(free),
                    1 => Task::new(condvar.wait(free)).finish(),
                    2 => condvar.wait_timeout_blocking(free, SOON).0,
                    _ => impatiently(condvar.wait(free)).unwrap_or_else(|| tokens.lock_blocking()),
                };
            }
            *free -= 1;
            drop(free);
            *tokens.lock_blocking() += 1;
            match below(4) {
                0 => condvar.notify_all(),
                _ => condvar.notify_one(),
            }
        });
        assert_eq!(tokens.into_inner(), 2);
    });
}
