//! Throughput, and its ratios to the peers'.

use crate::chart;
use crate::contender::Contender::{self, *};
use crate::load::Load;
use crate::report::{Field, Report, Table, divide, number, times};
use crate::rows::{
    self, BARGING_TO_BEST, BARGING_TO_TOKIO, CLOSURES_TO_TOKIO, FAIR_TO_BEST, FAIR_TO_FIFO,
    FAIR_TO_TOKIO,
};
use crate::rows::{CLOSURES_TO_BEST, CLOSURES_TO_FIFO, Peers, Ratio, Row, SERVICE_TARGETS};
use crate::runner::{Effort, Results, Runner};

const OURS: &[Contender] = &[Fair, Barging, Closures];
const SERVICE_RATIOS: &[Ratio] = &[
    FAIR_TO_TOKIO,
    FAIR_TO_FIFO,
    BARGING_TO_BEST,
    CLOSURES_TO_FIFO,
    CLOSURES_TO_BEST,
];
const TIGHT_RATIOS: &[Ratio] = &[
    FAIR_TO_FIFO,
    FAIR_TO_BEST,
    BARGING_TO_BEST,
    CLOSURES_TO_FIFO,
];

const TIGHT_EFFORT: Effort = (7, 60);

pub struct Measured {
    pub row: Row,
    pub results: Results,
}

impl Measured {
    fn best(&self, peers: Peers) -> Option<(Contender, f64)> {
        self.results.best(|lock| match peers {
            Peers::All => lock.is_peer(),
            Peers::Fifo => lock.is_fifo_peer(),
            Peers::Tokio => lock == Tokio,
        })
    }

    pub fn speed(&self, lock: Contender) -> Field {
        number(self.results.speed(lock)).into()
    }

    /// The best of `peers`, with its name.
    pub fn best_speed(&self, peers: Peers) -> Field {
        let text = |(lock, speed)| format!("{} {lock}", number(Some(speed)));
        // tokio has a column of its own, so this one needs another peer to say anything.
        let has_others = self
            .results
            .locks()
            .any(|lock| lock.is_peer() && lock != Tokio);
        let best = self.best(peers).filter(|_| has_others);
        best.map_or(String::new(), text).into()
    }

    /// A ratio, beside the row's target for it.
    pub fn times(&self, ratio: Ratio) -> Field {
        let target = self.row.targets.iter().find(|target| target.0 == ratio);
        times(self.ratio(ratio), target.map(|target| target.1))
    }

    fn ratio(&self, (ours, peers): Ratio) -> Option<f64> {
        Some(self.results.speed(ours)? / self.best(peers)?.1)
    }
}

fn every_lock(row: &Row) -> Vec<Contender> {
    [OURS, &row.load.peers(), &[NoLock]].concat()
}

/// Runs the chosen rows, and shows every lock's speed on stderr as each row ends.
pub fn measure(
    runner: &mut Runner,
    effort: Effort,
    rows: Vec<Row>,
    locks: impl Fn(&Row) -> Vec<Contender>,
) -> Vec<Measured> {
    let rows = runner.chosen(rows);
    let measure = |row: Row| {
        let results = runner.run(effort, row.load, &locks(&row));
        let speed = |lock| format!("{lock} {}", number(results.speed(lock)));
        let speeds = Vec::from_iter(results.locks().map(speed)).join(", ");
        eprintln!("{}", format!("{}: {speeds}", row.load).replace('`', ""));
        Measured { row, results }
    };
    rows.into_iter().map(measure).collect()
}

fn heading(&(ours, peers): &Ratio) -> String {
    match peers {
        Peers::All => format!("{ours} / best"),
        Peers::Fifo => format!("{ours} / FIFO"),
        Peers::Tokio => format!("{ours} / tokio"),
    }
}

fn table(all: &[Measured], ratios: &[Ratio], name: fn(&Row) -> Field) -> Table {
    let mut header = vec!["Load".to_string()];
    header.extend(OURS.iter().map(Contender::to_string));
    header.extend(["tokio", "Best FIFO peer", "Best peer", "No lock"].map(String::from));
    header.extend(ratios.iter().map(heading));
    let mut table = Table::new(header);
    for measured in all {
        let others = [
            measured.speed(Tokio),
            measured.best_speed(Peers::Fifo),
            measured.best_speed(Peers::All),
            measured.speed(NoLock),
        ];
        let speeds = OURS.iter().map(|&lock| measured.speed(lock)).chain(others);
        let ratios = ratios.iter().map(|&ratio| measured.times(ratio));
        table.push(name(&measured.row), speeds.chain(ratios));
    }
    table
}

pub fn by_name(row: &Row) -> Field {
    Field::from(row.load).named(row.name)
}

fn geometric_mean(all: &[Measured], ratio: Ratio) -> Option<f64> {
    let logs = Vec::from_iter(all.iter().filter_map(|row| Some(row.ratio(ratio)?.ln())));
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

fn service_targets(ratio: Ratio) -> (Option<f64>, Option<f64>) {
    let targets = SERVICE_TARGETS.iter().find(|targets| targets.0 == ratio);
    targets.map(|&(_, row, mean)| (row, mean)).unzip()
}

pub fn service(runner: &mut Runner, report: &Report) {
    // Short rounds would flatter `Fair`, which is faster until a convoy forms.
    let all = measure(runner, (5, 300), rows::service(), every_lock);
    if all.is_empty() {
        return;
    }
    let mut table = table(&all, SERVICE_RATIOS, by_name);
    let speeds = (0..OURS.len() + 4).map(|_| Field::from(""));
    let mean = |&ratio: &Ratio| times(geometric_mean(&all, ratio), service_targets(ratio).1);
    let means = SERVICE_RATIOS.iter().map(mean);
    table.push("geometric mean", speeds.chain(means));
    let note = "Million requests a second. 256 tasks on 2 workers do about 1 µs of work after each \
                release, unless stated.";
    report.table("Service loads", note, &table);
    let groups = Vec::from_iter(all.iter().map(|one| (one.row.load, &one.results)));
    report.save("service.svg", &chart::service::svg(&groups));
}

pub fn sweep(runner: &mut Runner, report: &Report) {
    let all = measure(runner, (3, 35), rows::sweep(), every_lock);
    let table = table(&all, SERVICE_RATIOS, |row| row.load.into());
    let note = "Million requests a second.";
    report.table("Around the service loads", note, &table);

    let floors = SERVICE_RATIOS
        .iter()
        .map(|&ratio| (ratio, service_targets(ratio).0));
    summarise(report, "Summary of the sweep", &all, floors);
}

/// Prints the range of each ratio over a sweep, and the least that we aim for.
pub fn summarise(
    report: &Report,
    title: &str,
    all: &[Measured],
    floors: impl IntoIterator<Item = (Ratio, Option<f64>)>,
) {
    let mut summary = Table::new(["Ratio", "Geometric mean", "Highest", "Lowest", "Lowest on"]);
    for (ratio, floor) in floors {
        let values = all.iter().filter_map(|one| Some((one.ratio(ratio)?, one)));
        let mut values = Vec::from_iter(values);
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((lowest, highest)) = values.first().zip(values.last()) {
            let fields = [
                times(geometric_mean(all, ratio), None),
                times(Some(highest.0), None),
                times(Some(lowest.0), floor),
                lowest.1.row.load.into(),
            ];
            summary.push(heading(&ratio), fields);
        }
    }
    let note = format!("Over {} loads.", all.len());
    report.table(title, &note, &summary);
}

pub fn tight(runner: &mut Runner, report: &Report) {
    let all = measure(runner, TIGHT_EFFORT, rows::tight(), every_lock);
    let note = "Million operations a second. Tasks run under `tokio::task::unconstrained`.";
    report.table("Tight loops", note, &table(&all, TIGHT_RATIOS, by_name));

    let ratios = [FAIR_TO_TOKIO, BARGING_TO_TOKIO, CLOSURES_TO_TOKIO];
    let mut rows = rows::tight();
    rows.retain(|row| row.load.unconstrained);
    for row in &mut rows {
        row.load.unconstrained = false;
        row.targets = ratios.map(|ratio| (ratio, 1.0)).into();
    }
    let all = measure(runner, TIGHT_EFFORT, rows, |_| [OURS, &[Tokio]].concat());
    let note = "Million operations a second. Tasks take part in tokio's budget, as by default.";
    report.table(
        "Tight loops within the budget",
        note,
        &table(&all, &ratios, by_name),
    );
}

pub fn indicators(runner: &mut Runner, report: &Report) {
    let header = "Load,Policy,`Adaptive`,`Counter`,`Snzi`,No lock,`Snzi` / `Counter`";
    let mut table = Table::new(header.split(','));
    let fair = [Fair, Counter, Snzi, NoLock];
    let barging = [Barging, BargingCounter, BargingSnzi, NoLock];
    let targets = [[0.8, 2.0, 2.0], [0.7, 0.8, 0.8]];
    for (writes, locks, targets) in [(0.0, fair, targets[0]), (1.0, barging, targets[1])] {
        for (threads, target) in [1, 2, 48].into_iter().zip(targets) {
            let load = Load::threads(threads, writes);
            let results = runner.run(TIGHT_EFFORT, load, &locks);
            let speeds = locks.map(|lock| results.speed(lock));
            let mut fields = vec![Field::from(locks[0])];
            fields.extend(speeds.map(number).map(Field::from));
            fields.push(times(divide(speeds[2], speeds[1]), Some(target)));
            table.push(load, fields);
        }
    }
    let note = "Million operations a second. The tree has depth 3.";
    report.table("Reader indicators", note, &table);
}
