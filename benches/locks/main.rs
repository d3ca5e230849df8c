//! Measures herdless beside other locks and prints Markdown tables.
//!
//! `sections` chooses the loads and reports the results. `runner` starts this program again for
//! each measurement, and there `measure` runs one `load` on one `contender`.

mod adapters;
mod chart;
mod contender;
mod load;
mod measure;
mod report;
mod rows;
mod runner;
mod sections;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::builder::PossibleValuesParser;
use clap::{Parser, Subcommand, ValueEnum, value_parser};

use contender::Contender;
use load::{Case, Load};
use report::Report;
use runner::Runner;
use sections::{Bench, Section};

/// Measures herdless beside other locks
#[derive(Parser)]
#[command(bin_name = "cargo bench --")]
struct Cli {
    /// Sections to run [default: service, or with --rows the sections of those rows]
    #[arg(long, value_delimiter = ',')]
    sections: Vec<Section>,
    /// Run every section
    #[arg(long, conflicts_with = "sections")]
    all: bool,
    /// Run only these rows of the sections service, sweep, tight and waits
    #[arg(long, value_delimiter = ',', ignore_case = true, value_parser = row_names())]
    rows: Vec<String>,
    /// Run only these locks
    #[arg(long, value_delimiter = ',')]
    only: Vec<Contender>,
    /// Rounds to take the median of [default: each section's own]
    #[arg(long, value_parser = value_parser!(u64).range(1..))]
    rounds: Option<u64>,
    /// Milliseconds that each measurement lasts [default: each section's own]
    #[arg(long, global = true, value_parser = value_parser!(u64).range(1..=3_600_000))]
    millis: Option<u64>,
    /// Also write the manual's tables (tables.md) and chart (service.svg) to this directory
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Passed by `cargo bench`
    #[arg(long, hide = true, global = true)]
    bench: bool,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run one load on one lock in this process, for instance under a profiler
    One {
        lock: Contender,
        /// Take the load from this row
        #[arg(long, ignore_case = true, value_parser = row_names(), conflicts_with = "Load")]
        row: Option<String>,
        #[command(flatten)]
        load: Load,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
}

fn row_names() -> PossibleValuesParser {
    PossibleValuesParser::new(rows::all().map(|row| row.name))
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this program too, with a test harness's flags.
    if !std::env::args().any(|arg| arg == "--bench" || arg == "one") {
        eprintln!("Nothing measured: use `cargo bench`, or pass --bench.");
        return ExitCode::SUCCESS;
    }
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli) -> Result<(), String> {
    let Some(Command::One {
        lock,
        row,
        load,
        seed,
    }) = cli.command
    else {
        return run_sections(cli);
    };
    let row = row.and_then(|name| rows::all().find(|row| row.name.eq_ignore_ascii_case(&name)));
    let load = row.map_or(load, |row| row.load);
    if !load.runs_on(lock) {
        return Err(format!("{lock} cannot run this load"));
    }
    measure::run(&Case {
        load,
        lock,
        seed,
        duration: Duration::from_millis(cli.millis.unwrap_or(1000)),
    });
    Ok(())
}

fn run_sections(cli: Cli) -> Result<(), String> {
    let sections = match (cli.all, &cli.sections[..], &cli.rows[..]) {
        (true, ..) => Section::value_variants(),
        (_, [], []) => &[Section::Service],
        (_, [], _) => &[Section::Service, Section::Tight],
        (_, chosen, _) => chosen,
    };
    let mut bench = Bench {
        runner: Runner::new(cli.rounds, cli.millis, cli.only),
        report: Report::new(cli.out).map_err(|error| format!("cannot write to --out: {error}"))?,
        rows: cli.rows,
    };
    bench.report.text(&machine());
    let start = Instant::now();
    sections.iter().for_each(|section| section.run(&mut bench));
    eprintln!("Finished in {:.0?}.", start.elapsed());

    let failures = bench.runner.failures();
    for (case, how) in failures {
        let line = format!("{} {how}: {}.", case.lock, case.load);
        bench.report.text(&line);
    }
    if failures.iter().any(|(case, _)| case.lock.is_ours()) {
        return Err("a measurement of herdless did not finish".into());
    }
    Ok(())
}

/// The machine and the features that the figures belong to.
fn machine() -> String {
    let cpu = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpu
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let features = [
        cfg!(feature = "tokio").then_some("tokio"),
        cfg!(feature = "membarrier").then_some("membarrier"),
        cfg!(feature = "diagnostics").then_some("diagnostics"),
    ];
    format!(
        "{} cores, {}, {}. Features: [{}]. A step of work takes {:.2} ns.",
        load::cores(),
        model.map_or(std::env::consts::ARCH, |(_, model)| model),
        std::env::consts::OS,
        Vec::from_iter(features.into_iter().flatten()).join(", "),
        measure::nanos_per_step(),
    )
}
