//! When a request that finds the lock free must yield.
//!
//! Every acquisition spends a unit of the budget, as with tokio's locks. But a request cannot
//! simply yield once the budget is spent: tokio wakes deferred futures in reverse, which would
//! reorder those of one `join_all`. So past the budget a request goes through, unless it is clearly
//! part of a loop (many in a row with one waker) or of an endless stream (very many wakers).
//!
//! Telling those apart takes thread-local counts. They must not outlive the runtime, or a program
//! on one thread would not repeat its schedule. So with the first count, a waker that clears them
//! is deferred, which the scheduler wakes or drops after the task has yielded.

use std::cell::Cell;
use std::mem::{self, ManuallyDrop};
use std::ptr;
use std::task::{Context, RawWaker, RawWakerVTable, Waker};

use tokio::task::{self, coop};

use crate::sys::count_down;

/// How many more acquisitions a task may make for free after one has spent its last unit. tokio's
/// 128 are meant for operations that cost several times as much as these.
const BONUS: u16 = 384;
/// The same for a lock that has given up order for throughput.
const BARGING_BONUS: u16 = 1920;
/// How many requests in a row with one waker go through. `join_all` shares a waker among this many.
const MAX_RUN: u32 = 30;
/// How many such runs go through.
const MAX_RUNS: u32 = 16_384;

/// What a task has acquired with its budget spent.
#[derive(Clone, Copy)]
struct Overdraft {
    /// Whether the scheduler has the waker that clears this.
    expires: bool,
    task: Option<task::Id>,
    /// The last waker's data. It is only compared.
    waker: *const (),
    run: u32,
    runs: u32,
}

const NO_OVERDRAFT: Overdraft = Overdraft {
    expires: false,
    task: None,
    waker: ptr::null(),
    run: 0,
    runs: 0,
};

std::thread_local! {
    static BONUS_LEFT: Cell<u16> = const { Cell::new(0) };
    static OVERDRAFT: Cell<Overdraft> = const { Cell::new(NO_OVERDRAFT) };
}

/// Pays for an acquisition, if the budget or the bonus allows.
#[inline(always)]
pub(in crate::wait) fn try_spend(keeps_order: impl FnOnce() -> bool) -> bool {
    if !coop::has_budget_remaining() {
        return BONUS_LEFT.with(count_down);
    }
    // With budget left this is ready, and uses no waker. Dropping the result would refund the unit.
    mem::forget(coop::poll_proceed(&mut Context::from_waker(Waker::noop())));
    if !coop::has_budget_remaining() {
        start_overdraft(if keeps_order() { BONUS } else { BARGING_BONUS });
    }
    true
}

#[cold]
fn start_overdraft(bonus: u16) {
    let overdraft = Overdraft {
        expires: expiring_overdraft().expires,
        task: task::try_id(),
        ..NO_OVERDRAFT
    };
    OVERDRAFT.set(overdraft);
    BONUS_LEFT.set(if overdraft.expires { bonus } else { 0 });
}

/// Counts an acquisition that `try_spend` could not pay for, and says whether it is one too many.
/// So are those after it, which keeps futures that share a waker in order.
pub(in crate::wait) fn must_yield(cx: &Context<'_>) -> bool {
    let (mut overdraft, task) = (expiring_overdraft(), task::try_id());
    if overdraft.task != task {
        (overdraft.task, overdraft.run, overdraft.runs) = (task, 0, 0);
    }
    if overdraft.run == 0 || overdraft.waker != cx.waker().data() {
        (overdraft.waker, overdraft.run) = (cx.waker().data(), 0);
        overdraft.runs = overdraft.runs.saturating_add(1);
    }
    overdraft.run = overdraft.run.saturating_add(1);
    OVERDRAFT.set(overdraft);
    overdraft.run > MAX_RUN || overdraft.runs > MAX_RUNS
}

/// Has the task polled again after the scheduler has run others.
pub(in crate::wait) fn yield_task(cx: &mut Context<'_>) {
    // The release in between may have run a closure that gave the task a new budget.
    if coop::poll_proceed(cx).is_ready() {
        cx.waker().wake_by_ref();
    }
}

/// Notes that a request which yielded is polled again.
pub(in crate::wait) fn resume() {
    if coop::has_budget_remaining() {
        let Overdraft { expires, .. } = OVERDRAFT.get();
        OVERDRAFT.set(Overdraft {
            expires,
            ..NO_OVERDRAFT
        });
    }
}

/// This thread's overdraft, which from now on expires if there is a scheduler to see to that. The
/// budget must be spent.
fn expiring_overdraft() -> Overdraft {
    fn clear(_: *const ()) {
        BONUS_LEFT.set(0);
        OVERDRAFT.set(NO_OVERDRAFT);
    }
    static CLEAR: RawWakerVTable =
        RawWakerVTable::new(|data| RawWaker::new(data, &CLEAR), clear, clear, clear);

    let before = OVERDRAFT.get();
    if before.expires {
        return before;
    }
    OVERDRAFT.set(Overdraft {
        expires: true,
        ..NO_OVERDRAFT
    });
    // SAFETY: the functions ignore the data, and touch only the calling thread's own cells.
    let waker = ManuallyDrop::new(unsafe { Waker::new(ptr::null(), &CLEAR) });
    let _ = coop::poll_proceed(&mut Context::from_waker(&waker));
    // Without a scheduler, as in a multi-thread runtime's `block_on`, it has been woken already.
    Some(OVERDRAFT.get())
        .filter(|new| new.expires)
        .unwrap_or(before)
}
