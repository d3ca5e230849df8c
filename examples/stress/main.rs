//! Loads herdless's `RwLock`, then tokio's, checks every read, and prints the two side by side.
//!
//! ```sh
//! cargo run --release --example stress -- --policy barging --write-percent 10 --threads 2
//! ```

mod lock;
mod run;
mod table;
#[cfg(test)]
mod tests;

use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, value_parser};
use herdless::{Options, Policy, Readers, RwLock};

use lock::{Closures, Pair};

/// Loads herdless's RwLock, then tokio's, with tasks and threads.
///
/// Writers set two fields and readers check that they agree. A violation, a lost write or a hang
/// exits with status 1.
#[derive(Parser)]
#[command(name = "stress", allow_negative_numbers = true)]
struct Args {
    /// Who goes next: fair, writer-preferring, reader-preferring, phase-fair or barging
    #[arg(long, default_value_t)]
    policy: Policy,
    /// How readers are counted: adaptive, counter, snzi or snzi:DEPTH
    #[arg(long, default_value_t)]
    readers: Readers,
    /// Tokio tasks, on one worker thread a core
    #[arg(long, default_value_t = 64, value_parser = value_parser!(u32).range(0..=100_000))]
    tasks: u32,
    /// Blocking threads on the same lock
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u32).range(0..=1_000))]
    threads: u32,
    /// The share of operations that write, from 0 to 100
    #[arg(long, default_value_t = 0.01, value_parser = percent)]
    write_percent: f64,
    /// Give herdless closures (read_with, write_with) instead of taking guards. A wait then ends
    /// when the closure runs, which may be before its caller does
    #[arg(long)]
    closures: bool,
    /// How long to load each lock
    #[arg(long, default_value = "2", value_parser = seconds)]
    seconds: Duration,
}

fn percent(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(percent @ 0.0..=100.0) => Ok(percent),
        _ => Err("expected a number from 0 to 100"),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|s| (0.01..=1e6).contains(s));
    Ok(Duration::from_secs_f64(
        seconds.ok_or("expected a number from 0.01 to 1000000")?,
    ))
}

/// Loads both locks and returns the table.
fn compare(args: &Args) -> Result<String, String> {
    if args.tasks == 0 && args.threads == 0 {
        return Err("nothing to run: --tasks or --threads must be at least 1".into());
    }
    let options = Options::new().policy(args.policy).readers(args.readers);
    let ours = RwLock::with_options(Pair::default(), options);
    let ours = if args.closures {
        run::measure("herdless", Closures(ours), args)?
    } else {
        run::measure("herdless", ours, args)?
    };
    let tokio = run::measure("tokio", tokio::sync::RwLock::new(Pair::default()), args)?;
    Ok(table::render(args, &ours, &tokio))
}

fn finish(outcome: Result<String, String>) -> ExitCode {
    match outcome {
        Ok(table) => {
            println!("\n{table}");
            ExitCode::SUCCESS
        }
        Err(failure) => {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        }
    }
}

fn main() -> ExitCode {
    let args = Args::parse();
    if cfg!(debug_assertions) {
        eprintln!("This is a debug build: add --release for figures that mean something.");
    }
    finish(compare(&args))
}
