//! A cell: one measurement of one lock, which runs in a process of its own.

use std::fmt;

use clap::builder::RangedU64ValueParser;
use clap::{ArgAction, Args, ValueEnum};
use herdless::{Options, Policy, Readers};

/// A lock in the race. Ours use `Policy::Fair` and `Readers::Adaptive` unless the name says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Contender {
    Fair,
    Barging,
    WriterPreferring,
    ReaderPreferring,
    PhaseFair,
    Counter,
    Snzi,
    BargingCounter,
    BargingSnzi,
    Tokio,
    Asyncband,
    AsyncLock,
    Fibre,
    FibreV2,
    Saa,
    Std,
    ParkingLot,
    Sharded,
    Pthread,
    /// No lock at all, for loads that only read: the cost of the loop
    Unlocked,
}

impl Contender {
    pub const POLICIES: [Self; 5] = [
        Self::Fair,
        Self::Barging,
        Self::WriterPreferring,
        Self::ReaderPreferring,
        Self::PhaseFair,
    ];
    pub const ASYNC_PEERS: [Self; 6] = [
        Self::Tokio,
        Self::Asyncband,
        Self::AsyncLock,
        Self::Fibre,
        Self::FibreV2,
        Self::Saa,
    ];
    pub const BLOCKING_PEERS: [Self; 6] = [
        Self::Tokio,
        Self::Std,
        Self::ParkingLot,
        Self::Sharded,
        Self::FibreV2,
        Self::Pthread,
    ];

    /// How to build our lock, or `None` for a peer.
    pub fn options(self) -> Option<Options> {
        let snzi = Readers::Snzi { depth: 3 };
        let (policy, readers) = match self {
            Self::Fair => (Policy::Fair, Readers::Adaptive),
            Self::Barging => (Policy::Barging, Readers::Adaptive),
            Self::WriterPreferring => (Policy::WriterPreferring, Readers::Adaptive),
            Self::ReaderPreferring => (Policy::ReaderPreferring, Readers::Adaptive),
            Self::PhaseFair => (Policy::PhaseFair, Readers::Adaptive),
            Self::Counter => (Policy::Fair, Readers::Counter),
            Self::Snzi => (Policy::Fair, snzi),
            Self::BargingCounter => (Policy::Barging, Readers::Counter),
            Self::BargingSnzi => (Policy::Barging, snzi),
            _ => return None,
        };
        Some(Options::new().policy(policy).readers(readers))
    }

    pub fn is_ours(self) -> bool {
        self.options().is_some()
    }

    /// Whether this is a peer that grants in strict arrival order.
    pub fn is_fifo_peer(self) -> bool {
        matches!(self, Self::Tokio | Self::Asyncband)
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&name(self))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Primitive {
    Rwlock,
    Mutex,
    Semaphore,
}

/// Who acquires, and how they wait.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Wait {
    Async,
    Blocking,
    Spinning,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Measure {
    Throughput,
    Waits,
    Wakeups,
    Sleepers,
    WriteCost,
    SharedLines,
    LineTransfer,
    Allocations,
    Queue,
    IdleCpu,
}

#[derive(Args, Clone, Copy, Debug)]
pub struct Cell {
    #[arg(long, default_value = "throughput")]
    pub measure: Measure,
    #[arg(long, default_value = "fair")]
    pub lock: Contender,
    #[arg(long, default_value = "rwlock")]
    pub primitive: Primitive,
    #[arg(long, default_value = "async")]
    pub wait: Wait,
    /// Tasks or threads
    #[arg(long, default_value_t = 64, value_parser = positive())]
    pub actors: usize,
    #[arg(long, default_value_t = 0.0)]
    pub write_percent: f64,
    /// Whether a task holds each guard across `yield_now`
    #[arg(long, default_value_t = false, action = ArgAction::Set)]
    pub hold: bool,
    /// How many locks the tasks pick from
    #[arg(long, default_value_t = 1, value_parser = positive())]
    pub locks: usize,
    /// Permits of a semaphore
    #[arg(long, default_value_t = 1, value_parser = positive())]
    pub permits: usize,
    #[arg(long, default_value_t = 1000)]
    pub millis: u64,
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

impl Cell {
    /// The throughput of tasks on the default reader-writer lock.
    pub fn tasks(actors: usize, write_percent: f64) -> Self {
        Self {
            measure: Measure::Throughput,
            lock: Contender::Fair,
            primitive: Primitive::Rwlock,
            wait: Wait::Async,
            actors,
            write_percent,
            hold: false,
            locks: 1,
            permits: 1,
            millis: 0,
            seed: 0,
        }
    }

    /// The throughput of blocking threads on the default reader-writer lock.
    pub fn threads(actors: usize, write_percent: f64) -> Self {
        Self {
            wait: Wait::Blocking,
            ..Self::tasks(actors, write_percent)
        }
    }

    pub fn measuring(self, measure: Measure) -> Self {
        Self { measure, ..self }
    }

    pub fn on(self, lock: Contender) -> Self {
        Self { lock, ..self }
    }

    /// Whether the contender can take this load on this system.
    pub fn is_supported(&self) -> bool {
        match self.lock {
            // saa admits only 62 readers at once.
            Contender::Saa => !self.hold,
            Contender::Pthread => cfg!(unix),
            _ => true,
        }
    }

    /// The runtime's worker threads: every core that has a task to run.
    pub fn workers(&self) -> usize {
        cores().min(self.actors)
    }
}

/// The flags that parse back into this cell.
impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            measure,
            lock,
            primitive,
            wait,
            actors,
            write_percent,
            hold,
            locks,
            permits,
            millis,
            seed,
        } = self;
        let (measure, primitive, wait) = (name(measure), name(primitive), name(wait));
        write!(
            f,
            "--measure={measure} --lock={lock} --primitive={primitive} --wait={wait} \
             --actors={actors} --write-percent={write_percent} --hold={hold} --locks={locks} \
             --permits={permits} --millis={millis} --seed={seed}"
        )
    }
}

fn positive() -> RangedU64ValueParser<usize> {
    (1..).into()
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The spelling of a value on the command line.
pub fn name(value: &impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no variant is skipped");
    value.get_name().to_owned()
}
