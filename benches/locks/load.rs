//! What one measurement runs: a load, and the lock to run it on.

use std::fmt;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};

use crate::contender::{Contender, flag_value};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Kind {
    /// Requests that share a map under an `RwLock`
    RwlockService,
    /// Requests that share a map under a `Mutex`
    MutexService,
    /// Requests that share a map under a `Semaphore` with one permit
    SemaphoreService,
    /// Requests that each make a `Mutex`, which two joined futures hold across a yield
    FreshMutex,
    /// Tasks that only lock
    Tasks,
    /// The same, holding each guard across a yield
    YieldingTasks,
    /// Threads that only lock
    Threads,
    /// The waits of tasks that only lock
    TaskWaits,
    /// The waits of threads that only lock
    ThreadWaits,
    /// The time to grant or cancel a queue of --tasks waiters
    Queue,
    /// The CPU time of waiters that are kept out
    IdleCpu,
    /// The longest of a process's first reads, when it has --threads threads
    FirstReads,
    /// Threads that only lock, before and after a burst of other threads
    Burst,
    /// The time that requests to a `Mutex` spend on others' closures
    Releaser,
    /// The latency of requests to a `Mutex` that arrive at --rate, each as a new task
    Arrivals,
    /// The same, across one hold of 5 ms
    Stall,
    /// The same, with the delay of tasks among them that take no lock
    Bystander,
    /// The CPU time of threads that do a fixed job on two cores
    Job,
    /// The same on one core
    JobOnOneCore,
    /// The CPU time of --tasks requests to 64 mutexes that are all held
    Shards,
    /// The time to serve --tasks queued tasks, with and without a blocked thread behind them
    Drain,
    /// How late a timer is beside a task that keeps locking, on a one-thread runtime
    Timer,
}

/// How the work after a release differs between requests.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Spread {
    Fixed,
    /// From none to twice --outside
    Uniform,
    /// One request in 20 does 20 times --outside
    Tail,
}

/// What runs a load's tasks.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Runtime {
    Tokio,
    /// tokio without its LIFO slot. Needs RUSTFLAGS="--cfg tokio_unstable"
    NoLifo,
    Smol,
}

#[derive(Args, Clone, Copy, Debug, PartialEq)]
pub struct Load {
    #[arg(long, default_value = "mutex-service")]
    pub kind: Kind,
    #[arg(long, default_value_t = Self::USUAL.tasks, value_parser = count())]
    pub tasks: usize,
    /// Threads, or the runtime's workers
    #[arg(long, alias = "workers", default_value_t = Self::USUAL.threads, value_parser = count())]
    pub threads: usize,
    /// Percentage of operations that write
    #[arg(long, default_value_t = Self::USUAL.writes, value_parser = percentage)]
    pub writes: f64,
    /// Percentage of a service's writes that await under the lock
    #[arg(long, default_value_t = Self::USUAL.awaits, value_parser = percentage)]
    pub awaits: f64,
    /// Steps of work that a request does under the lock
    #[arg(long, default_value_t = Self::USUAL.inside)]
    pub inside: u32,
    /// Steps of work that a request does after the release
    #[arg(long, default_value_t = Self::USUAL.outside)]
    pub outside: u32,
    #[arg(long, default_value = "fixed")]
    pub spread: Spread,
    /// Begin a service with all its tasks queued behind a hold of 3 ms
    #[arg(long)]
    pub convoy: bool,
    /// Run the tasks outside tokio's budget
    #[arg(long)]
    pub unconstrained: bool,
}

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|n| (0.0..=100.0).contains(n));
    number.ok_or("expected a number from 0 to 100")
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

impl Load {
    pub const USUAL: Self = Self {
        kind: Kind::MutexService,
        tasks: 256,
        threads: 2,
        writes: 100.0,
        awaits: 0.0,
        inside: 0,
        outside: 1000,
        spread: Spread::Fixed,
        convoy: false,
        unconstrained: false,
    };

    pub const CONVOY: Self = Self {
        inside: 20,
        convoy: true,
        ..Self::USUAL
    };

    pub fn tasks(tasks: usize, writes: f64) -> Self {
        let load = Self::threads(cores().min(tasks), writes);
        load.with_tasks(tasks).of_kind(Kind::Tasks)
    }

    pub fn threads(threads: usize, writes: f64) -> Self {
        let load = Self::USUAL.of_kind(Kind::Threads);
        load.on_threads(threads).writing(writes)
    }

    pub fn of_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    pub fn on_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    pub fn with_tasks(self, tasks: usize) -> Self {
        Self { tasks, ..self }
    }

    pub fn spreading(self, spread: Spread) -> Self {
        Self { spread, ..self }
    }

    pub fn writing(self, writes: f64) -> Self {
        Self { writes, ..self }
    }

    pub fn awaiting(self, awaits: f64) -> Self {
        Self { awaits, ..self }
    }

    pub fn working(mut self, inside: u32, outside: u32) -> Self {
        (self.inside, self.outside) = (inside, outside);
        self
    }

    /// The steps that one request does after its release.
    #[inline(always)]
    pub fn draw_outside(&self, rng: &mut fastrand::Rng) -> u32 {
        match self.spread {
            Spread::Uniform => rng.u32(..=self.outside.saturating_mul(2)),
            Spread::Tail if rng.u32(..20) == 0 => self.outside.saturating_mul(20),
            Spread::Tail | Spread::Fixed => self.outside,
        }
    }

    /// Whether requests arrive by the clock.
    pub fn is_open(&self) -> bool {
        matches!(self.kind, Kind::Arrivals | Kind::Stall | Kind::Bystander)
    }

    /// Whether some operations can be closures, which cannot await under the lock.
    fn suits_closures(&self) -> bool {
        match self.kind {
            Kind::RwlockService | Kind::MutexService => self.writes < 100.0 || self.awaits < 100.0,
            kind => matches!(kind, Kind::Tasks | Kind::Releaser),
        }
    }

    /// Whether `lock` can run this load.
    pub fn runs_on(&self, lock: Contender) -> bool {
        use Kind::*;
        match lock {
            Contender::Closures => self.suits_closures(),
            Contender::NoLock => !matches!(
                self.kind,
                Queue | IdleCpu | FirstReads | Burst | Releaser | Drain | Timer
            ),
            // A semaphore has no other policy.
            _ if lock.is_ours() && self.kind == SemaphoreService => lock == Contender::Fair,
            _ => lock.is_ours() || self.peers().contains(&lock),
        }
    }

    /// The peers that can run this load.
    pub fn peers(&self) -> Vec<Contender> {
        use {Contender::*, Kind::*};
        let peers: &[_] = match self.kind {
            RwlockService | Tasks | YieldingTasks | TaskWaits => {
                &[Tokio, Asyncband, AsyncLock, Fibre, FibreV2, Saa]
            }
            MutexService | FreshMutex => &[Tokio, Asyncband, Xutex, AsyncLock, Futures, Fibre, Saa],
            Threads | ThreadWaits => &[Tokio, Std, ParkingLot, ShardedLock, FibreV2, Pthread],
            SemaphoreService => &[Tokio, Asyncband, AsyncLock],
            Arrivals | Stall | Bystander => &[Tokio, Asyncband, Xutex],
            Queue | Job | JobOnOneCore | Shards | Drain | Timer => &[Tokio],
            IdleCpu | FirstReads | Burst | Releaser => &[],
        };
        let exists = |&lock: &Contender| cfg!(unix) || lock != Pthread;
        peers.iter().copied().filter(exists).collect()
    }
}

/// The load in words. It leaves out what most service loads share.
impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |n, noun| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
        let writes = match self.writes {
            0.0 => "no writes".into(),
            100.0 => "only writes".into(),
            share => format!("{share}% writes"),
        };
        let (tasks, threads) = (plural(self.tasks, "task"), plural(self.threads, "thread"));
        match self.kind {
            Kind::RwlockService => write!(f, "`RwLock`, {writes}")?,
            Kind::MutexService | Kind::Releaser => write!(f, "`Mutex`")?,
            Kind::Arrivals | Kind::Stall | Kind::Bystander | Kind::Timer => write!(f, "`Mutex`")?,
            Kind::SemaphoreService => write!(f, "`Semaphore` with one permit")?,
            Kind::Job => return write!(f, "{threads} on two cores"),
            Kind::JobOnOneCore => return write!(f, "{threads} on one core"),
            Kind::Shards => return write!(f, "{tasks} wait for 64 held mutexes"),
            Kind::FreshMutex => write!(f, "a new `Mutex` for each request")?,
            Kind::Tasks | Kind::TaskWaits => return write!(f, "{tasks}, {writes}"),
            Kind::YieldingTasks => return write!(f, "{tasks}, {writes}, held across a yield"),
            Kind::Threads | Kind::ThreadWaits | Kind::Burst => {
                return write!(f, "{threads}, {writes}");
            }
            Kind::Queue | Kind::Drain => return write!(f, "{}", plural(self.tasks, "waiter")),
            Kind::IdleCpu | Kind::FirstReads => return write!(f, "{threads}"),
        }
        match self.awaits {
            0.0 => {}
            100.0 if self.writes == 100.0 => write!(f, ", held across an await")?,
            share if self.writes == 100.0 => write!(f, ", {share}% held across an await")?,
            share => write!(f, ", {share}% of them held across an await")?,
        }
        let [inside, outside] = [self.inside, self.outside].map(|n| f64::from(n) / 1e3);
        let after = match self.spread {
            Spread::Fixed => format!("{outside} µs after"),
            Spread::Uniform => format!("0 to {} µs after", 2.0 * outside),
            Spread::Tail => format!("{outside} µs after ({} for one in 20)", 20.0 * outside),
        };
        let work = |load: &Self| (load.inside, load.outside, load.spread);
        if self.convoy && self.inside == Self::CONVOY.inside {
            write!(f, ", {after}")?;
        } else if work(self) != work(&Self::USUAL) {
            write!(f, ", {inside} µs under the lock and {after}")?;
        }
        if self.tasks != Self::USUAL.tasks {
            write!(f, ", {tasks}")?;
        }
        if self.threads != Self::USUAL.threads {
            write!(f, ", {}", plural(self.threads, "worker"))?;
        }
        Ok(())
    }
}

/// One measurement, which runs in a process of its own.
#[derive(Clone, Copy)]
pub struct Case {
    pub load: Load,
    pub lock: Contender,
    pub seed: u64,
    pub duration: Duration,
    pub runtime: Runtime,
    /// An open load's requests a second.
    pub rate: Option<u32>,
}

impl Case {
    /// The command line that runs this case.
    pub fn arguments(&self) -> Vec<String> {
        let mut arguments = vec![
            "one".into(),
            flag_value(&self.lock),
            format!("--kind={}", flag_value(&self.load.kind)),
            format!("--tasks={}", self.load.tasks),
            format!("--threads={}", self.load.threads),
            format!("--writes={}", self.load.writes),
            format!("--awaits={}", self.load.awaits),
            format!("--inside={}", self.load.inside),
            format!("--outside={}", self.load.outside),
            format!("--seed={}", self.seed),
            format!("--millis={}", self.duration.as_millis()),
            format!("--spread={}", flag_value(&self.load.spread)),
            format!("--runtime={}", flag_value(&self.runtime)),
        ];
        arguments.extend(self.rate.map(|rate| format!("--rate={rate}")));
        arguments.extend(self.load.convoy.then(|| "--convoy".into()));
        arguments.extend(self.load.unconstrained.then(|| "--unconstrained".into()));
        arguments
    }
}
