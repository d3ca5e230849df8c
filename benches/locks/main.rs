//! Measures our locks beside their peers and prints Markdown tables.
//!
//! `sections` decides what to run and reports it. `runner` starts this program again for each
//! `cell`, where `measure` runs one load on one of the `subjects`.

mod cell;
mod chart;
mod measure;
mod report;
mod runner;
mod sections;
mod subjects;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::builder::PossibleValuesParser;
use clap::{Parser, Subcommand, ValueEnum, value_parser};

use cell::{Cell, Contender};
use report::{Report, Table};
use runner::Runner;
use sections::{Bench, Section};

/// Measures herdless beside other locks
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench locks --")]
struct Cli {
    /// Sections to run
    #[arg(long, value_delimiter = ',', default_value = "rows")]
    sections: Vec<Section>,
    /// Run every section
    #[arg(long, conflicts_with = "sections")]
    all: bool,
    /// Rows for the sections rows, population, waits and wakeups [default: each section's own]
    #[arg(long, value_delimiter = ',', ignore_case = true, value_parser = PossibleValuesParser::new(sections::row_names()))]
    rows: Vec<String>,
    /// Run these contenders alone
    #[arg(long, value_delimiter = ',')]
    only: Vec<Contender>,
    /// Rounds to take the median of [default: 5; 3 in sweeps]
    #[arg(long, value_parser = value_parser!(u64).range(1..))]
    rounds: Option<u64>,
    /// Milliseconds that each cell measures [default: 150; 80 in sweeps]
    #[arg(long, value_parser = value_parser!(u64).range(1..=3_600_000))]
    millis: Option<u64>,
    /// Write CSV files and SVG charts to this directory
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
    /// Run one cell in this process, for instance under a profiler
    Cell(Cell),
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this program too, with a test harness's flags.
    if !std::env::args().any(|arg| arg == "--bench" || arg == "cell") {
        eprintln!("Nothing measured: use `cargo bench`, or pass --bench.");
        return ExitCode::SUCCESS;
    }
    let cli = Cli::parse();
    match cli.command {
        Some(Command::Cell(cell)) => {
            measure::run(&cell);
            ExitCode::SUCCESS
        }
        None => run_sections(cli),
    }
}

fn run_sections(cli: Cli) -> ExitCode {
    if let Some(Err(error)) = cli.out.as_ref().map(std::fs::create_dir_all) {
        eprintln!("error: cannot create the --out directory: {error}");
        return ExitCode::FAILURE;
    }
    let mut bench = Bench {
        runner: Runner {
            rounds: cli.rounds,
            millis: cli.millis,
            only: cli.only,
            ..Runner::default()
        },
        report: Report { directory: cli.out },
        rows: cli.rows,
    };
    println!(
        "{} cores, {} {}. Figures are medians of interleaved rounds.\n",
        cell::cores(),
        std::env::consts::ARCH,
        std::env::consts::OS
    );
    for section in if cli.all {
        Section::value_variants()
    } else {
        &cli.sections
    } {
        let start = Instant::now();
        section.run(&mut bench);
        eprintln!("{} took {:.0?}\n", cell::name(section), start.elapsed());
    }

    let Bench { runner, report, .. } = bench;
    let mut samples = Table::new(["Cell", "Figure", "Value"]);
    runner
        .samples
        .into_iter()
        .for_each(|sample| samples.push(sample));
    report.save("samples.csv", || samples.csv());

    let mut failures = Table::new(["Cell", "End"]);
    for (cell, how) in &runner.failures {
        failures.push([cell.to_string(), how.to_string()]);
    }
    let note = "A killed cell keeps the figures it had reported; one that crashed does not.";
    report.table("unfinished", "Cells that did not finish", note, &failures);
    let ours_failed = runner.failures.iter().any(|(cell, _)| cell.lock.is_ours());
    ExitCode::from(u8::from(ours_failed))
}
