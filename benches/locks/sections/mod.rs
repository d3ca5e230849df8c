//! The sections of the report. Each chooses its loads, runs them, and prints its tables.

mod budgets;
mod convoy;
mod costs;
mod open;
mod speed;

use clap::ValueEnum;

use crate::report::Report;
use crate::runner::Runner;

#[derive(Clone, Copy, ValueEnum)]
pub enum Section {
    /// Tasks that work between acquisitions
    Service,
    /// The service loads with other worker counts, shares and section lengths
    Sweep,
    /// Tasks that begin in a queue
    Convoy,
    /// The convoy loads with other workers, tasks and section lengths
    ConvoySweep,
    /// The latency of requests that arrive by the clock
    Open,
    /// What a lock costs the rest of the program
    Budgets,
    /// Tasks and threads that do nothing but lock
    Tight,
    /// The reader indicators beside each other
    Indicators,
    /// Percentiles of the time from a request to its guard
    Waits,
    /// The time that a releaser spends on others' closures
    Releaser,
    /// The sizes of locks, guards and futures
    Sizes,
    /// Granting and cancelling a million waiters
    Queues,
    /// The CPU time of a waiter that is kept out
    Idle,
    /// A process's first reads, and speed after a burst of threads
    Process,
}

impl Section {
    /// The sections that rows belong to.
    pub const WITH_ROWS: &[Self] = &[
        Self::Service,
        Self::Convoy,
        Self::Open,
        Self::Budgets,
        Self::Tight,
    ];

    pub fn run(self, runner: &mut Runner, report: &Report) {
        match self {
            Self::Service => speed::service(runner, report),
            Self::Sweep => speed::sweep(runner, report),
            Self::Convoy => convoy::rows(runner, report),
            Self::ConvoySweep => convoy::sweep(runner, report),
            Self::Open => open::rows(runner, report),
            Self::Budgets => budgets::rows(runner, report),
            Self::Tight => speed::tight(runner, report),
            Self::Indicators => speed::indicators(runner, report),
            Self::Waits => costs::waits(runner, report),
            Self::Releaser => costs::releaser(runner, report),
            Self::Sizes => costs::sizes(report),
            Self::Queues => costs::queues(runner, report),
            Self::Idle => costs::idle(runner, report),
            Self::Process => costs::process(runner, report),
        }
    }
}
