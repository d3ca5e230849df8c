//! The time of one write after a run of reads, while many idle threads have read the lock.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::{emit, leak};
use crate::cell::Cell;
use crate::subjects::{BlockingJob, BlockingLock};

/// Enough reads for a thread to take a row of the slot table.
const READS_TO_REGISTER: usize = 10_000;

pub struct WriteCost;

impl BlockingJob for WriteCost {
    fn run<L: BlockingLock>(cell: &Cell) {
        let lock = leak(L::create(cell));
        let (registered, wait) = mpsc::channel();
        for _ in 1..cell.actors {
            let registered = registered.clone();
            // The thread keeps its row until the process ends.
            thread::spawn(move || {
                lock.read_repeatedly(READS_TO_REGISTER);
                registered.send(()).expect("the main thread waits");
                loop {
                    thread::park();
                }
            });
            wait.recv().expect("the thread reports");
        }
        lock.read_repeatedly(READS_TO_REGISTER);
        // Registering for `membarrier` goes on in the background.
        thread::sleep(Duration::from_millis(30));

        let reads = (100.0 / cell.write_percent).round() as usize - 1;
        let end = Instant::now() + Duration::from_millis(cell.millis);
        let (mut writes, mut clocks) = (Vec::new(), Vec::new());
        while writes.is_empty() || Instant::now() < end {
            lock.read_repeatedly(reads);
            let (first, second) = (Instant::now(), Instant::now());
            lock.finish_write(lock.wait_write());
            writes.push(second.elapsed());
            clocks.push(second - first);
        }
        emit(
            "nanos",
            (trimmed_mean(writes) - trimmed_mean(clocks)).max(0.0),
        );
    }
}

/// In nanoseconds, without the slowest thousandth, where interrupts land. A median would be no
/// finer than the clock's tick.
fn trimmed_mean(mut times: Vec<Duration>) -> f64 {
    times.sort_unstable();
    times.truncate(times.len() - times.len() / 1000);
    times.iter().sum::<Duration>().as_nanos() as f64 / times.len() as f64
}
