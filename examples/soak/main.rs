//! A long run of everything at once. `scripts/soak.sh` builds and starts it.

mod actor;
mod arena;
#[path = "../common/mod.rs"]
mod common;
mod heap;
#[path = "../common/load.rs"]
mod load;
mod moves;
mod round;
mod scale;
#[cfg(test)]
mod tests;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::{Parser, value_parser};
use tokio::runtime::Runtime;

use actor::Tally;
use arena::{Arena, Setup};
use round::Round;

/// The longest time without progress that is not a hang.
const PATIENCE: Duration = Duration::from_secs(60);
const LONGEST_PHASE: Duration = Duration::from_millis(80);

/// Checks herdless's locks at scale, then under a long mixed load.
///
/// A violation, a hang or memory growth exits with status 1.
#[derive(Parser)]
#[command(name = "soak", allow_negative_numbers = true)]
struct Args {
    /// How long the mixed load runs. It always visits each policy and indicator once
    #[arg(long, default_value = "600", value_parser = load::seconds)]
    seconds: Duration,
    /// How many waiters the scale check queues; 0 skips it
    #[arg(long, default_value_t = 1_000_000, value_parser = value_parser!(u32).range(0..=10_000_000))]
    waiters: u32,
    /// Fixes the random choices, though not the scheduling [default: random]
    #[arg(long)]
    seed: Option<u64>,
}

/// Runs rounds, each on the next setup, until the time is up.
fn mixed_load(runtime: &Runtime, length: Duration, seed: u64) -> Result<Tally, String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut arenas: Vec<_> = Setup::all().map(Arena::new).collect();
    let phase = LONGEST_PHASE.min(length / (arenas.len() * round::PHASES.len()) as u32);
    let mut heap = heap::Watch::default();
    let mut tally = Tally::default();
    let mut rounds = 0;
    let start = Instant::now();
    loop {
        for index in 0..arenas.len() {
            let arena: &mut Arc<Arena> = &mut arenas[index];
            let round = Round {
                runtime,
                phase,
                patience: PATIENCE,
                seed: random.u64(..),
            };
            tally.add(&round.run(arena)?);
            // Most locks live long; a few make way for a new one, perhaps at the same address.
            if random.u8(..16) == 0 {
                *arena = Arena::new(arena.setup);
            }
            heap.check()?;
            rounds += 1;
            let last = rounds >= arenas.len() && start.elapsed() >= length;
            if last || index + 1 == arenas.len() {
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

fn soak(args: &Args) -> Result<Tally, String> {
    let seed = args.seed.unwrap_or_else(|| fastrand::u64(..));
    println!("seed {seed}");
    if args.waiters > 0 {
        scale::run(args.waiters as usize, seed)?;
    }
    let runtime = Runtime::new().map_err(|error| format!("cannot start tokio: {error}"))?;
    let outcome = mixed_load(&runtime, args.seconds, seed);
    // After a hang, dropping the runtime could wait for ever.
    runtime.shutdown_background();
    outcome
}

fn main() -> ExitCode {
    soak(&Args::parse()).map_or_else(
        |failure| {
            eprintln!("FAILED: {failure}");
            ExitCode::FAILURE
        },
        |tally| {
            println!("\n{tally}\npassed: no violation, hang or memory growth");
            ExitCode::SUCCESS
        },
    )
}
