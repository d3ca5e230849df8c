//! The raw locks, mostly through `lock_api`'s guards.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

use lock_api::{RawRwLock as _, RawRwLockDowngrade, RawRwLockUpgrade, RawRwLockUpgradeDowngrade};
use lock_api::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Writer};

use super::state::ExclusiveState;
use super::{RawMutex, RawRwLock};
use crate::guard::Shared;
use crate::options::Options;
use crate::policy::Policy;
use crate::readers::Readers;
use crate::request::LockRequest;
use crate::wait::{Acquire, TracedRequest};

type RwLock = lock_api::RwLock<RawRwLock, u32>;
type Mutex = lock_api::Mutex<RawMutex, u32>;

const BRIEF: Duration = Duration::from_micros(200);
const PATIENCE: Duration = Duration::from_secs(60);

/// Runs `check` on a lock of each policy and indicator, under a watchdog. `Adaptive` has been read
/// often enough to use its slots.
fn for_each_lock(check: fn(&RwLock)) {
    use Policy::*;
    let (running, ended) = mpsc::channel::<()>();
    let worker = thread::spawn(move || {
        let _running = running;
        for policy in [Fair, WriterPreferring, ReaderPreferring, PhaseFair, Barging] {
            for readers in [
                Readers::Adaptive,
                Readers::Counter,
                Readers::Snzi { depth: 2 },
            ] {
                let options = Options::new().policy(policy).readers(readers);
                let lock = RwLock::from_raw(RawRwLock::with_options(options), 0);
                (0..if cfg!(miri) { 2 } else { 2_000 }).for_each(|_| drop(lock.read()));
                check(&lock);
                assert!(!lock.is_locked(), "{options:?}");
                assert!(lock.try_write().is_some(), "{options:?}");
            }
        }
    });
    let end = ended.recv_timeout(PATIENCE);
    assert_eq!(end, Err(mpsc::RecvTimeoutError::Disconnected), "hang");
    worker.join().unwrap_or_else(|panic| resume_unwind(panic));
}

/// Whether a read, an upgradable read and a write enter. Every way to ask must agree.
fn admitted(lock: &RwLock) -> [bool; 3] {
    macro_rules! enters {
        ($now:ident, $for:ident, $until:ident) => {{
            let enters = lock.$now().is_some();
            assert_eq!(lock.$for(BRIEF).is_some(), enters);
            assert_eq!(lock.$until(Instant::now() + BRIEF).is_some(), enters);
            enters
        }};
    }
    [
        enters!(try_read, try_read_for, try_read_until),
        enters!(
            try_upgradable_read,
            try_upgradable_read_for,
            try_upgradable_read_until
        ),
        enters!(try_write, try_write_for, try_write_until),
    ]
}

fn assert_read_held(lock: &RwLock) {
    assert_eq!(admitted(lock), [true, true, false]);
    assert!(lock.is_locked() && !lock.is_locked_exclusive());
}

fn assert_upgradable_held(lock: &RwLock) {
    assert_eq!(admitted(lock), [true, false, false]);
    assert!(lock.is_locked() && !lock.is_locked_exclusive());
}

fn assert_write_held(lock: &RwLock) {
    assert_eq!(admitted(lock), [false; 3]);
    assert!(lock.is_locked() && lock.is_locked_exclusive());
}

#[test]
fn each_guard_keeps_out_whom_it_should_through_every_conversion() {
    for_each_lock(|lock| {
        let reader = lock.read();
        assert_read_held(lock);
        drop(reader);
        assert_eq!(admitted(lock), [true; 3]);

        let writer = Upgradable::upgrade(lock.upgradable_read());
        assert_write_held(lock);
        let upgradable = Writer::downgrade_to_upgradable(writer);
        assert_upgradable_held(lock);
        let reader = Upgradable::downgrade(upgradable);
        assert_read_held(lock);
        drop(reader);

        let _reader = Writer::downgrade(lock.write());
        assert_read_held(lock);
    });
}

#[test]
fn a_failed_upgrade_keeps_the_upgradable_read_and_a_later_one_succeeds() {
    type Guard<'a> = Upgradable<'a, RawRwLock, u32>;
    type Attempt = for<'a> fn(Guard<'a>) -> Result<Writer<'a, RawRwLock, u32>, Guard<'a>>;
    const ATTEMPTS: [Attempt; 3] = [
        |guard| Upgradable::try_upgrade(guard),
        |guard| Upgradable::try_upgrade_for(guard, BRIEF),
        |guard| Upgradable::try_upgrade_until(guard, Instant::now() + BRIEF),
    ];
    for_each_lock(|lock| {
        for attempt in ATTEMPTS {
            let reader = lock.read();
            let kept = attempt(lock.upgradable_read()).unwrap_err();
            drop(reader);
            assert_upgradable_held(lock);
            let _writer = attempt(kept).unwrap();
            assert_write_held(lock);
        }
    });
}

#[test]
fn a_guard_is_released_on_another_thread() {
    fn send_and_sync(guard: impl Send + Sync) {
        thread::scope(|scope| drop(scope.spawn(|| drop(guard))));
    }
    for_each_lock(|lock| {
        send_and_sync(lock.read());
        send_and_sync(lock.upgradable_read());
        send_and_sync(lock.write());
    });
    let mutex = Mutex::new(0);
    send_and_sync(mutex.lock());
    assert!(!mutex.is_locked());
}

#[test]
fn threads_that_write_and_upgrade_lose_no_update() {
    const TURNS: u32 = if cfg!(miri) { 3 } else { 100 };
    const WRITES: [fn(&RwLock); 4] = [
        |lock| *lock.write() += 1,
        |lock| *lock.try_write_for(Duration::MAX).unwrap() += 1,
        |lock| lock.upgradable_read().with_upgraded(|value| *value += 1),
        |lock| {
            let guard = lock.upgradable_read();
            let seen = *guard;
            thread::yield_now();
            *Upgradable::try_upgrade_for(guard, PATIENCE).unwrap() = seen + 1;
        },
    ];
    for_each_lock(|lock| {
        thread::scope(|scope| {
            for write in WRITES {
                scope.spawn(move || {
                    for _ in 0..TURNS {
                        let before = *lock.read();
                        write(lock);
                        assert!(*lock.read() > before);
                    }
                });
            }
        });
        assert_eq!(*lock.read(), 4 * TURNS);
    });
}

#[test]
fn a_mutex_admits_one_holder() {
    let mutex = Mutex::new(0);
    let guard = mutex.lock();
    assert!(mutex.is_locked() && mutex.try_lock().is_none());
    assert!(mutex.try_lock_for(BRIEF).is_none());
    let deadline = Instant::now() + BRIEF;
    assert!(mutex.try_lock_until(deadline).is_none());
    assert!(
        Instant::now() >= deadline,
        "lock_api forbids giving up early"
    );
    drop(guard);
    assert!(!mutex.is_locked() && mutex.try_lock().is_some());
    assert!(mutex.try_lock_for(BRIEF).is_some() && mutex.try_lock_until(deadline).is_some());
}

#[test]
fn options_reach_the_lock() {
    let options = Options::new().policy(Policy::Barging);
    assert!(format!("{:?}", RawMutex::with_options(options)).contains("barging"));
    assert!(format!("{:?}", RawRwLock::with_options(options)).contains("barging"));
    assert!(format!("{:?}", RawRwLock::default()).contains("fair"));
}

#[test]
fn a_held_lock_may_be_moved_or_dropped() {
    for readers in [Readers::Adaptive, Readers::Snzi { depth: 2 }] {
        let raw = RawRwLock::with_options(Options::new().readers(readers));
        let count = if cfg!(miri) { 2 } else { 2_000 };
        for _ in 0..count {
            // SAFETY: the state is this lock's.
            unsafe { raw.unlock_shared(raw.lock_shared()) };
        }
        let (first, second) = (raw.lock_shared(), raw.lock_shared());
        let moved = Box::new(raw);
        assert_eq!(format!("{moved:?}").matches("held by 2 readers").count(), 1);
        // SAFETY: the state is this lock's.
        unsafe { moved.unlock_shared(first) };
        assert!(moved.try_lock_exclusive().is_none());
        drop(moved);
        drop(second);
    }
}

/// Only this crate can put a waker that panics in a raw lock's queue. The test is here because
/// `lock_api` forgets a state once it has passed it on.
#[test]
fn an_operation_that_unwinds_has_released_the_state_that_it_took() {
    struct Panics;
    impl Wake for Panics {
        fn wake(self: Arc<Self>) {
            resume_unwind(Box::new(()));
        }
    }
    let operations: [unsafe fn(&RawRwLock, ExclusiveState); 3] = [
        RawRwLock::unlock_exclusive,
        // SAFETY: the loop below passes a state that `raw` has just returned.
        |raw, state| _ = unsafe { raw.downgrade(state) },
        // SAFETY: the loop below passes a state that `raw` has just returned.
        |raw, state| _ = unsafe { raw.downgrade_to_upgradable(state) },
    ];
    for operation in operations {
        let raw = RawRwLock::new();
        let state = raw.lock_exclusive();
        {
            let reader = TracedRequest::new(LockRequest::<_, Shared>::new(raw.core()));
            let mut reader = pin!(Acquire::new(reader));
            let waker = Waker::from(Arc::new(Panics));
            assert!(
                reader
                    .as_mut()
                    .poll(&mut Context::from_waker(&waker))
                    .is_pending()
            );
            // SAFETY: the state is this lock's.
            let run = AssertUnwindSafe(|| unsafe { operation(&raw, state) });
            assert!(catch_unwind(run).is_err());
        }
        assert!(!raw.is_locked() && raw.try_lock_upgradable().is_some());
    }
}

#[cfg(not(feature = "diagnostics"))]
#[test]
fn a_state_is_at_most_one_word() {
    use super::state::{SharedState, UpgradableState};
    assert_eq!(size_of::<SharedState>(), size_of::<usize>());
    assert_eq!(size_of::<(ExclusiveState, UpgradableState)>(), 0);
}
