//! Runs cells in interleaved rounds, each in a child process under a watchdog.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, thread};

use crate::cell::{Cell, Contender, Measure};

/// How many rounds a section runs and how long each cell measures, unless flags say otherwise.
#[derive(Clone, Copy)]
pub struct Effort {
    pub rounds: u64,
    pub millis: u64,
}

impl Effort {
    pub const FULL: Self = Self {
        rounds: 5,
        millis: 120,
    };
    /// For sections with many cells.
    pub const SWEEP: Self = Self {
        rounds: 3,
        millis: 60,
    };
}

/// The figures of one cell from all rounds.
pub struct Outcome {
    pub cell: Cell,
    samples: BTreeMap<String, Vec<f64>>,
}

impl Outcome {
    /// The median over the rounds that reported this figure.
    pub fn get(&self, figure: &str) -> Option<f64> {
        let mut values = self.samples.get(figure)?.clone();
        values.sort_by(f64::total_cmp);
        Some((values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0)
    }

    /// The largest value in any round.
    pub fn max(&self, figure: &str) -> Option<f64> {
        self.samples.get(figure)?.iter().copied().reduce(f64::max)
    }

    /// Million operations a second.
    pub fn mops(&self) -> Option<f64> {
        self.get("mops")
    }
}

/// One contender's median of a figure.
pub fn figure(outcomes: &[Outcome], lock: Contender, figure: &str) -> Option<f64> {
    outcomes
        .iter()
        .find(|outcome| outcome.cell.lock == lock)?
        .get(figure)
}

#[derive(Default)]
pub struct Runner {
    pub rounds: Option<u64>,
    pub millis: Option<u64>,
    /// The contenders to run; all if empty.
    pub only: Vec<Contender>,
    /// The cell, name and value of every figure so far.
    pub samples: Vec<Vec<String>>,
    /// The cells that crashed or were killed, and which of the two.
    pub failures: Vec<(Cell, &'static str)>,
}

impl Runner {
    /// Runs the same load on each of `locks`.
    pub fn compare(&mut self, effort: Effort, cell: Cell, locks: &[Contender]) -> Vec<Outcome> {
        self.run(effort, locks.iter().map(|&lock| cell.on(lock)).collect())
    }

    /// Runs those cells whose contender is selected and supported.
    pub fn run(&mut self, effort: Effort, mut cells: Vec<Cell>) -> Vec<Outcome> {
        cells.retain(|cell| {
            cell.is_supported() && (self.only.is_empty() || self.only.contains(&cell.lock))
        });
        self.run_all(effort, cells)
    }

    /// Runs every cell once a round. Each round starts at another cell and has its own seed. A
    /// cell that sets its own duration keeps it.
    pub fn run_all(&mut self, effort: Effort, cells: Vec<Cell>) -> Vec<Outcome> {
        let outcome = |mut cell: Cell| {
            if cell.millis == 0 {
                cell.millis = self.millis.unwrap_or(effort.millis);
            }
            Outcome {
                cell,
                samples: BTreeMap::new(),
            }
        };
        let mut outcomes: Vec<_> = cells.into_iter().map(outcome).collect();
        let count = outcomes.len();
        for round in 0..self.rounds.unwrap_or(effort.rounds) {
            for turn in 0..count {
                let outcome = &mut outcomes[(turn + round as usize) % count];
                let cell = Cell {
                    seed: round,
                    ..outcome.cell
                };
                let output = self
                    .run_child(cell)
                    .expect("the benchmark can start itself");
                for (figure, value) in output.lines().filter_map(|line| line.split_once('=')) {
                    self.samples
                        .push(vec![cell.to_string(), figure.into(), value.into()]);
                    let value = value.parse().expect("a cell prints numbers");
                    outcome
                        .samples
                        .entry(figure.into())
                        .or_default()
                        .push(value);
                }
            }
        }
        outcomes
    }

    /// Returns what the child printed. A lock that hangs after its window keeps its throughput.
    fn run_child(&mut self, cell: Cell) -> io::Result<String> {
        let mut child = Command::new(env::current_exe()?)
            .arg("cell")
            .args(cell.to_string().split(' '))
            .stdout(Stdio::piped())
            .spawn()?;
        let mut stdout = child.stdout.take().expect("stdout is piped");
        let (closed, wait) = mpsc::channel::<()>();
        let reader = thread::spawn(move || {
            let _closed = closed;
            let mut output = String::new();
            stdout.read_to_string(&mut output).map(|_| output)
        });
        let hung = wait.recv_timeout(patience(&cell)) == Err(mpsc::RecvTimeoutError::Timeout);
        if hung {
            child.kill()?;
        }
        let succeeded = child.wait()?.success();
        let output = reader.join().expect("the reader does not panic")?;
        if !succeeded {
            let how = if hung {
                "killed by the watchdog"
            } else {
                "crashed"
            };
            eprintln!("{how}: cell {cell}");
            self.failures.push((cell, how));
        }
        Ok(if succeeded || hung {
            output
        } else {
            String::new()
        })
    }
}

fn patience(cell: &Cell) -> Duration {
    let grace = match cell.measure {
        // These do a fixed, large amount of work.
        Measure::Queue | Measure::SharedLines => 60,
        _ => 5,
    };
    Duration::from_millis(cell.millis + cell.millis / 4) + Duration::from_secs(grace)
}
