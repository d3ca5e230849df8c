//! Plays a script of arrivals on the real lock, and draws who holds it when under each policy.
//!
//! ```sh
//! cargo run --example timeline -- R2 W1 R1 W1 R2 W2
//! ```

mod draw;
mod play;
mod script;
#[cfg(test)]
mod tests;

use std::process::ExitCode;

use clap::Parser;
use herdless::Policy;

const POLICIES: [Policy; 5] = [
    Policy::Fair,
    Policy::WriterPreferring,
    Policy::ReaderPreferring,
    Policy::PhaseFair,
    Policy::Barging,
];

/// Draws who holds a real RwLock when, under each policy.
///
/// Time runs to the right, one character a step. Each request holds the lock for one step. At the
/// start of a step the holders leave, then newcomers arrive, then the woken waiters run.
#[derive(Parser)]
#[command(name = "timeline")]
struct Args {
    /// Arrivals in order. R2: two readers. W1: a writer. U1: an upgradable reader, which reads for
    /// a step and then upgrades. /: the rest arrive a step later
    #[arg(default_value = "R2 W1 R1 W1 R2 W2")]
    script: Vec<String>,
    /// Draw only these, separated by commas: fair, writer-preferring, reader-preferring, phase-fair,
    /// barging
    #[arg(long, value_delimiter = ',')]
    policy: Vec<Policy>,
}

/// What the program prints: the drawing, or what is wrong with the script.
fn output(args: &Args) -> Result<String, String> {
    let requests = script::parse(&args.script.join(" "))?;
    let policies = if args.policy.is_empty() {
        &POLICIES[..]
    } else {
        &args.policy
    };
    Ok(draw::timelines(&requests, policies))
}

fn main() -> ExitCode {
    match output(&Args::parse()) {
        Ok(drawing) => {
            print!("{drawing}");
            ExitCode::SUCCESS
        }
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::from(2)
        }
    }
}
