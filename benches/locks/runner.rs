//! Runs measurements in interleaved rounds, each in a child process under a watchdog.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, io, thread};

use crate::contender::Contender;
use crate::load::{Case, Kind, Load};

/// How many rounds a section runs, and for how many milliseconds, unless flags say otherwise.
#[derive(Clone, Copy)]
pub struct Effort {
    pub rounds: u64,
    pub millis: u64,
}

/// The figures that each lock reported on one load, by name, from all rounds.
pub struct Results(Vec<(Contender, BTreeMap<String, Vec<f64>>)>);

impl Results {
    pub fn locks(&self) -> impl Iterator<Item = Contender> {
        self.0.iter().map(|(lock, _)| *lock)
    }

    /// The median over the rounds that reported this figure.
    pub fn get(&self, lock: Contender, figure: &str) -> Option<f64> {
        let (_, figures) = self.0.iter().find(|(other, _)| *other == lock)?;
        let mut values = figures.get(figure)?.clone();
        values.sort_by(f64::total_cmp);
        Some((values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0)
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

pub struct Runner {
    rounds: Option<u64>,
    millis: Option<u64>,
    /// The locks to run; all if empty.
    only: Vec<Contender>,
    failures: Vec<(Case, &'static str)>,
}

impl Runner {
    pub fn new(rounds: Option<u64>, millis: Option<u64>, only: Vec<Contender>) -> Self {
        Self {
            rounds,
            millis,
            only,
            failures: Vec::new(),
        }
    }

    /// The measurements that hung or crashed, and which of the two.
    pub fn failures(&self) -> &[(Case, &'static str)] {
        &self.failures
    }

    /// Runs `load` on its usual contenders.
    pub fn run(&mut self, effort: Effort, load: Load) -> Results {
        self.run_on(effort, load, &load.contenders())
    }

    /// Runs `load` on each of `locks` once a round. Each round starts at another lock and has its
    /// own seed.
    pub fn run_on(&mut self, effort: Effort, load: Load, locks: &[Contender]) -> Results {
        let chosen = |lock: &&Contender| self.only.is_empty() || self.only.contains(lock);
        let locks = locks.iter().filter(chosen);
        let mut results = Results(locks.map(|&lock| (lock, BTreeMap::new())).collect());
        let millis = match load.kind {
            // Their targets are stated for a second.
            Kind::IdleCpu | Kind::ThreadWaits => 1000,
            _ => self.millis.unwrap_or(effort.millis),
        };
        let count = results.0.len();
        for round in 0..self.rounds.unwrap_or(effort.rounds) {
            for turn in 0..count {
                let (lock, figures) = &mut results.0[(turn + round as usize) % count];
                let case = Case {
                    load,
                    lock: *lock,
                    seed: round,
                    duration: Duration::from_millis(millis),
                };
                let output = self.run_child(case).expect("the benchmark starts itself");
                for (figure, value) in output.lines().filter_map(|line| line.split_once('=')) {
                    let value = value.parse().expect("a measurement prints numbers");
                    figures.entry(figure.into()).or_default().push(value);
                }
            }
        }
        results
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
            Kind::Queue | Kind::Burst => 60,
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
