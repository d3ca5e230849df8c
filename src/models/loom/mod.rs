//! loom's models: two or three threads each.

/// Runs each expression on a thread of its own, and waits for them all.
macro_rules! race {
    ($($role:expr),+ $(,)?) => {
        run_roles(vec![$(Box::new(|| { let _ = $role; })),+])
    };
}

mod adaptive;
mod barging;
mod cancel;
mod closures;
mod condvar;
mod convoy;
mod duty;
mod enqueue;
mod exclusion;
mod free_permits;
mod handoff;
mod mutex;
mod overdue;
mod revoke;
mod semaphore;
mod semaphore_order;
mod slots;
mod snzi;
mod turn;
mod upgrade;

use super::harness::*;
use crate::guard::Lock as _;
use crate::sys::checker::thread::{ThreadId, current};
use crate::{Policy, RwLockReadGuard};

fn everywhere() -> Vec<(Policy, Mode)> {
    pairs(&POLICIES, &MODES)
}

/// Each policy on the counter, and each other mode under the default policy.
fn each_policy_and_mode() -> Vec<(Policy, Mode)> {
    let modes = pairs(&[Policy::Fair], &MODES[1..]);
    [pairs(&POLICIES, &[Mode::Counter]), modes].concat()
}

/// A read guard that is sure to be biased, unless the mode is the counter.
fn held_read(lock: &Lock, mode: Mode) -> RwLockReadGuard<'_, Data> {
    let guard = lock.try_read().unwrap();
    assert_eq!(
        lock.core().biased_readers(),
        usize::from(mode != Mode::Counter)
    );
    guard
}

/// Reads through a guard and releases it.
fn read(guard: impl std::ops::Deref<Target = Data>) -> u32 {
    guard.get()
}

/// Writes through a guard and releases it. Returns how many writes came before.
fn write(guard: impl std::ops::DerefMut<Target = Data>) -> u32 {
    guard.bump()
}

/// For a task of any kind that is only dropped.
trait Erased {}

impl<T> Erased for T {}

fn bump(data: &mut Data) -> u32 {
    data.bump()
}

fn bump_and_name_thread(data: &mut Data) -> (u32, ThreadId) {
    (data.bump(), current().id())
}
