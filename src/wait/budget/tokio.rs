//! When a request that finds the lock free must yield.
//!
//! Acquisitions spend the budget, as with tokio's locks, but with two differences:
//!
//! - In a loop, several share a unit. They cost less than tokio's, and less than the spending.
//! - A request cannot simply yield once the budget is spent: tokio wakes deferred futures in
//!   reverse, which would reorder those of one `join_all`. So it goes through, unless it is clearly
//!   part of a loop (many in a row with one waker) or of an endless stream (very many wakers).
//!
//! Both take thread-local counts. Those must not outlive the runtime, or a program on one thread
//! would not repeat its schedule. So counting begins by deferring a waker that clears them, which
//! the scheduler wakes or drops after the task has yielded. That costs the scheduler a look at its
//! I/O driver, so it is done only for a task that has spent a whole budget.

use std::cell::Cell;
use std::mem::{self, ManuallyDrop};
use std::pin::pin;
use std::ptr;
use std::task::{Context, RawWaker, RawWakerVTable, Waker};

use tokio::task::{self, coop};

use crate::sys::count_down;

/// The units in a task's budget.
const BUDGET: u32 = 128;
/// A task that spends this many shared units is taken to be still in its loop.
const LOOP_UNITS: u32 = 8;
/// How many requests in a row with one waker go through. `join_all` shares a waker among this many.
const MAX_IN_A_ROW: u32 = 30;
/// How often the waker may change before requests yield.
const MAX_WAKERS: u32 = 16_384;

struct Counts {
    /// Whether the scheduler has the waker that clears these.
    will_be_cleared: Cell<bool>,
    /// Acquisitions that have been paid for in advance.
    prepaid: Cell<u32>,
    shared_units: Cell<u32>,
    overdraft: Cell<Overdraft>,
    /// A task that may share units from its next acquisition on. It is never cleared, since no
    /// other task ever has its ID.
    looping_task: Cell<Option<task::Id>>,
}

/// What a task has acquired with its budget spent.
#[derive(Clone, Copy)]
struct Overdraft {
    task: Option<task::Id>,
    /// The last waker's data. It is only compared.
    waker: *const (),
    /// The acquisitions in a row with that waker.
    in_a_row: u32,
    /// How often the waker has changed.
    wakers: u32,
}

const NO_OVERDRAFT: Overdraft = Overdraft {
    task: None,
    waker: ptr::null(),
    in_a_row: 0,
    wakers: 0,
};

std::thread_local! {
    static COUNTS: Counts = const {
        Counts {
            will_be_cleared: Cell::new(false),
            prepaid: Cell::new(0),
            shared_units: Cell::new(0),
            overdraft: Cell::new(NO_OVERDRAFT),
            looping_task: Cell::new(None),
        }
    };
}

impl Counts {
    #[inline]
    fn share_unit(&self, share: u32) {
        self.prepaid.set(share - 1);
        self.shared_units
            .set(self.shared_units.get().wrapping_add(1));
        if self.shared_units.get() == LOOP_UNITS {
            self.looping_task.set(task::try_id());
        }
    }

    #[inline]
    fn spent_unshared_unit(&self) {
        // There was budget, so the overdraft is of an earlier poll.
        self.overdraft.set(NO_OVERDRAFT);
        if (self.looping_task.get()).is_some_and(|task| Some(task) == task::try_id()) {
            self.looping_task.set(None);
            self.clear_later();
        }
    }

    /// Has the scheduler clear the counts, and says whether there is one. In a multi-thread
    /// runtime's `block_on` there is none, and the waker is woken at once.
    fn clear_later(&self) -> bool {
        fn clear(_: *const ()) {
            COUNTS.with(|counts| {
                counts.will_be_cleared.set(false);
                counts.prepaid.set(0);
                counts.shared_units.set(0);
                counts.overdraft.set(NO_OVERDRAFT);
            });
        }
        static CLEAR: RawWakerVTable =
            RawWakerVTable::new(|data| RawWaker::new(data, &CLEAR), clear, clear, clear);

        if !self.will_be_cleared.replace(true) {
            let without_scheduler = self.overdraft.replace(NO_OVERDRAFT);
            // SAFETY: the functions ignore the data, and touch only the calling thread's cells.
            let waker = ManuallyDrop::new(unsafe { Waker::new(ptr::null(), &CLEAR) });
            yield_task(&mut Context::from_waker(&waker));
            if !self.will_be_cleared.get() {
                self.overdraft.set(without_scheduler);
            }
        }
        self.will_be_cleared.get()
    }
}

/// Pays for an acquisition, unless the budget is spent. `share` says how many may share a unit.
#[inline(always)]
pub(in crate::wait) fn try_spend(share: impl FnOnce() -> u32) -> bool {
    COUNTS.with(|counts| count_down(&counts.prepaid)) || try_spend_unit(share())
}

#[inline(never)]
fn try_spend_unit(share: u32) -> bool {
    if !coop::has_budget_remaining() {
        return false;
    }
    // With budget left this is ready, and uses no waker. Dropping the result would refund the unit.
    mem::forget(coop::poll_proceed(&mut Context::from_waker(Waker::noop())));
    if !coop::has_budget_remaining() {
        spent_last_unit(share);
    } else if COUNTS.with(|counts| counts.will_be_cleared.get()) {
        COUNTS.with(|counts| counts.share_unit(share));
    } else {
        COUNTS.with(Counts::spent_unshared_unit);
    }
    true
}

#[cold]
fn spent_last_unit(share: u32) {
    COUNTS.with(|counts| {
        counts.overdraft.set(NO_OVERDRAFT);
        if counts.will_be_cleared.get() {
            counts.share_unit(share);
        } else if counts.clear_later() {
            // As if the units had been shared from the start.
            counts.prepaid.set(BUDGET * (share - 1));
            counts.looping_task.set(task::try_id());
        }
    });
}

/// Counts an acquisition that `try_spend` could not pay for, and says whether it is one too many.
/// So are those after it, which keeps futures that share a waker in order.
pub(in crate::wait) fn must_yield(cx: &Context<'_>) -> bool {
    COUNTS.with(|counts| {
        counts.clear_later();
        let (mut overdraft, task) = (counts.overdraft.get(), task::try_id());
        if overdraft.task != task {
            overdraft = Overdraft {
                task,
                ..NO_OVERDRAFT
            };
        }
        if overdraft.in_a_row == 0 || overdraft.waker != cx.waker().data() {
            (overdraft.waker, overdraft.in_a_row) = (cx.waker().data(), 0);
            overdraft.wakers = overdraft.wakers.saturating_add(1);
        }
        overdraft.in_a_row = overdraft.in_a_row.saturating_add(1);
        counts.overdraft.set(overdraft);
        overdraft.in_a_row > MAX_IN_A_ROW || overdraft.wakers > MAX_WAKERS
    })
}

/// Has the waker woken once the scheduler has run other tasks.
pub(in crate::wait) fn yield_task(cx: &mut Context<'_>) {
    let _ = pin!(task::yield_now()).poll(cx);
}

/// Notes that a request which yielded is polled again.
pub(in crate::wait) fn resume() {
    if coop::has_budget_remaining() {
        COUNTS.with(|counts| counts.overdraft.set(NO_OVERDRAFT));
    }
}
