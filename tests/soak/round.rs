//! One round: actors start on idle locks, go through the phases, and must leave them idle.
//!
//! Later traffic can hide a lost wake-up, so rounds are short and each ends in silence.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::executor::block_on;
use tokio::runtime::Runtime;

use crate::actor::{Actor, PlannedPanic, Role, Tally};
use crate::closures::Method;
use crate::locks::Locks;
use crate::operations::{BURST, MUTEX_WRITES, RWLOCK_WRITES};

const TASKS: usize = 16;
const THREADS: [Role; 3] = [Role::Parker, Role::Parker, Role::Spinner];

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Mixed,
    ReadOnly,
    /// Bursts of reads with a write now and then.
    RareWrites,
}

pub const PHASES: [Phase; 5] = [
    Phase::Mixed,
    Phase::ReadOnly,
    Phase::RareWrites,
    Phase::ReadOnly,
    Phase::Mixed,
];

#[derive(Default)]
struct Progress {
    /// An index into `PHASES`; past the end when the round is over.
    phase: AtomicUsize,
    burst_reads: AtomicU64,
}

impl Progress {
    fn phase(&self) -> Option<Phase> {
        PHASES.get(self.phase.load(Relaxed)).copied()
    }
}

type Outcome = Result<Tally, String>;

pub struct Round<'a> {
    pub runtime: &'a Runtime,
    /// The least length of a phase.
    pub phase: Duration,
    /// A read-only phase lasts until the threads have averaged this many reads.
    pub reads_per_thread: u64,
    pub hang_timeout: Duration,
    pub seed: u64,
}

impl Round<'_> {
    pub fn run(&self, locks: &Arc<Locks>) -> Outcome {
        let outcome = locks
            .idle_counts()
            .map_err(String::from)
            .and_then(|[rwlock, mutex]| {
                let tally = self.play(locks)?;
                let expected = [
                    rwlock + tally.get(RWLOCK_WRITES),
                    mutex + tally.get(MUTEX_WRITES),
                ];
                if locks.idle_counts()? != expected {
                    return Err("violation: a write was lost".into());
                }
                Ok(tally)
            });
        outcome.map_err(|failure| format!("{failure}\nin {locks}"))
    }

    pub fn play(&self, locks: &Arc<Locks>) -> Outcome {
        let progress = Arc::new(Progress::default());
        let outcomes = self.start_actors(locks, &progress);
        let led = self.lead(&progress, &outcomes);
        progress.phase.store(PHASES.len(), Relaxed);
        led?;
        let mut sum = Tally::default();
        loop {
            match outcomes.recv_timeout(self.hang_timeout) {
                Ok(outcome) => sum.add(&outcome?),
                Err(RecvTimeoutError::Disconnected) => return Ok(sum),
                Err(RecvTimeoutError::Timeout) => {
                    return Err("hang: an actor never finished".into());
                }
            }
        }
    }

    /// The channel closes when every actor is done and every guard dropped.
    fn start_actors(&self, locks: &Arc<Locks>, progress: &Arc<Progress>) -> Receiver<Outcome> {
        let (done, outcomes) = mpsc::channel();
        let (releaser, guards) = mpsc::sync_channel(4);
        let mut random = fastrand::Rng::with_seed(self.seed);
        let mut actor = |role| Actor {
            role,
            locks: locks.clone(),
            random: random.fork(),
            tally: Tally::default(),
            releaser: releaser.clone(),
        };
        for role in [Role::Task; TASKS].into_iter().chain(THREADS) {
            let (actor, progress, done) = (actor(role), progress.clone(), done.clone());
            let life = async move {
                let outcome = AssertUnwindSafe(live(actor, &progress))
                    .catch_unwind()
                    .await;
                _ = done.send(outcome.map_err(violation));
            };
            match role {
                Role::Task => drop(self.runtime.spawn(life)),
                Role::Parker | Role::Spinner => drop(thread::spawn(|| block_on(life))),
            }
        }
        let (churner, progress) = (actor(Role::Parker), progress.clone());
        spawn_reporting(done.clone(), move || churn(churner, &progress));
        spawn_reporting(done, move || {
            guards.into_iter().for_each(drop);
            Tally::default()
        });
        outcomes
    }

    /// Steps through the phases. An actor that reports before the end has failed.
    fn lead(&self, progress: &Progress, outcomes: &Receiver<Outcome>) -> Result<(), String> {
        let threads = (self.runtime.metrics().num_workers() + THREADS.len()) as u64;
        for (index, phase) in PHASES.into_iter().enumerate() {
            progress.phase.store(index, Relaxed);
            let reads = if phase == Phase::ReadOnly {
                self.reads_per_thread * threads
            } else {
                0
            };
            let goal = progress.burst_reads.load(Relaxed) + reads;
            let start = Instant::now();
            loop {
                if let Ok(outcome) = outcomes.recv_timeout(self.phase) {
                    outcome?;
                }
                if progress.burst_reads.load(Relaxed) >= goal {
                    break;
                }
                if start.elapsed() > self.hang_timeout {
                    return Err("hang: readers make no progress".into());
                }
            }
        }
        Ok(())
    }
}

fn spawn_reporting(done: mpsc::Sender<Outcome>, work: impl FnOnce() -> Tally + Send + 'static) {
    thread::spawn(move || done.send(catch_unwind(AssertUnwindSafe(work)).map_err(violation)));
}

pub fn violation(panic: Box<dyn Any + Send>) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied());
    format!("violation: {}", text.unwrap_or("a panic"))
}

async fn live(mut actor: Actor, progress: &Progress) -> Tally {
    while let Some(phase) = progress.phase() {
        if phase != Phase::Mixed {
            let locks = actor.locks.clone();
            actor.read_burst(&locks).await;
            progress.burst_reads.fetch_add(BURST, Relaxed);
        }
        turn(&mut actor, phase).await;
        if phase != Phase::Mixed || actor.one_in(16) {
            actor.pause().await;
        }
    }
    actor.tally
}

/// One operation that suits the phase. A planned panic ends here; any other goes on.
async fn turn(actor: &mut Actor, phase: Phase) {
    let locks = actor.locks.clone();
    let operation = async {
        match phase {
            Phase::Mixed => actor.any_operation(&locks).await,
            Phase::RareWrites if actor.one_in(48) => actor.write(&locks).await,
            Phase::RareWrites if actor.one_in(96) => actor.run_closure(&locks, Method::Write).await,
            Phase::RareWrites | Phase::ReadOnly => actor.read_owned(&locks).await,
        }
    };
    match AssertUnwindSafe(operation).catch_unwind().await {
        Err(panic) if !panic.is::<PlannedPanic>() => std::panic::resume_unwind(panic),
        _ => {}
    }
}

/// Moves one actor through a series of short-lived threads. Each leaves a read guard behind.
fn churn(mut actor: Actor, progress: &Progress) -> Tally {
    while let Some(phase) = progress.phase() {
        let locks = actor.locks.clone();
        let short_life = async {
            for _ in 0..actor.random.u8(..8) {
                turn(&mut actor, phase).await;
            }
            actor.keep_read(&locks).await
        };
        match thread::scope(|scope| scope.spawn(|| block_on(short_life)).join()) {
            Ok(orphan) => assert!(
                orphan.is_none_or(|pair| pair.get().is_some()),
                "a write ran under a guard whose thread had ended"
            ),
            Err(panic) => std::panic::resume_unwind(panic),
        }
        actor.tally.count("short-lived threads", 1);
    }
    actor.tally
}
