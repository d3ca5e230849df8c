//! What cannot be seen, or reached in reasonable time, through the public API.

use std::pin::pin;
use std::process::Command;
use std::sync::mpsc;
use std::task::Waker;
use std::time::Duration;
use std::{env, thread};

use super::state::{FENCED_EXIT, LIGHT_ENTRY, OPEN};
use super::*;
use crate::raw::{Node, RawLock};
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
    let mark = enter(core, access).expect("the lock is free");
    // SAFETY: the hold was just taken.
    unsafe { core.release(access, mark) };
    !matches!(mark.place(), Place::Counter)
}

fn read_until_slots(core: &RwCore) {
    assert!((0..100_000).any(|_| visit(core, Access::Read)));
}

/// Runs `body` while a request waits.
fn with_waiter(core: &RwCore, access: Access, body: impl FnOnce()) {
    let node = pin!(Node::new(WaiterTrace::NONE));
    // SAFETY: the node is new. It leaves below, or else the lock is not used again.
    unsafe { core.join(access, node.as_ref(), Waker::noop().clone()) };
    body();
    assert_eq!(node.outcome(), None, "the request did not wait");
    // SAFETY: it joined above.
    unsafe { core.leave(access, &node) };
}

#[test]
fn a_full_count_turns_readers_away_and_admits_no_writer() {
    let core = core(Readers::Counter);
    let nearly_full = u64::from(counter::MAX - 1) * counter::ONE;
    core.word.store(nearly_full, Relaxed);
    let last = core
        .try_acquire(Access::Read)
        .expect("there is room for one");
    for access in [Access::Read, Access::Upgradable, Access::Write] {
        assert!(core.try_acquire(access).is_none(), "{access:?} entered");
    }
    // SAFETY: `last` is a read hold.
    unsafe {
        assert!(core.duplicate_read().is_none());
        core.release(Access::Read, last);
    }
    assert_eq!(core.word.load(Relaxed), nearly_full);
}

#[test]
fn a_full_count_admits_no_writer_beside_any_indicator() {
    for readers in [Readers::Adaptive, TREE] {
        let core = core(readers);
        let full = u64::from(counter::MAX) * counter::ONE;
        core.word.store(full, Relaxed);
        for _ in 0..3_000 {
            // These readers are forgotten. They may fill marks, but not the count.
            let _ = core.try_acquire(Access::Read);
        }
        assert_eq!(counter::count(core.word.load(Relaxed)), counter::MAX);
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
    assert!(!mixed.any(|marked| marked), "it still uses slots");
}

#[test]
fn a_slot_reader_leaves_the_word_alone() {
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    let mark = core.try_acquire(Access::Read).unwrap();
    assert_eq!(counter::count(core.word.load(Relaxed)), 0);
    assert!(core.try_acquire(Access::Write).is_none());
    // A failed try has closed the door. The reader behind it must not be forgotten.
    assert!(core.try_acquire(Access::Write).is_none());
    // SAFETY: `mark` is a read hold.
    unsafe { core.release(Access::Read, mark) };
    visit(&core, Access::Write);
    assert_eq!(core.word.load(Relaxed), 0);
}

#[test]
fn readers_skip_their_fences_only_with_a_barrier_and_until_the_next_write() {
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    let ready_before = barrier::is_ready();
    for _ in 0..if cfg!(miri) { 100 } else { 100_000 } {
        visit(&core, Access::Read);
    }
    let mode = core.word.load(Relaxed) & (OPEN | LIGHT_ENTRY | FENCED_EXIT);
    // Registration runs on another thread, and may end at any point above.
    if ready_before {
        assert_eq!(mode, OPEN | LIGHT_ENTRY);
    } else if !barrier::is_ready() {
        assert_eq!(mode, OPEN | FENCED_EXIT);
    }
    visit(&core, Access::Write);
    visit(&core, Access::Read);
    assert_eq!(core.word.load(Relaxed) & LIGHT_ENTRY, 0);
}

#[test]
#[cfg_attr(miri, ignore = "starts a process")]
fn short_lived_threads_reuse_the_rows_of_the_slot_table() {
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
        let marked = thread::scope(|s| s.spawn(|| visit(&core, Access::Read)).join());
        assert!(marked.unwrap(), "a new thread got no slot");
    }
    assert_eq!(core.indicator.rows(), 2, "two threads were alive at a time");
}

#[test]
fn a_lock_that_nobody_waits_for_is_used_without_the_inner_lock() {
    let (counted, tree) = (core(Readers::Counter), core(TREE));
    let inner_locks = [&counted, &tree].map(|core| sys::lock(&core.queues));
    let (done, finished) = mpsc::channel();
    let use_both = || {
        for access in [Access::Read, Access::Upgradable, Access::Write] {
            visit_by(RawLock::enter, &counted, access);
            visit_by(RawLock::spin_acquire, &counted, access);
        }
        counted.enter(Access::Upgradable).unwrap();
        visit_by(RawLock::enter, &counted, Access::Upgrade);
        // SAFETY: each call has the hold that the one before it left.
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
fn the_counter_never_marks_and_a_tree_always_does() {
    for (readers, marks) in [(Readers::Counter, false), (TREE, true)] {
        for enter in [RawLock::enter, RawLock::spin_acquire] {
            let core = core(readers);
            for _ in 0..if cfg!(miri) { 10 } else { 3_000 } {
                assert_eq!(visit_by(enter, &core, Access::Read), marks);
            }
            assert_eq!(core.word.load(Relaxed) & FENCED_EXIT != 0, marks);
            visit(&core, Access::Write);
            assert_eq!(visit_by(enter, &core, Access::Read), marks);
        }
    }
}

#[test]
fn every_read_of_a_hot_lock_takes_a_slot_even_the_first_after_a_write() {
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    assert!((0..1_000).all(|_| visit(&core, Access::Read)));
    for _ in 0..2 {
        visit(&core, Access::Write);
        assert!(visit(&core, Access::Read));
    }
}

#[test]
fn a_waiter_that_is_no_writer_leaves_the_door_open() {
    let core = core(TREE);
    visit(&core, Access::Read);
    core.try_acquire(Access::Upgradable).unwrap();
    with_waiter(&core, Access::Upgradable, || {
        assert!(visit(&core, Access::Read));
    });
}

#[test]
fn nobody_enters_during_a_decision() {
    let is_shut = |core: &RwCore, access| core.decide(|_| core.enter(access).is_none());
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    assert!(is_shut(&core, Access::Read), "the door was open");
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
fn a_reader_that_leaves_during_a_decision_is_counted_out() {
    let core = core(Readers::Counter);
    let [mark, ..] = [(); 3].map(|()| core.try_acquire(Access::Read).unwrap());
    // SAFETY: `mark` is a read hold.
    core.decide(|_| unsafe { core.release(Access::Read, mark) });
    assert_eq!(core.word.load(Relaxed), 2 * counter::ONE);
}

#[test]
fn a_reader_that_finds_the_word_changed_keeps_its_mark_only_if_the_door_is_still_open() {
    let core = core(TREE);
    visit(&core, Access::Read);
    let open = core.word.load(Relaxed);
    core.try_acquire(Access::Upgradable).unwrap();
    let mark = core.try_read_any_way(open).ok().expect("the door is open");
    assert_eq!(core.indicator.readers(), 1);
    // SAFETY: `mark` is a read hold.
    unsafe { core.release(Access::Read, mark) };

    core.try_acquire(Access::Upgrade).unwrap();
    assert!(core.try_read_any_way(open).is_err());
    assert!(core.indicator.is_empty());
}

#[test]
fn a_mark_that_comes_too_late_is_no_holder() {
    let core = core(TREE);
    visit(&core, Access::Read);
    visit(&core, Access::Write);
    core.indicator.mark().unwrap();
    assert_eq!(core.counts().holders, 0);
}

#[test]
fn a_late_look_for_a_writer_that_has_gone_does_not_hide_later_marks() {
    let core = core(TREE);
    visit(&core, Access::Read);
    core.decide(|decision| decision.look_again_if_watched());
    core.try_acquire(Access::Read).unwrap();
    assert!(core.try_acquire(Access::Write).is_none());
}

#[test]
fn an_upgrade_is_stamped_ahead_of_those_that_already_wait() {
    let core = core(Readers::Counter);
    // Both holds are forgotten. The read keeps the upgrade waiting.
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
