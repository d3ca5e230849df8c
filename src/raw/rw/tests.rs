//! What cannot be seen, or reached in reasonable time, through the public API.

use super::state::{FENCED_EXIT, LIGHT_ENTRY, OPEN};
use super::*;
use crate::sys::barrier;
use crate::trace::Kind;

fn core(readers: Readers) -> RwCore {
    let subject = Subject::new(Kind::RwLock, None, Policy::Fair, counter::MAX as usize);
    RwCore::new(Policy::Fair, readers, counter::MAX, subject)
}

/// Enters and leaves, and says whether that went past the counter.
fn visit(core: &RwCore, access: Access) -> bool {
    let mark = core.try_enter(access).expect("the lock is free");
    // SAFETY: the hold was just taken.
    unsafe { core.release(access, mark) };
    !matches!(mark.place(), Place::Counter)
}

fn read_until_slots(core: &RwCore) {
    assert!((0..100_000).any(|_| visit(core, Access::Read)));
}

#[test]
fn a_full_count_turns_readers_away_and_admits_no_writer() {
    let core = core(Readers::Counter);
    let nearly_full = u64::from(counter::MAX - 1) * counter::ONE;
    core.word.store(nearly_full, Relaxed);
    let last = core.try_enter(Access::Read).expect("there is room for one");
    for access in [Access::Read, Access::Upgradable, Access::Write] {
        assert!(core.try_enter(access).is_none(), "{access:?} entered");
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
    for readers in [Readers::Adaptive, Readers::Snzi { depth: 1 }] {
        let core = core(readers);
        let full = u64::from(counter::MAX) * counter::ONE;
        core.word.store(full, Relaxed);
        for _ in 0..3_000 {
            // These readers are forgotten. They may fill marks, but not the count.
            let _ = core.try_enter(Access::Read);
        }
        assert_eq!(counter::count(core.word.load(Relaxed)), counter::MAX);
        assert!(core.try_enter(Access::Write).is_none());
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
    let mark = core.try_enter(Access::Read).unwrap();
    assert_eq!(counter::count(core.word.load(Relaxed)), 0);
    assert!(core.try_enter(Access::Write).is_none());
    // A failed try has closed the door. The reader behind it must not be forgotten.
    assert!(core.try_enter(Access::Write).is_none());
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
fn short_lived_threads_reuse_the_rows_of_the_slot_table() {
    let core = core(Readers::Adaptive);
    read_until_slots(&core);
    for _ in 0..if cfg!(miri) { 10 } else { 10_000 } {
        // A thread that is joined by hand has run its thread-local destructors.
        let marked = std::thread::scope(|s| s.spawn(|| visit(&core, Access::Read)).join());
        assert!(marked.unwrap(), "a new thread got no slot");
    }
    // The table is shared with the other tests in this file, one thread each.
    assert!(core.indicator.rows() <= 7, "{} rows", core.indicator.rows());
}
