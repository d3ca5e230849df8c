//! Keeping a handoff from waiting for the releaser's poll to end.
//!
//! tokio puts a task that a worker wakes into that worker's LIFO slot, which no other worker may
//! steal. So the new owner of a lock starts only when the releaser has done all its work after the
//! release, and a lock with a lasting queue runs on one core. A second wake-up pushes the owner
//! out of the slot, to where an idle worker takes it. A waiter that is woken before its turn
//! serves for that: it is polled, and sleeps again in its place.
//!
//! That costs a poll and a move between cores, so it pays only if releasers go on for long enough.
//! The task in the slot is the next that the worker polls, be it the owner or the other waiter. So
//! the time from a handoff to that poll tells, whether the remedy is on or off.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::queue::{Batch, Node, Queue, Status};
use crate::sys::runtime::{self, TaskId};
use crate::sys::{self, MODEL};

/// One handoff in this many is timed, counted from when the queue was last empty.
const SAMPLE_PERIOD: i64 = 31;
/// The unit of a lock's mean delay.
const TICK: Duration = Duration::from_nanos(20);
/// From this mean delay, in ticks, a second wake-up pays.
const PAYS_AT: u8 = 40;

#[derive(Clone, Copy)]
struct Handoff {
    lock: *const Convoy,
    releaser: TaskId,
    at: Instant,
}

std::thread_local! {
    /// The handoff that this thread is timing.
    static TIMED: Cell<Option<Handoff>> = const { Cell::new(None) };
}

/// A moving mean of how long releasers go on after a handoff. Updates may race and get lost.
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
    /// inner lock. Returns whether to call `start_timing` after the wake-ups.
    #[inline]
    pub(super) fn after_handoff<const N: usize>(
        &self,
        wakes: &Batch,
        queues: [&mut Queue; N],
    ) -> bool {
        let is_handoff = |owner: &&Node| owner.status() == Status::Granted && owner.is_task();
        let Some(owner) = wakes.back().filter(is_handoff) else {
            return false;
        };
        let place = owner.ticket().since_first();
        let pays = self.0.load(Relaxed) >= sys::knob(3, PAYS_AT as u32) as u8;
        if pays && (MODEL || runtime::task_id().is_some()) {
            queues.into_iter().any(|queue| queue.wake_one_early(wakes));
        }
        // Only a lasting queue starts the remedy, but it goes on until the last waiters are through.
        !MODEL && place % sys::knob(2, SAMPLE_PERIOD as u32) as i64 == 0 && (pays || place != 0)
    }

    /// The wake-ups are not timed: rousing a worker takes long, and only the remedy does that.
    #[cold]
    pub(super) fn start_timing(&self) {
        match (runtime::task_id(), runtime::workers(), sys::now()) {
            (Some(releaser), Some(2..), Some(at)) => TIMED.set(Some(Handoff {
                lock: self,
                releaser,
                at,
            })),
            // There is no slot to leave, or no other worker to go to.
            _ => self.add_sample(0),
        }
    }

    /// Notes that a task polls a request that has had to wait.
    #[inline]
    pub(super) fn note_poll(&self) {
        let Some(handoff) = TIMED.get().filter(|handoff| ptr::eq(handoff.lock, self)) else {
            return;
        };
        TIMED.set(None);
        let is_scheduled = runtime::task_id().is_some_and(|task| task != handoff.releaser);
        let ticks = handoff.at.elapsed().as_nanos() / TICK.as_nanos();
        self.add_sample(if is_scheduled {
            ticks.try_into().unwrap_or(u8::MAX)
        } else {
            0
        });
    }

    fn add_sample(&self, ticks: u8) {
        let mean = (7 * u16::from(self.0.load(Relaxed)) + u16::from(ticks) + 4) / 8;
        self.0.store(mean as u8, Relaxed);
    }
}
