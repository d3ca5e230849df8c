//! The sections of the report. Each chooses its loads, runs them, and prints its tables.

mod costs;
mod speed;
mod waits;

use clap::ValueEnum;

use crate::report::Report;
use crate::rows::Row;
use crate::runner::Runner;

#[derive(Clone, Copy, ValueEnum)]
pub enum Section {
    /// Tasks that work between acquisitions
    Service,
    /// The service loads with other worker counts, shares and section lengths
    Sweep,
    /// Tasks and threads that do nothing but lock
    Tight,
    /// The reader indicators beside each other
    Indicators,
    /// Percentiles of the time from a request to its guard
    Waits,
    /// The sizes of locks, guards and futures
    Sizes,
    /// Granting and cancelling a million waiters
    Queues,
    /// The CPU time of a waiter that is kept out
    Idle,
    /// A process's first reads, and speed after a burst of threads
    Process,
}

pub struct Bench {
    pub runner: Runner,
    pub report: Report,
    /// The names of the rows to run; all if empty.
    pub rows: Vec<String>,
}

impl Bench {
    fn chosen(&self, mut rows: Vec<Row>) -> Vec<Row> {
        let is_named =
            |row: &Row| (self.rows.iter()).any(|name| name.eq_ignore_ascii_case(row.name));
        rows.retain(|row| self.rows.is_empty() || is_named(row));
        rows
    }
}

impl Section {
    pub fn run(self, bench: &mut Bench) {
        match self {
            Self::Service => speed::service(bench),
            Self::Sweep => speed::sweep(bench),
            Self::Tight => speed::tight(bench),
            Self::Indicators => speed::indicators(bench),
            Self::Waits => waits::waits(bench),
            Self::Sizes => costs::sizes(bench),
            Self::Queues => costs::queues(bench),
            Self::Idle => costs::idle(bench),
            Self::Process => costs::process(bench),
        }
    }
}
