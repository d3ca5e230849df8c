//! When a request yields for the budget.
//!
//! Each acquisition costs one unit. With none left, a request that finds the lock free yields
//! without it, and afterwards goes through whatever the budget. One that has to wait takes its
//! place at once, unless that would pass a request of its own task that has yielded.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use tokio::task::{self, coop};

use super::line::Line;

/// The units in a task's budget.
pub(super) const BUDGET: usize = 128;
/// How many acquisitions a task may leave unpaid before all its requests yield. A stream whose
/// futures hand the lock to each other would otherwise never do so.
const MAX_DEBT: u32 = 16;

struct Local {
    line: OnceCell<Arc<Line>>,
    /// Whether tokio woke the last request that yielded at once, as it does in a multi-thread
    /// runtime's `block_on`. A `join_all` may then get a new budget before it has polled all of
    /// its futures once. It is cleared when a request goes on.
    woken_at_once: Cell<bool>,
    /// The acquisitions since the last one that was paid for, and their task.
    debt: Cell<u32>,
    debtor: Cell<Option<task::Id>>,
}

std::thread_local! {
    static LOCAL: Local = const {
        Local {
            line: OnceCell::new(),
            woken_at_once: Cell::new(false),
            debt: Cell::new(0),
            debtor: Cell::new(None),
        }
    };
}

impl Local {
    #[inline(always)]
    fn try_spend(&self) -> bool {
        let Poll::Ready(unit) = coop::poll_proceed(&mut Context::from_waker(Waker::noop())) else {
            return false;
        };
        // Dropping it would refund the unit.
        std::mem::forget(unit);
        self.debt.set(0);
        true
    }
}

/// Pays for a new request that has found the lock free, if it is plain that it need not yield.
#[inline(always)]
pub(in crate::wait) fn try_spend() -> bool {
    (LOCAL.try_with(|local| !local.woken_at_once.get() && local.try_spend())).unwrap_or(true)
}

/// Pays for an acquisition that completes whether or not it can.
pub(in crate::wait) fn spend_or_owe() {
    let _ = LOCAL.try_with(|local| {
        if is_spent() || !local.try_spend() {
            let is_same = local.debtor.replace(task::try_id()) == task::try_id();
            let debt = if is_same { local.debt.get() } else { 0 };
            local.debt.set(debt.saturating_add(1));
        }
    });
}

pub(in crate::wait) fn is_spent() -> bool {
    !coop::has_budget_remaining()
}

/// Whether a new request must yield even if it would have to wait.
pub(in crate::wait) fn holds_back() -> bool {
    let holds_back = |local: &Local| {
        let is_behind = || (local.line.get()).is_some_and(|line| line.ends_with_current_task());
        match is_spent() {
            true => {
                is_behind() || local.debt.get() >= MAX_DEBT && local.debtor.get() == task::try_id()
            }
            false => local.woken_at_once.get() && is_behind(),
        }
    };
    LOCAL.try_with(holds_back).unwrap_or(false)
}

/// A request's place among those that have yielded.
pub(in crate::wait) struct Yielded {
    line: Arc<Line>,
    ticket: u64,
    /// How many were ahead when it last yielded again. It does so only while that falls, since
    /// they may never be polled.
    ahead: usize,
}

impl Yielded {
    /// Has the task woken once the scheduler has run others. `None` if this thread is exiting.
    pub(in crate::wait) fn new(cx: &Context<'_>) -> Option<Self> {
        let join = |local: &Local| {
            let line = local.line.get_or_init(Arc::default).clone();
            let this = Self {
                ticket: line.join(cx.waker().clone()),
                line,
                ahead: usize::MAX,
            };
            let waker = Waker::from(this.line.clone());
            // With no budget left, this defers the waker. With some, the unit is refunded.
            if coop::poll_proceed(&mut Context::from_waker(&waker)).is_ready() {
                waker.wake();
            }
            local.woken_at_once.set(this.line.has_woken(this.ticket));
            local.debt.set(0);
            this
        };
        LOCAL.try_with(join).ok()
    }

    /// Ready when the request may go on.
    pub(in crate::wait) fn poll(&mut self, cx: &Context<'_>) -> Poll<()> {
        // A stream polls a future that has woken itself again, unless it does so twice.
        let is_same_poll = is_spent() && LOCAL.try_with(|l| l.woken_at_once.get()) == Ok(true);
        // `tokio::join!` starts each poll at another branch.
        let ahead = (self.line.ahead_in_same_join(self.ticket)).or(is_same_poll.then_some(0));
        if let Some(ahead) = ahead.filter(|&ahead| ahead < self.ahead) {
            self.ahead = ahead;
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        let _ = LOCAL.try_with(|local| local.woken_at_once.set(false));
        Poll::Ready(())
    }
}

impl Drop for Yielded {
    fn drop(&mut self) {
        self.line.leave(self.ticket);
    }
}
