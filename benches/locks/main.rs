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
    /// Milliseconds that each cell measures [default: 120; 60 in sweeps]
    #[arg(long, value_parser = value_parser!(u64).range(1..=3_600_000))]
    millis: Option<u64>,
    /// Also write results.md, CSV files and SVG charts to this directory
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

/// The machine and the features that the figures belong to.
fn setting() -> String {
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
        "{} cores, {}, {}. Features: [{}]. Figures are medians of interleaved rounds.\n",
        cell::cores(),
        model.map_or(std::env::consts::ARCH, |(_, model)| model),
        std::env::consts::OS,
        Vec::from_iter(features.into_iter().flatten()).join(", "),
    )
}

fn run_sections(cli: Cli) -> ExitCode {
    let report = match Report::new(cli.out) {
        Ok(report) => report,
        Err(error) => {
            eprintln!("error: cannot write to the --out directory: {error}");
            return ExitCode::FAILURE;
        }
    };
    report.print(&setting());
    let mut bench = Bench {
        runner: Runner {
            rounds: cli.rounds,
            millis: cli.millis,
            only: cli.only,
            ..Runner::default()
        },
        report,
        rows: cli.rows,
    };
    let sections = if cli.all {
        Section::value_variants()
    } else {
        &cli.sections
    };
    for section in sections {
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
