//! What cannot be seen, or reached in reasonable time, through the public API.

use std::pin::Pin;
use std::process::{Command, Stdio};
use std::rc::Rc;
use std::sync::{Barrier, mpsc};
use std::task::Waker;
use std::time::{Duration, Instant};
use std::{env, thread};

use super::state::READ_BIAS;
use super::*;
use crate::raw::{BlockedThread, Node, Wakeup};
use crate::sys::barrier;
use crate::sys::park::Parker;
use crate::trace::{Kind, WaiterTrace};

const TREE: Readers = Readers::Snzi { depth: 1 };

fn core(readers: Readers) -> RwCore {
    core_with(Policy::Fair, readers)
}

fn core_with(policy: Policy, readers: Readers) -> RwCore {
    let trace = LockTrace::new(Kind::RwLock, None, policy, counter::MAX as usize);
    RwCore::new(policy, readers, counter::MAX, trace)
}

/// A lock that a writer holds, until `end_write`.
fn written(policy: Policy) -> RwCore {
    let core = core_with(policy, Readers::Counter);
    core.try_acquire(Access::Write).unwrap();
    core
}

fn end_write(core: &RwCore) {
    assert_ne!(core.state.load(Relaxed) & WRITER, 0);
    // SAFETY: a writer holds, and these locks guard no data.
    unsafe { core.release(Access::Write, ReadToken::COUNTED) };
}

fn task() -> Wakeup {
    Wakeup::task(Waker::noop().clone())
}

/// A request that nothing polls. Dropping it leaves the queue, but gives no grant back.
struct Request<'a> {
    core: &'a RwCore,
    access: Access,
    node: Pin<Rc<Node>>,
    _thread: Option<Rc<BlockedThread>>,
}

impl<'a> Request<'a> {
    fn future(core: &'a RwCore, access: Access) -> Self {
        Self::queue(core, access, None)
    }

    /// That of a blocked thread which the system never runs.
    fn thread(core: &'a RwCore, access: Access, overdue_in: Duration) -> Self {
        let thread = BlockedThread {
            parker: Parker::new(),
            overdue_at: Some(Instant::now() + overdue_in),
        };
        Self::queue(core, access, Some(Rc::new(thread)))
    }

    fn queue(core: &'a RwCore, access: Access, thread: Option<Rc<BlockedThread>>) -> Self {
        let node = Rc::pin(Node::new(WaiterTrace::NONE, None));
        // SAFETY: the node is new, and `drop` cancels it before it or the thread is freed.
        unsafe {
            let wakeup = thread.as_ref().map_or_else(task, |t| Wakeup::thread(t));
            core.enqueue(access, node.as_ref(), wakeup);
        }
        Self {
            core,
            access,
            node,
            _thread: thread,
        }
    }

    fn is_granted(&self) -> bool {
        self.node.outcome().is_some()
    }
}

impl Drop for Request<'_> {
    fn drop(&mut self) {
        if !self.is_granted() {
            // SAFETY: `queue` enqueued the node with this access.
            unsafe { self.core.cancel(self.access, &self.node) };
        }
    }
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
    let request = Request::future(core, access);
    body();
    assert!(!request.is_granted(), "the request did not wait");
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
    let mode = core.state.load(Relaxed) & (READ_BIAS | UNFENCED);
    assert_eq!(mode, READ_BIAS | if is_ready { UNFENCED } else { 0 });
    visit(&core, Access::Write);
    visit(&core, Access::Read);
    assert_eq!(core.state.load(Relaxed) & UNFENCED, 0);
}

/// Runs the one test with `name` in its name in a new process, unless this is that process.
fn ran_in_a_process_of_its_own(name: &str) -> bool {
    const ALONE: &str = "HERDLESS_TEST_ALONE";
    if env::var_os(ALONE).is_some() {
        return false;
    }
    let mut alone = Command::new(env::current_exe().unwrap());
    let run = alone.args([name, "--nocapture"]).env(ALONE, "1");
    let run = run.stderr(Stdio::inherit()).output();
    let report = String::from_utf8(run.unwrap().stdout).unwrap();
    assert!(report.contains("ok. 1 passed"), "{report}");
    true
}

#[test]
#[cfg_attr(miri, ignore = "starts a process")]
fn only_many_reads_through_slots_that_may_wait_register_the_barrier() {
    if ran_in_a_process_of_its_own("register_the_barrier") {
        return;
    }
    let is_ready_after = |enter, readers, reads| {
        let core = core(readers);
        (0..reads).for_each(|_| _ = visit_by(enter, &core, Access::Read));
        barrier::is_ready()
    };
    let wait = |core: &RwCore, read| {
        core.try_acquire_fast(read)
            .or_else(|| core.spin_acquire(read))
    };
    assert!(!is_ready_after(wait, TREE, 30_000));
    assert!(!is_ready_after(wait, Readers::Adaptive, 3_000));
    assert!(!is_ready_after(
        RwCore::try_acquire,
        Readers::Adaptive,
        30_000
    ));
    let is_ready = is_ready_after(wait, Readers::Adaptive, 30_000);
    assert_eq!(is_ready, barrier::register());
}

#[test]
#[cfg_attr(miri, ignore = "starts a process")]
fn short_lived_threads_leave_no_rows_to_scan() {
    // Other tests take rows of the same table.
    if ran_in_a_process_of_its_own("short_lived_threads") {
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
    // A tree must take no notice of this.
    barrier::register();
    for (readers, biased) in [(Readers::Counter, false), (TREE, true)] {
        for enter in [RawLock::try_acquire_fast, RawLock::spin_acquire] {
            let core = core(readers);
            for _ in 0..if cfg!(miri) { 10 } else { 3_000 } {
                assert_eq!(visit_by(enter, &core, Access::Read), biased);
            }
            assert_eq!(core.state.load(Relaxed) & UNFENCED, 0);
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
    let token = core.try_read_slow(biased).ok().expect("the bias is on");
    assert_eq!(core.indicator.readers(), 1);
    // SAFETY: `token` is a reader's.
    unsafe { core.release(Access::Read, token) };

    core.try_acquire(Access::Upgrade).unwrap();
    assert!(core.try_read_slow(biased).is_err());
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

const OVERDUE: Duration = Duration::ZERO;
const NEVER_OVERDUE: Duration = Duration::from_secs(1 << 20);

#[test]
fn overdue_threads_are_served_in_order_and_share_only_if_they_read() {
    use Access::{Read, Upgradable, Write};
    let core = written(Policy::Barging);
    let threads = [Write, Read, Upgradable, Write].map(|a| Request::thread(&core, a, OVERDUE));
    for granted in [[true, false, false, false], [true, true, true, false]] {
        end_write(&core);
        assert!(core.try_acquire(Write).is_none());
        assert_eq!(threads.each_ref().map(Request::is_granted), granted);
    }
}

#[test]
fn while_an_overdue_writer_waits_for_a_reader_nobody_enters_or_is_woken() {
    use Access::{Read, Write};
    let core = written(Policy::Barging);
    let [woken, writer, reader] = [Read, Write, Read].map(|a| Request::future(&core, a));
    let thread = Request::thread(&core, Write, OVERDUE);
    // SAFETY: `written` took the lock for writing.
    unsafe { core.downgrade(Write, Read) };
    assert!(woken.node.must_retry());
    assert!(core.try_acquire(Read).is_none());
    drop((woken, writer));
    assert!(!reader.node.is_woken() && !thread.is_granted());
    // SAFETY: the downgrade left a counted reader.
    unsafe { core.release(Read, ReadToken::COUNTED) };
    assert!(thread.is_granted());
}

#[test]
fn beside_an_upgradable_reader_an_overdue_thread_stops_newcomers_unless_it_is_one_too() {
    for (access, is_passed) in [(Access::Upgradable, true), (Access::Write, false)] {
        let core = written(Policy::Barging);
        let _woken = Request::future(&core, Access::Write);
        end_write(&core);
        core.try_acquire(Access::Upgradable).unwrap();
        let _thread = Request::thread(&core, access, OVERDUE);
        assert_eq!(core.try_acquire(Access::Read).is_some(), is_passed);
    }
}

#[test]
fn newcomers_pass_a_thread_behind_tasks_until_it_is_overdue() {
    for (overdue_in, is_passed) in [(NEVER_OVERDUE, true), (OVERDUE, false)] {
        let core = written(Policy::Barging);
        let tasks = [(); 3].map(|()| Request::future(&core, Access::Write));
        assert_eq!(core.state.load(Relaxed) & THREAD_WAITS, 0);
        let thread = Request::thread(&core, Access::Write, overdue_in);
        end_write(&core);
        assert_eq!(core.try_acquire(Access::Write).is_some(), is_passed);
        assert_eq!(thread.is_granted(), !is_passed);
        assert!(!tasks.iter().any(Request::is_granted));
        drop(thread);
        assert_eq!(core.state.load(Relaxed) & THREAD_WAITS, 0);
    }
}

#[test]
fn a_thread_that_parks_on_its_node_sleeps() {
    let (node, timeout) = (Node::new(WaiterTrace::NONE, None), Duration::from_millis(5));
    // It may return early, but not every time.
    assert!((0..10).any(|_| {
        let start = Instant::now();
        node.park(Parker::new(), Some(timeout));
        start.elapsed() >= timeout
    }));
}
