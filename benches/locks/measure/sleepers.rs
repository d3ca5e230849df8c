//! Threads whose critical sections sleep, so that only sharing the lock can save time.

use std::sync::{Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use super::emit;
use crate::cell::Cell;
use crate::subjects::{BlockingJob, BlockingLock};

pub const SECTIONS: u32 = 10;
pub const NAP: Duration = Duration::from_millis(1);

pub struct Sleepers;

impl BlockingJob for Sleepers {
    fn run<L: BlockingLock>(cell: &Cell) {
        let lock = L::create(cell);
        let (gate, start) = (Barrier::new(cell.actors), OnceLock::new());
        let work = |writes: bool| {
            gate.wait();
            let start = start.get_or_init(Instant::now);
            for _ in 0..SECTIONS {
                if writes {
                    let held = lock.wait_write();
                    thread::sleep(NAP);
                    lock.finish_write(held);
                } else {
                    let held = lock.wait_read();
                    thread::sleep(NAP);
                    lock.finish_read(held);
                }
            }
            (writes, start.elapsed().as_secs_f64() * 1e3)
        };

        let writers = (cell.actors as f64 * cell.write_percent / 100.0).round() as usize;
        let mut roles: Vec<bool> = (0..cell.actors).map(|index| index < writers).collect();
        fastrand::Rng::with_seed(cell.seed).shuffle(&mut roles);
        let ends: Vec<(bool, f64)> = thread::scope(|scope| {
            let threads: Vec<_> = roles
                .iter()
                .map(|&role| scope.spawn(move || work(role)))
                .collect();
            threads
                .into_iter()
                .map(|thread| thread.join().expect("no thread panics"))
                .collect()
        });

        for (kind, role) in [("reader", false), ("writer", true)] {
            let millis = ends.iter().filter(|end| end.0 == role).map(|end| end.1);
            emit(
                &format!("mean {kind}"),
                millis.clone().sum::<f64>() / millis.clone().count() as f64,
            );
            emit(&format!("last {kind}"), millis.fold(0.0, f64::max));
        }
    }
}
