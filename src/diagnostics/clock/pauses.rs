//! The times in which the whole process stood still, as under `SIGSTOP` or a debugger.
//!
//! Nothing can move then, so those times make nothing old. A process is not told of them. They
//! show only in that a watchdog is late for its next round.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::Time;
use crate::diagnostics::mutex::{Mutex, lock};

const MOST_PAUSES: usize = 64;

pub(crate) struct Pauses {
    /// Each watchdog's number, and the time after which it is late.
    deadlines: Vec<(u64, Time)>,
    /// Oldest first. They do not overlap.
    past: VecDeque<Range<Time>>,
}

pub(crate) static PAUSES: Mutex<Pauses> = Mutex::new(Pauses::NONE);

impl Pauses {
    const NONE: Self = Self {
        deadlines: Vec::new(),
        past: VecDeque::new(),
    };

    /// A child made by `fork` has none of its parent's watchdogs, so none of them can be late.
    #[cfg(all(unix, not(miri)))]
    pub(crate) fn forget_watchdogs(&mut self) {
        self.deadlines.clear();
    }

    /// Whoever runs first after a pause notes it. A missed deadline counts once, so a watchdog
    /// that is stuck in its subscriber does not stop time for good.
    fn look(&mut self, now: Time) {
        let first = self.deadlines.iter().map(|&(_, time)| time).min();
        let Some(missed) = first.filter(|&time| time < now) else {
            return;
        };
        self.deadlines.retain(|&(_, time)| time >= now);
        if self.past.len() == MOST_PAUSES {
            self.past.pop_front();
        }
        self.past.push_back(missed..now);
    }

    fn running_time_ago(&mut self, now: Time, age: Duration) -> Option<Time> {
        self.look(now);
        let mut time = now.minus(age)?;
        for pause in self.past.iter().rev() {
            // A short one is more likely a busy machine, and cannot make anything old by itself.
            let length = pause.end.since(pause.start);
            if pause.end > time && length >= age / 4 {
                time = time.minus(length)?;
            }
        }
        Some(time)
    }
}

/// The time since which the process has run for `age`, unless it has not run that long.
pub(crate) fn running_time_ago(age: Duration) -> Option<Time> {
    let pauses = &mut *lock(&PAUSES);
    pauses.running_time_ago(Time::now(), age)
}

/// One watchdog's promise to come back in time.
pub(crate) struct Heartbeat(u64);

impl Heartbeat {
    pub(crate) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }

    /// Any time beyond `limit` until the next beat counts as a pause.
    pub(crate) fn beat(&self, limit: Duration) {
        let pauses = &mut *lock(&PAUSES);
        let now = Time::now();
        pauses.look(now);
        pauses.deadlines.retain(|&(number, _)| number != self.0);
        pauses.deadlines.push((self.0, now.plus(limit)));
    }
}

impl Drop for Heartbeat {
    fn drop(&mut self) {
        (lock(&PAUSES).deadlines).retain(|&(number, _)| number != self.0);
    }
}

#[cfg(test)]
mod tests {
    use super::{Duration, Pauses, Time};

    #[test]
    fn a_missed_deadline_is_left_out_of_an_age_once() {
        let mut pauses = Pauses::NONE;
        pauses.deadlines.push((0, Time(1000)));
        let mut ago = |now, age| pauses.running_time_ago(Time(now), Duration::from_nanos(age));
        assert_eq!(ago(900, 100), Some(Time(800)));
        assert_eq!(ago(5000, 100), Some(Time(900)));
        assert_eq!(ago(5000, 0), Some(Time(5000)));
        assert_eq!(ago(5000, 2000), None);
        assert_eq!(ago(5060, 100), Some(Time(960)));
        assert_eq!(ago(9000, 100), Some(Time(8900)));
    }
}
