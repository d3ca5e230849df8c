//! The sections of the report: which cells each runs, and what it makes of their figures.

mod budgets;
mod fairness;
mod harness;
mod rows;
mod scaling;
mod sleepers;
mod sweeps;
mod workloads;

use clap::ValueEnum;

use crate::report::Report;
use crate::runner::Runner;
pub use workloads::row_names;

pub struct Bench {
    pub runner: Runner,
    pub report: Report,
    /// The rows asked for; if empty, each section runs its own.
    pub rows: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Section {
    /// Throughput of rows A, B, M and S against their targets
    Rows,
    /// One peer against itself, and the cost of the loop without a lock
    Harness,
    /// Rows P: a million locks, each rarely touched
    Population,
    /// Wait percentiles and the least-served task's share
    Waits,
    /// Wake-ups per grant
    Wakeups,
    /// Throughput against the share of writes
    Shares,
    /// Throughput against the number of threads
    Threads,
    /// Critical sections that sleep, against a one-permit semaphore
    Sleepers,
    /// Sizes, allocations, long queues and idle waiters
    Budgets,
    /// A write's cost against the number of threads in the slot table
    Slots,
    /// Writes to shared cache lines per read, and a projection to 64 cores
    Lines,
}

impl Section {
    pub fn run(self, bench: &mut Bench) {
        match self {
            Self::Rows => rows::rows(bench),
            Self::Harness => harness::run(bench),
            Self::Population => rows::population(bench),
            Self::Waits => fairness::waits(bench),
            Self::Wakeups => fairness::wakeups(bench),
            Self::Shares => sweeps::shares(bench),
            Self::Threads => sweeps::threads(bench),
            Self::Sleepers => sleepers::run(bench),
            Self::Budgets => budgets::run(bench),
            Self::Slots => scaling::slots(bench),
            Self::Lines => scaling::lines(bench),
        }
    }
}
