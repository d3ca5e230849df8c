//! Keeping a handoff from waiting for the releaser's poll to end.
//!
//! tokio puts a task that a worker wakes into that worker's LIFO slot, which no other worker may
//! steal. So the new owner of a lock starts only when the releaser has done all its work after the
//! release, and a lock with a lasting queue runs on one core. A second wake-up pushes the owner
//! out of the slot, to where an idle worker takes it. A waiter that is woken before its turn
//! serves for that: it is polled, and sleeps again in its place.
//!
//! That costs a poll, and a system call if the other worker has gone to sleep. So some handoffs are
//! timed: how long their wake-ups take, and how long the releaser goes on after that. The task in
//! the slot is the next that the worker polls, be it the owner or the other waiter, so that poll
//! ends the second span.
//!
//! With more workers than cores, the worker that should take the owner may not be running. So the
//! remedy also ends when one thread has made all the handoffs for a while.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::queue::{Batch, Queue, Status};
use crate::sys::runtime::{self, TaskId};
use crate::sys::{self, MODEL};

/// One handoff in this many is timed, counted from when the queue was last empty.
const SAMPLE_PERIOD: i64 = 31;
/// What an early wake-up costs besides the time that the wake-ups take.
const POLL: Duration = Duration::from_nanos(500);
/// The time that a point of the score stands for.
const POINT: Duration = Duration::from_nanos(250);
/// The most that one handoff changes the score. Its thread may have been preempted.
const MAX_STEP: u8 = 32;
/// The remedy is on from this score up.
const ON: u8 = 128;
/// It goes off after this many handoffs in a row on one thread.
const MAX_ALONE: i64 = 128;

#[derive(Clone, Copy)]
struct Handoff {
    lock: *const Convoy,
    releaser: TaskId,
    at: Instant,
    wakes_took: Duration,
}

struct Local {
    /// The handoff that this thread is timing.
    timed: Cell<Option<Handoff>>,
    /// The places in the queue to which this thread has last handed off without a gap.
    first_place: Cell<i64>,
    last_place: Cell<i64>,
}

std::thread_local! {
    static LOCAL: Local = const {
        Local { timed: Cell::new(None), first_place: Cell::new(0), last_place: Cell::new(0) }
    };
}

/// Notes a handoff to `place`, and returns how many this thread has made in a row before it.
fn count_handoff(place: i64) -> i64 {
    LOCAL.with(|local| {
        if local.last_place.replace(place) != place.wrapping_sub(1) {
            local.first_place.set(place);
        }
        place.wrapping_sub(local.first_place.get())
    })
}

/// A sum of what early wake-ups have lately saved, or would have. Updates may race and get lost.
pub(super) struct Convoy(AtomicU8);

impl Convoy {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    #[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
    pub(super) fn force(&self) {
        self.0.store(u8::MAX, Relaxed);
    }

    /// Adds a waiter to `wakes` if they end with a handoff to a task, and that pays. It needs the
    /// inner lock. If it returns the time, the caller passes that to `after_wakes`.
    #[inline]
    pub(super) fn after_handoff<const N: usize>(
        &self,
        wakes: &Batch,
        queues: [&mut Queue; N],
    ) -> Option<Instant> {
        let owner = wakes.back()?;
        if owner.status() != Status::Granted || !owner.is_task() {
            return None;
        }
        let (place, is_on) = (owner.ticket().since_first(), self.0.load(Relaxed) >= ON);
        if is_on && (MODEL || runtime::task_id().is_some()) {
            queues.into_iter().any(|queue| queue.wake_one_early(wakes));
            if !MODEL && count_handoff(place) >= MAX_ALONE {
                self.0.store(0, Relaxed);
            }
        }
        // Only a lasting queue starts the remedy, but it goes on until the last waiters are through.
        let is_timed = !MODEL && place % SAMPLE_PERIOD == 0 && (is_on || place != 0);
        is_timed.then(sys::now)?
    }

    #[cold]
    pub(super) fn after_wakes(&self, start: Instant) {
        // Anywhere else there is no slot to leave, or no other worker to go to.
        let Some(releaser) = runtime::task_id().filter(|_| runtime::workers() > Some(1)) else {
            return self.add_sample(Duration::ZERO, POLL);
        };
        let at = Instant::now();
        let handoff = Handoff {
            lock: self,
            releaser,
            at,
            wakes_took: at - start,
        };
        LOCAL.with(|local| local.timed.set(Some(handoff)));
    }

    /// Notes that a task polls a request that has had to wait.
    #[inline]
    pub(super) fn note_poll(&self) {
        let timed = LOCAL.with(|local| local.timed.get());
        let Some(handoff) = timed.filter(|handoff| ptr::eq(handoff.lock, self)) else {
            return;
        };
        LOCAL.with(|local| local.timed.set(None));
        let is_scheduled = runtime::task_id().is_some_and(|task| task != handoff.releaser);
        let saved = if is_scheduled {
            handoff.at.elapsed()
        } else {
            Duration::ZERO
        };
        // Moving the owner to another core costs about as much again as the wake-ups did.
        self.add_sample(saved, POLL + 2 * handoff.wakes_took);
    }

    fn add_sample(&self, saved: Duration, cost: Duration) {
        let points = saved.abs_diff(cost).as_nanos() / POINT.as_nanos();
        let (old, step) = (self.0.load(Relaxed), points.min(MAX_STEP.into()) as u8);
        let new = if saved > cost {
            old.saturating_add(step)
        } else {
            old.saturating_sub(step)
        };
        self.0.store(new, Relaxed);
    }
}
