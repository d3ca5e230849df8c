//! Runs measurements in interleaved rounds, each in a child process under a watchdog.

use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, io, thread};

use clap::{Args, ValueEnum, value_parser};

use crate::contender::Contender;
use crate::load::{Case, Kind, Load, Runtime};
use crate::measure::STALL_MILLIS;
use crate::rows::{self, Row};

/// A section's rounds and the milliseconds of each measurement, unless flags say otherwise.
pub type Effort = (u64, u64);

/// Every lock, name and value that was reported on one load.
pub struct Results(Vec<(Contender, String, f64)>);

impl Results {
    /// The locks that reported anything.
    pub fn locks(&self) -> impl Iterator<Item = Contender> {
        let all = Contender::value_variants().iter().copied();
        all.filter(|&lock| self.0.iter().any(|sample| sample.0 == lock))
    }

    /// The median over the rounds that reported this figure.
    pub fn get(&self, lock: Contender, figure: &str) -> Option<f64> {
        let samples = self.0.iter().filter(|s| s.0 == lock && s.1 == figure);
        let mut values = Vec::from_iter(samples.map(|sample| sample.2));
        values.sort_by(f64::total_cmp);
        Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
    }

    /// Million operations a second.
    pub fn speed(&self, lock: Contender) -> Option<f64> {
        self.get(lock, "speed")
    }

    /// The fastest of the locks that `among` accepts, and its speed.
    pub fn best(&self, among: impl Fn(Contender) -> bool) -> Option<(Contender, f64)> {
        let locks = self.locks().filter(|&lock| among(lock));
        let speeds = locks.filter_map(|lock| Some((lock, self.speed(lock)?)));
        speeds.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

#[derive(Args)]
pub struct Runner {
    /// Run only these rows, or in a sweep the loads around them
    #[arg(long, value_delimiter = ',', ignore_case = true, value_parser = rows::parser())]
    pub rows: Vec<Row>,
    /// Run only these locks
    #[arg(long, value_delimiter = ',')]
    pub only: Vec<Contender>,
    /// In the convoy sections, run the `Mutex` loads on a `Semaphore` with one permit
    #[arg(long)]
    pub semaphore: bool,
    /// Rounds to take the median of [default: each section's own]
    #[arg(long, value_parser = value_parser!(u64).range(1..))]
    rounds: Option<u64>,
    /// Milliseconds that each measurement lasts [default: each section's own]
    #[arg(long, global = true, value_parser = value_parser!(u64).range(1..=3_600_000))]
    pub millis: Option<u64>,
    /// What runs the tasks
    #[arg(long, global = true, default_value = "tokio")]
    pub runtime: Runtime,
    /// Requests a second in an open load [default: a share of a measured capacity]
    #[arg(long, global = true, value_parser = value_parser!(u32).range(1000..=10_000_000))]
    pub rate: Option<u32>,
    /// The measurements that hung or crashed, and which of the two.
    #[arg(skip)]
    pub failures: Vec<(Case, &'static str)>,
}

impl Runner {
    /// Keeps the rows that were asked for.
    pub fn chosen(&self, mut rows: Vec<Row>) -> Vec<Row> {
        let is_named = |row: &Row| self.rows.iter().any(|named| named.name == row.name);
        rows.retain(|row| self.rows.is_empty() || is_named(row));
        rows
    }

    /// Runs `load` on those of `locks` that were asked for.
    pub fn run(&mut self, effort: Effort, load: Load, locks: &[Contender]) -> Results {
        self.run_at(None, effort, load, locks)
    }

    /// The same, with an open load's requests a second.
    pub fn run_at(
        &mut self,
        rate: Option<u32>,
        effort: Effort,
        load: Load,
        locks: &[Contender],
    ) -> Results {
        let chosen = |lock: &&Contender| self.only.is_empty() || self.only.contains(lock);
        let mut locks = Vec::from_iter(locks.iter().filter(chosen).copied());
        locks.retain(|&lock| load.runs_on(lock));
        self.run_rounds(rate, effort, load, &locks)
    }

    /// The requests a second that `lock` serves of an open load when its queue never empties.
    pub fn capacity(&mut self, load: Load, lock: Contender) -> Option<f64> {
        let mut closed = load.of_kind(Kind::MutexService);
        closed.convoy = true;
        let results = self.run_rounds(None, (3, 100), closed, &[lock]);
        Some(results.speed(lock)? * 1e6)
    }

    /// Runs `load` on each of `locks` once a round. Each round starts at another lock and has its
    /// own seed.
    fn run_rounds(
        &mut self,
        rate: Option<u32>,
        (rounds, millis): Effort,
        load: Load,
        locks: &[Contender],
    ) -> Results {
        let duration = Duration::from_millis(match load.kind {
            // Their targets are stated for a second.
            Kind::IdleCpu | Kind::ThreadWaits => 1000,
            Kind::Stall => STALL_MILLIS,
            _ => self.millis.unwrap_or(millis),
        });
        let mut samples = Vec::new();
        for seed in 0..self.rounds.unwrap_or(rounds) {
            for &lock in locks.iter().cycle().skip(seed as usize).take(locks.len()) {
                let case = Case {
                    load,
                    lock,
                    seed,
                    duration,
                    runtime: self.runtime,
                    rate,
                };
                let output = self.run_child(case).expect("the benchmark starts itself");
                for (figure, value) in output.lines().filter_map(|line| line.split_once('=')) {
                    let value = value.parse().expect("a measurement prints numbers");
                    samples.push((lock, figure.into(), value));
                }
            }
        }
        Results(samples)
    }

    /// Returns what the child printed. A lock that hangs while its load stops keeps the speed that
    /// it had reported. One that crashes, for instance by losing a write, keeps nothing.
    fn run_child(&mut self, case: Case) -> io::Result<String> {
        let mut child = Command::new(env::current_exe()?)
            .args(case.arguments())
            .stdout(Stdio::piped())
            .spawn()?;
        let stdout = child.stdout.take().expect("stdout is piped");
        let (sender, output) = mpsc::channel();
        thread::spawn(move || sender.send(io::read_to_string(stdout)));
        let grace = match case.load.kind {
            // These do a fixed, large amount of work.
            Kind::Queue | Kind::Burst | Kind::Drain | Kind::Job | Kind::JobOnOneCore => 60,
            // This ends only when the busy task lets the timer fire.
            Kind::Timer => 60,
            _ => 3,
        };
        let in_time = output.recv_timeout(2 * case.duration + Duration::from_secs(grace));
        if in_time.is_err() {
            child.kill()?;
        }
        let (failure, output) = match (child.wait()?.success(), in_time) {
            (true, Ok(output)) => return output,
            (false, Ok(_)) => ("crashed", String::new()),
            (_, Err(_)) => ("hung", output.recv().expect("the reader sends")?),
        };
        eprintln!("{failure}: {}", case.arguments().join(" "));
        self.failures.push((case, failure));
        Ok(output)
    }
}
