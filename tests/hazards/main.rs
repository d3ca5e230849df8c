//! The hazards of the `diagnostics` feature. This is a binary of its own because order checking
//! cannot be switched off. Hazards cover the whole process, so each test names its own locks.

#![cfg(feature = "diagnostics")]

#[allow(unused, reason = "this binary needs only a part of it")]
#[path = "../support/mod.rs"]
mod support;

mod actors;
mod blocking;
mod classes;
mod closures;
mod memory;
mod reads;
mod rings;

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use herdless::Options;
use herdless::diagnostics::{Hazard, HazardKind, check_order, hazards};

thread_local!(static NAME: Cell<Option<&'static str>> = const { Cell::new(None) });

/// Switches order checking on, and returns options with a new name, for the locks of one case.
fn new_case() -> Options {
    static CASES: AtomicUsize = AtomicUsize::new(0);
    let name = &*format!("case {}", CASES.fetch_add(1, Relaxed)).leak();
    NAME.set(Some(name));
    check_order();
    Options::new().name(name)
}

/// The hazards among the locks of this thread's newest case.
fn found() -> Vec<Hazard> {
    let name = NAME.get();
    let mut all = hazards();
    all.retain(|hazard| hazard.records()[0].lock().name() == name);
    all
}

fn kinds() -> Vec<HazardKind> {
    found().iter().map(Hazard::kind).collect()
}

/// The lines of a hazard's calls, counted from `base`. Its text must name each, and each lock.
fn lines(hazard: &Hazard, base: u32) -> Vec<u32> {
    let text = hazard.to_string();
    for record in hazard.records() {
        assert!(text.contains(&record.location().to_string()), "{text}");
        assert!(text.contains(&record.lock().to_string()), "{text}");
    }
    (hazard
        .records()
        .iter()
        .map(|record| record.location().line() - base))
    .collect()
}
