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
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use contender::Contender;
use load::{Case, Load, Runtime};
use report::Report;
use rows::Row;
use runner::Runner;
use sections::Section;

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
    #[command(flatten)]
    runner: Runner,
    /// Also write the manual's tables (tables.md) and charts (service.svg, stall.svg) to this directory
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
    One(One),
}

#[derive(Args)]
struct One {
    lock: Contender,
    /// Take the load from this row
    #[arg(long, ignore_case = true, value_parser = rows::parser(), conflicts_with = "Load")]
    row: Option<Row>,
    #[command(flatten)]
    load: Load,
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

fn main() -> Result<(), String> {
    // `cargo test --all-targets` runs this program too, with a test harness's flags.
    if !std::env::args().any(|arg| arg == "--bench" || arg == "one") {
        eprintln!("Nothing measured: use `cargo bench`, or pass --bench.");
        return Ok(());
    }
    let cli = Cli::parse();
    if cli.runner.runtime == Runtime::NoLifo && !measure::CAN_DISABLE_LIFO {
        return Err("--runtime no-lifo needs RUSTFLAGS='--cfg tokio_unstable'".into());
    }
    let Some(Command::One(one)) = cli.command else {
        return run_sections(cli);
    };
    let case = Case {
        load: one.row.map_or(one.load, |row| row.load),
        lock: one.lock,
        seed: one.seed,
        duration: Duration::from_millis(cli.runner.millis.unwrap_or(1000)),
        runtime: cli.runner.runtime,
        rate: cli.runner.rate,
    };
    if case.load.is_open() && case.rate.is_none() {
        return Err("this load needs --rate".into());
    }
    if !case.load.runs_on(case.lock) {
        return Err(format!("{} cannot run this load", case.lock));
    }
    measure::run(&case);
    Ok(())
}

fn run_sections(mut cli: Cli) -> Result<(), String> {
    let sections = match (cli.all, &cli.sections[..], &cli.runner.rows[..]) {
        (true, ..) => Section::value_variants(),
        (_, [], []) => &[Section::Service],
        (_, [], _) => Section::WITH_ROWS,
        (_, chosen, _) => chosen,
    };
    let report = Report::new(cli.out).map_err(|error| format!("cannot write to --out: {error}"))?;
    report.text(&machine(cli.runner.runtime));
    for section in sections {
        section.run(&mut cli.runner, &report);
    }
    let failures = cli.runner.failures;
    for (case, how) in &failures {
        report.text(&format!(
            "{} {how} in a round of: {}.",
            case.lock, case.load
        ));
    }
    if failures.iter().any(|(case, _)| case.lock.is_ours()) {
        return Err("a measurement of herdless did not finish".into());
    }
    Ok(())
}

/// The machine and the features that the figures belong to.
fn machine(runtime: Runtime) -> String {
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
        "{} cores, {}, {}. Features: [{}]. Runtime: {}. A step of work takes {:.2} ns.",
        load::cores(),
        model.map_or(std::env::consts::ARCH, |(_, model)| model),
        std::env::consts::OS,
        Vec::from_iter(features.into_iter().flatten()).join(", "),
        contender::flag_value(&runtime),
        measure::nanos_per_step(),
    )
}
