//! The process-wide barrier under a model checker.
//!
//! Each thread has an interrupt line. `light` exchanges with its own and `heavy` with all, so one
//! of the two happens before the other. Unlike a fence, `light` pairs with nothing else: a writer
//! that uses a plain fence where it owes the barrier is found out.

use std::cell::Cell;

use crate::sys;
use crate::sys::atomic::Ordering::{AcqRel, SeqCst};
use crate::sys::atomic::{AtomicU8, fence};

/// More threads than this share lines.
const LINES: usize = 3;

struct Machine {
    lines: [AtomicU8; LINES],
    threads: Cell<usize>,
    ready: Cell<bool>,
    barriers: Cell<usize>,
}

sys::per_process! {
    fn machine() -> Machine = Machine {
        lines: sys::array![AtomicU8::new(0); LINES],
        threads: Cell::new(0),
        ready: Cell::new(false),
        barriers: Cell::new(0),
    };
}

sys::per_thread! {
    static LINE: usize = machine().threads.replace(machine().threads.get() + 1) % LINES;
}

pub(crate) fn register() -> bool {
    is_ready()
}

pub(crate) fn register_unless_begun() {}

pub(crate) fn may_register() -> bool {
    false
}

pub(crate) fn is_ready() -> bool {
    machine().ready.get()
}

/// Stands for the end of registration, or for a later refusal.
pub(crate) fn set_ready(ready: bool) {
    machine().ready.set(ready);
}

/// How often `heavy` has run in this execution.
pub(crate) fn count() -> usize {
    machine().barriers.get()
}

pub(crate) fn light() {
    machine().lines[LINE.with(|line| *line)].swap(0, AcqRel);
}

pub(crate) fn heavy() {
    machine().barriers.set(count() + 1);
    fence(SeqCst);
    for line in &machine().lines {
        line.swap(0, AcqRel);
    }
    fence(SeqCst);
}
