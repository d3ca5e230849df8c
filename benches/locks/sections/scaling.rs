//! What can be said about machines with more cores than this one: counts, and a projection.

use super::Bench;
use crate::cell::Contender::{self, *};
use crate::cell::{Cell, Measure, cores};
use crate::report::{Table, number};
use crate::runner::{Effort, Outcome, figure};

const PROJECTED_CORES: usize = 64;
const LOCKS: [Contender; 9] = [
    Fair, Counter, Snzi, Tokio, Std, ParkingLot, Sharded, FibreV2, Pthread,
];

/// One write in every `period` operations, with `threads` threads that have read the lock.
fn write_cost(threads: usize, period: u32) -> Cell {
    Cell::threads(threads, 100.0 / f64::from(period)).measuring(Measure::WriteCost)
}

pub fn slots(bench: &mut Bench) {
    const PERIODS: [u32; 4] = [1, 100, 5_000, 200_000];
    let mut table = Table::new(["Threads"]).and(PERIODS.map(|period| format!("1 in {period}")));
    for threads in [2, 8, 64, 256, 1024] {
        let cells = PERIODS.map(|period| write_cost(threads, period)).to_vec();
        let outcomes = bench.runner.run_all(Effort::SWEEP, cells);
        let costs = outcomes.iter().map(|outcome| number(outcome.get("nanos")));
        table.push([threads.to_string()].into_iter().chain(costs));
    }
    let note = "Nanoseconds for a write to the default lock, by how rare writes are. Each thread \
                has read the lock and keeps its row of the slot table; all but one are asleep, so \
                `membarrier` has no other core to interrupt. A mean without the slowest \
                thousandth.";
    bench.report.table(
        "slots",
        "A write's cost against threads in the slot table",
        note,
        &table,
    );
}

pub fn lines(bench: &mut Bench) {
    let cell = Cell::threads(PROJECTED_CORES, 0.0).measuring(Measure::SharedLines);
    let once = Effort {
        rounds: 1,
        ..Effort::SWEEP
    };
    let [alone, overlapping] =
        [false, true].map(|hold| bench.runner.compare(once, Cell { hold, ..cell }, &LOCKS));

    let columns = ["writes", "shared writes", "busiest line"];
    let mut table = Table::new(["Lock"])
        .and(columns)
        .and(columns.map(|column| format!("{column}, overlapping")));
    for lock in alone.iter().map(|outcome| outcome.cell.lock) {
        let counts = [&alone, &overlapping]
            .map(|outcomes| columns.map(|column| number(figure(outcomes, lock, column))));
        table.push([lock.to_string()].into_iter().chain(counts.concat()));
    }
    let note = format!(
        "Instructions per read and release that write outside the thread's stack and thread-local \
         storage, counted by page faults (x86-64 Linux only) as {PROJECTED_CORES} threads take turns \
         on a lock that is only read. A line is shared if a second thread loads or stores it. \
         Overlapping: all the other threads hold a read guard meanwhile. `fair` uses \
         `Readers::Adaptive`; `snzi` has depth 3."
    );
    bench.report.table(
        "shared-lines",
        "Writes to shared cache lines per read",
        &note,
        &table,
    );
    if cores() > 1 {
        project(bench, &overlapping);
    }
}

/// The measured inputs of one lock's projection. Times are in nanoseconds.
struct Model {
    read: f64,
    shared_writes: f64,
    busiest_line: f64,
    lines_written: f64,
    transfer: f64,
}

impl Model {
    fn new(counts: &Outcome, one_thread_mops: Option<f64>, transfer: Option<f64>) -> Option<Self> {
        Some(Self {
            read: 1e3 / one_thread_mops?,
            shared_writes: counts.get("shared writes")?,
            busiest_line: counts.get("busiest line")?,
            lines_written: counts.get("lines written")?,
            transfer: transfer?,
        })
    }

    /// Cores read side by side, but one line takes one write at a time.
    fn nanos_per_read(&self, cores: usize) -> f64 {
        let side_by_side = (self.read + self.shared_writes * self.transfer) / cores as f64;
        side_by_side.max(self.busiest_line * self.transfer)
    }

    /// A write stops all readers, and fetches every line that they have written.
    fn nanos_per_write(&self, measured: f64) -> f64 {
        measured + self.lines_written * self.transfer
    }
}

fn project(bench: &mut Bench, counts: &[Outcome]) {
    const PERIODS: [u32; 2] = [100_000, 1_000];
    let runner = &mut bench.runner;
    let ping_pong = Cell::threads(2, 0.0).measuring(Measure::LineTransfer);
    let transfer = runner.run_all(Effort::FULL, vec![ping_pong])[0].get("nanos");
    let [one_thread, every_core] = [1, cores()]
        .map(|threads| runner.compare(Effort::SWEEP, Cell::threads(threads, 0.0), &LOCKS));
    let writes = PERIODS
        .map(|period| runner.compare(Effort::SWEEP, write_cost(PROJECTED_CORES, period), &LOCKS));

    let mut table = Table::new(["Lock", "Read (ns)"])
        .and(PERIODS.map(|period| format!("Write, 1 in {period} (ns)")))
        .and(["measured", "model"].map(|source| format!("{} cores, {source}", cores())))
        .and(["Projected, no writes"])
        .and(PERIODS.map(|period| format!("Projected, 1 in {period}")));
    for counts in counts {
        let lock = counts.cell.lock;
        let Some(model) = Model::new(counts, figure(&one_thread, lock, "mops"), transfer) else {
            continue;
        };
        let costs = writes
            .each_ref()
            .map(|outcomes| figure(outcomes, lock, "nanos"));
        let read = model.nanos_per_read(PROJECTED_CORES);
        let with_writes = costs.iter().zip(PERIODS).map(|(cost, period)| {
            cost.map(|cost| 1e3 / (read + model.nanos_per_write(cost) / f64::from(period)))
        });
        let reads_only = [
            figure(&every_core, lock, "mops"),
            Some(1e3 / model.nanos_per_read(cores())),
            Some(1e3 / read),
        ];
        let figures = [Some(model.read)]
            .into_iter()
            .chain(costs)
            .chain(reads_only)
            .chain(with_writes);
        table.push([lock.to_string()].into_iter().chain(figures.map(number)));
    }
    let note = format!(
        "Not a measurement. Million operations a second from a model whose inputs are measured: the \
         overlapping counts above, the times in this table, and {} ns to move a cache line. A read \
         takes the larger of (read + shared writes × move) ÷ cores and busiest line × move. A write \
         stops everyone for its own time plus one move for each line that readers write. The model \
         charges a move for every shared write, though a core often makes several while it has the \
         line, so it understates locks that share lines: compare the two columns for this machine. \
         It leaves out queueing, parking, interrupts from `membarrier`, the reads that `Adaptive` \
         makes on its counter after a write, and slower links between sockets.",
        number(transfer)
    );
    bench.report.table(
        "projection",
        &format!("Projection to {PROJECTED_CORES} cores"),
        &note,
        &table,
    );
}
