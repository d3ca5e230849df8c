//! What cannot be seen, or reached in reasonable time, through the public API.

use std::pin::pin;
use std::process::Command;
use std::sync::{Barrier, mpsc};
use std::time::Duration;
use std::{env, thread};

use super::state::{FENCED_EXIT, READ_BIAS, UNFENCED_ENTRY};
use super::*;
use crate::raw::{Node, Wakeup};
use crate::sys::barrier;
use crate::trace::{Kind, WaiterTrace};

const TREE: Readers = Readers::Snzi { depth: 1 };

fn core(readers: Readers) -> RwCore {
    let trace = LockTrace::new(Kind::RwLock, None, Policy::Fair, counter::MAX as usize);
    RwCore::new(Policy::Fair, readers, counter::MAX, trace)
}

/// Enters and leaves, and says whether that went past the counter.
fn visit(core: &RwCore, access: Access) -> bool {
    visit_by(RwCore::try_acquire, core, access)
}

fn visit_by(
    enter: fn(&RwCore, Access) -> Option<ReadToken>,
    core: &RwCore,
    access: Access,
) -> bool {
    let token = enter(core, access).expect("the lock is free");
    // SAFETY: it was just granted.
    unsafe { core.release(access, token) };
    !matches!(token.counted_in(), CountedIn::State)
}

fn read_until_slots(core: &RwCore) {
    assert!((0..100_000).any(|_| visit(core, Access::Read)));
}

/// Runs `body` while a request waits.
fn with_waiter(core: &RwCore, access: Access, body: impl FnOnce()) {
    let node = pin!(Node::new(WaiterTrace::NONE, None));
    // SAFETY: the node is new. It is cancelled below, or else the lock is not used again.
    unsafe { core.enqueue(access, node.as_ref(), Wakeup::NONE) };
    body();
    assert_eq!(node.outcome(), None, "the request did not wait");
    // SAFETY: it was enqueued above.
    unsafe { core.cancel(access, &node) };
}

#[test]
fn a_full_count_turns_readers_away_and_admits_no_writer() {
    let core = core(Readers::Counter);
    let nearly_full = u64::from(counter::MAX - 1) * counter::ONE;
    core.state.store(nearly_full, Relaxed);
    let last = core
        .try_acquire(Access::Read)
        .expect("there is room for one");
    for access in [Access::Read, Access::Upgradable, Access::Write] {
        assert!(core.try_acquire(access).is_none(), "{access:?} entered");
    }
    // SAFETY: `last` is a reader's.
    unsafe {
        assert!(core.duplicate_read().is_none());
        core.release(Access::Read, last);
    }
    assert_eq!(core.state.load(Relaxed), nearly_full);
}

#[test]
fn a_full_count_admits_no_writer_beside_any_indicator() {
    for readers in [Readers::Adaptive, TREE] {
        let core = core(readers);
        let full = u64::from(counter::MAX) * counter::ONE;
        core.state.store(full, Relaxed);
        for _ in 0..3_000 {
            // These readers are forgotten. They may fill slots, but not the count.
            let _ = core.try_acquire(Access::Read);
        }
        assert_eq!(counter::count(core.state.load(Relaxed)), counter::MAX);
        assert!(core.try_acquire(Access::Write).is_none());
    }
}

#[test]
fn adaptive_moves_to_slots_while_reads_dominate_and_back_when_writes_do() {
    let core = core(Readers::Adaptive);
    assert!(!visit(&core, Access::Read), "it starts as the counter");
    read_until_slots(&core);
    visit(&core, Access::Write);
    read_until_slots(&core);
    let mut mixed = (0..2_000).map(|_| (visit(&core, Access::Write), visit(&core, Access::Read)).1);
    mixed.by_ref().take(1_000).for_each(drop);
    assert!(!mixed.any(|biased| biased), "it still uses slots");
}

#[test]
fn a_slot_reader_leaves_the_state_alone() {
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    let token = core.try_acquire(Access::Read).unwrap();
    assert_eq!(counter::count(core.state.load(Relaxed)), 0);
    assert!(core.try_acquire(Access::Write).is_none());
    // A failed try has revoked the bias. The reader must not be forgotten.
    assert!(core.try_acquire(Access::Write).is_none());
    // SAFETY: `token` is a reader's.
    unsafe { core.release(Access::Read, token) };
    visit(&core, Access::Write);
    assert_eq!(core.state.load(Relaxed), 0);
}

#[test]
fn readers_skip_their_fences_only_with_a_barrier_and_until_the_next_write() {
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    let is_ready = barrier::register();
    for _ in 0..if cfg!(miri) { 100 } else { 100_000 } {
        visit(&core, Access::Read);
    }
    let mode = core.state.load(Relaxed) & (READ_BIAS | UNFENCED_ENTRY | FENCED_EXIT);
    if is_ready {
        assert_eq!(mode, READ_BIAS | UNFENCED_ENTRY);
    } else {
        assert_eq!(mode, READ_BIAS | FENCED_EXIT);
    }
    visit(&core, Access::Write);
    visit(&core, Access::Read);
    assert_eq!(core.state.load(Relaxed) & UNFENCED_ENTRY, 0);
}

#[test]
#[cfg_attr(miri, ignore = "starts a process")]
fn short_lived_threads_leave_no_rows_to_scan() {
    // Other tests take rows of the same table, so this one counts in a process of its own.
    const ALONE: &str = "HERDLESS_TEST_ALONE";
    if env::var_os(ALONE).is_none() {
        let mut alone = Command::new(env::current_exe().unwrap());
        let run = alone.arg("short_lived_threads").env(ALONE, "1").output();
        let report = String::from_utf8(run.unwrap().stdout).unwrap();
        assert!(report.contains("ok. 1 passed"), "{report}");
        return;
    }
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    for _ in 0..10_000 {
        // A thread that is joined by hand has run its thread-local destructors.
        let biased = thread::scope(|s| s.spawn(|| visit(&core, Access::Read)).join());
        assert!(biased.unwrap(), "a new thread got no slot");
    }
    assert_eq!(core.indicator.trim_rows(), 1, "only this thread is left");

    // A burst of threads, half of which leave a guard behind.
    let all_have_read = Barrier::new(100);
    let read = || {
        (
            core.try_acquire(Access::Read).unwrap(),
            all_have_read.wait(),
        )
            .0
    };
    let read_and_keep = |keeps: bool| {
        let token = read();
        // SAFETY: `token` is a reader's.
        keeps
            .then_some(token)
            .or_else(|| unsafe { (core.release(Access::Read, token), None).1 })
    };
    let kept: Vec<_> = thread::scope(|s| {
        let threads = Vec::from_iter((0..100).map(|i| s.spawn(move || read_and_keep(i % 2 == 0))));
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    });
    assert_eq!(
        (core.indicator.trim_rows(), core.counts().holders),
        (51, 50)
    );
    for token in kept {
        assert!(core.try_acquire(Access::Write).is_none());
        // SAFETY: `token` is a reader's.
        unsafe { core.release(Access::Read, token) };
    }
    visit(&core, Access::Write);
    assert_eq!(
        core.indicator.trim_rows(),
        1,
        "a write scans rows of threads that are gone"
    );
}

#[test]
fn a_lock_that_nobody_waits_for_is_used_without_the_inner_lock() {
    let (counted, tree) = (core(Readers::Counter), core(TREE));
    let inner_locks = [&counted, &tree].map(|core| sys::lock(&core.queues));
    let (done, finished) = mpsc::channel();
    let use_both = || {
        for access in [Access::Read, Access::Upgradable, Access::Write] {
            visit_by(RawLock::try_acquire_fast, &counted, access);
            visit_by(RawLock::spin_acquire, &counted, access);
        }
        counted.try_acquire_fast(Access::Upgradable).unwrap();
        visit_by(RawLock::try_acquire_fast, &counted, Access::Upgrade);
        // SAFETY: each call holds the lock as the one before left it.
        unsafe {
            counted.downgrade(Access::Upgradable, Access::Read);
            counted.duplicate_read().unwrap();
        }
        visit(&tree, Access::Read);
        drop(done);
    };
    thread::scope(|scope| {
        scope.spawn(use_both);
        let outcome =
            finished.recv_timeout(Duration::from_secs(if cfg!(miri) { 3600 } else { 60 }));
        drop(inner_locks);
        assert_eq!(outcome, Err::<(), _>(mpsc::RecvTimeoutError::Disconnected));
    });
}

#[test]
fn the_counter_is_never_biased_and_a_new_tree_is() {
    for (readers, biased) in [(Readers::Counter, false), (TREE, true)] {
        for enter in [RawLock::try_acquire_fast, RawLock::spin_acquire] {
            let core = core(readers);
            for _ in 0..if cfg!(miri) { 10 } else { 3_000 } {
                assert_eq!(visit_by(enter, &core, Access::Read), biased);
            }
            assert_eq!(core.state.load(Relaxed) & FENCED_EXIT != 0, biased);
            visit(&core, Access::Write);
            assert_eq!(visit_by(enter, &core, Access::Read), biased);
        }
    }
}

#[test]
fn every_read_of_a_biased_lock_takes_a_slot_even_the_first_after_a_write() {
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    assert!((0..1_000).all(|_| visit(&core, Access::Read)));
    for _ in 0..2 {
        visit(&core, Access::Write);
        assert!(visit(&core, Access::Read));
    }
}

#[test]
fn a_waiter_that_is_no_writer_leaves_the_bias_on() {
    let core = core(TREE);
    visit(&core, Access::Read);
    core.try_acquire(Access::Upgradable).unwrap();
    with_waiter(&core, Access::Upgradable, || {
        assert!(visit(&core, Access::Read));
    });
}

#[test]
fn nobody_enters_during_a_transaction() {
    let is_shut =
        |core: &RwCore, access| core.transact(|_| core.try_acquire_fast(access).is_none());
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    assert!(is_shut(&core, Access::Read), "the bias was on");
    visit(&core, Access::Write);
    for access in [Access::Read, Access::Upgradable, Access::Write] {
        assert!(is_shut(&core, access), "{access:?} entered");
    }
    core.try_acquire(Access::Upgradable).unwrap();
    assert!(is_shut(&core, Access::Upgrade));
    with_waiter(&core, Access::Write, || {
        assert!(is_shut(&core, Access::Upgrade));
    });
}

#[test]
fn a_reader_that_leaves_during_a_transaction_is_counted_out() {
    let core = core(Readers::Counter);
    let [token, ..] = [(); 3].map(|()| core.try_acquire(Access::Read).unwrap());
    // SAFETY: `token` is a reader's.
    core.transact(|_| unsafe { core.release(Access::Read, token) });
    assert_eq!(core.state.load(Relaxed), 2 * counter::ONE);
}

#[test]
fn a_reader_that_finds_the_state_changed_keeps_its_leaf_only_if_the_bias_is_still_on() {
    let core = core(TREE);
    visit(&core, Access::Read);
    let biased = core.state.load(Relaxed);
    core.try_acquire(Access::Upgradable).unwrap();
    let token = core.try_read_any_way(biased).ok().expect("the bias is on");
    assert_eq!(core.indicator.readers(), 1);
    // SAFETY: `token` is a reader's.
    unsafe { core.release(Access::Read, token) };

    core.try_acquire(Access::Upgrade).unwrap();
    assert!(core.try_read_any_way(biased).is_err());
    assert!(core.indicator.scan());
}

#[test]
fn a_biased_reader_that_comes_too_late_is_no_holder() {
    let core = core(TREE);
    visit(&core, Access::Read);
    visit(&core, Access::Write);
    core.indicator.arrive_at_leaf().unwrap();
    assert_eq!(core.counts().holders, 0);
}

#[test]
fn a_late_look_for_a_writer_that_has_gone_does_not_hide_later_readers() {
    let core = core(TREE);
    visit(&core, Access::Read);
    core.transact(|transaction| transaction.rescan_if_draining());
    core.try_acquire(Access::Read).unwrap();
    assert!(core.try_acquire(Access::Write).is_none());
}

#[test]
fn an_upgrade_gets_a_ticket_ahead_of_those_that_already_wait() {
    let core = core(Readers::Counter);
    // Both guards are forgotten. The read keeps the upgrade waiting.
    core.try_acquire(Access::Upgradable).unwrap();
    core.try_acquire(Access::Read).unwrap();
    for first in [Access::Upgradable, Access::Write] {
        with_waiter(&core, first, || {
            let oldest = |access| sys::lock(&core.queues).of(access).oldest().unwrap();
            let waiter = oldest(first);
            with_waiter(&core, Access::Upgrade, || {
                assert!(oldest(Access::Upgrade).is_before(waiter), "{first:?}");
            });
        });
    }
}

#[test]
fn a_tree_gives_way_to_the_counter_while_writes_are_frequent() {
    let core = core(TREE);
    let round = |reads| {
        visit(&core, Access::Write);
        (0..reads).filter(|_| visit(&core, Access::Read)).count()
    };
    (0..20).for_each(|_| _ = round(100));
    assert_eq!(round(100), 0);
    (0..10).for_each(|_| _ = round(1_000));
    assert_eq!(round(1_000), 1_000);
}

#[test]
fn illegal_states_are_told_from_legal_ones() {
    use state::*;
    let draining = DRAINING | BIASED_READERS | QUEUED;
    for legal in [0, WRITER | UPGRADABLE | QUEUED, draining | counter::ONE] {
        assert!(is_legal(legal), "{legal:#x}");
    }
    for illegal in [
        WRITER | BIASED_READERS,
        READERS_BLOCKED,
        draining | READ_BIAS,
        FROZEN,
    ] {
        assert!(!is_legal(illegal), "{illegal:#x}");
    }
}
