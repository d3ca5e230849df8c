//! The time for a written cache line to reach another core.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use super::{emit, leak};
use crate::cell::Cell;

/// Two threads take turns to increment one word, so each increment moves the line once.
pub fn run(cell: &Cell) {
    let ball = leak(AtomicU64::new(0));
    for side in 0..2 {
        // The players end with the process.
        thread::spawn(move || {
            for turn in (side..).step_by(2) {
                while ball.load(Relaxed) != turn {}
                ball.store(turn + 1, Relaxed);
            }
        });
    }
    thread::sleep(Duration::from_millis(20));
    let (before, start) = (ball.load(Relaxed), Instant::now());
    thread::sleep(Duration::from_millis(cell.millis));
    let transfers = ball.load(Relaxed) - before;
    // There are none if the threads never ran at the same time.
    if transfers > 0 {
        emit(
            "nanos",
            start.elapsed().as_nanos() as f64 / transfers as f64,
        );
    }
}
