//! Everything at once: very long queues, then tasks and threads that wait, cancel, time out and
//! panic on every kind of lock. `cargo test` runs it briefly, and `scripts/soak.sh` at length.

#![cfg(not(miri))]

#[allow(unused, reason = "this binary needs only a part of it")]
#[path = "../support/mod.rs"]
mod support;

mod actor;
mod closures;
mod faults;
mod growth;
mod locks;
mod operations;
mod pair;
mod round;
mod scale;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, process};

use clap::{Parser, value_parser};
use tokio::runtime::Runtime;

use actor::Tally;
use locks::{Locks, Setup};
use round::Round;

/// The longest time without progress that is not a hang.
const HANG_TIMEOUT: Duration = Duration::from_secs(60);
const LONGEST_PHASE: Duration = Duration::from_millis(80);
/// Reads in a row on each thread that move `Adaptive` to its slots.
const FEW_READS: u64 = 5_000;
/// Reads in a row on each thread that also make it drop its fences.
const MANY_READS: u64 = 50_000;

/// Checks herdless's locks at scale, then under a long mixed load.
///
/// A violation, a hang or memory growth exits with status 1.
#[derive(Parser)]
#[command(name = "scripts/soak.sh", allow_negative_numbers = true)]
struct Args {
    /// How long the mixed load runs. It always visits each policy and indicator once
    #[arg(long, default_value = "600", value_parser = seconds)]
    seconds: Duration,
    /// How many waiters the scale check queues; 0 skips it
    #[arg(long, default_value_t = 1_000_000, value_parser = value_parser!(u32).range(0..=10_000_000))]
    waiters: u32,
    /// Fixes the random choices, though not the scheduling [default: random]
    #[arg(long)]
    seed: Option<u64>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse() {
        Ok(seconds @ 0.01..=1e6) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("expected a number from 0.01 to 1000000"),
    }
}

/// Runs rounds, each on the next setup, until the time is up.
fn mixed_load(
    runtime: &Runtime,
    length: Duration,
    reads_per_thread: u64,
    seed: u64,
) -> Result<Tally, String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut lock_sets: Vec<_> = Setup::all().map(Locks::new).collect();
    let phase = LONGEST_PHASE.min(length / (lock_sets.len() * round::PHASES.len()) as u32);
    let mut heap = growth::Watch::default();
    let mut tally = Tally::default();
    let mut rounds = 0;
    let start = Instant::now();
    loop {
        for index in 0..lock_sets.len() {
            let locks: &mut Arc<Locks> = &mut lock_sets[index];
            let round = Round {
                runtime,
                phase,
                reads_per_thread,
                hang_timeout: HANG_TIMEOUT,
                seed: random.u64(..),
            };
            tally.add(&round.run(locks)?);
            // Most locks live long; a few make way for a new one, perhaps at the same address.
            if random.u8(..16) == 0 {
                *locks = Locks::new(locks.setup);
            }
            heap.check()?;
            rounds += 1;
            let last = rounds >= lock_sets.len() && start.elapsed() >= length;
            if last || index + 1 == lock_sets.len() {
                println!(
                    "{:>5} s {rounds:>6} rounds   {heap}",
                    start.elapsed().as_secs()
                );
            }
            if last {
                return Ok(tally);
            }
        }
    }
}

fn soak(args: &Args, reads_per_thread: u64) -> Result<Tally, String> {
    let seed = args.seed.unwrap_or_else(|| fastrand::u64(..));
    println!("seed {seed}");
    if args.waiters > 0 {
        scale::run(args.waiters as usize, seed)?;
    }
    let runtime = Runtime::new().map_err(|error| format!("cannot start tokio: {error}"))?;
    let outcome = mixed_load(&runtime, args.seconds, reads_per_thread, seed);
    // After a hang, dropping the runtime could wait for ever.
    runtime.shutdown_background();
    outcome
}

/// The heap is counted for the whole process, so the tests take turns.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

#[test]
fn a_short_soak_passes() {
    let _turn = alone();
    let args = Args::parse_from("soak --seconds 1 --waiters 2000 --seed 1".split(' '));
    let tally = soak(&args, FEW_READS).unwrap_or_else(|failure| panic!("{failure}"));
    for event in [
        operations::RWLOCK_WRITES,
        "upgrades",
        "cancellations",
        "closures that ran",
        "short-lived threads",
    ] {
        assert!(tally.get(event) > 0, "no {event} in\n{tally}");
    }
}

#[test]
#[ignore = "takes ten minutes: scripts/soak.sh runs it"]
fn a_long_soak_passes() {
    let _turn = alone();
    let flags = env::var("SOAK_FLAGS").unwrap_or_default();
    let args = Args::parse_from(["soak.sh"].into_iter().chain(flags.split_whitespace()));
    match soak(&args, MANY_READS) {
        Ok(tally) => println!("\n{tally}\npassed: no violation, hang or memory growth"),
        Err(failure) => {
            eprintln!("FAILED: {failure}");
            process::exit(1);
        }
    }
}
