//! The measurements. Each runs in a child process and prints named figures for its parent.

mod allocations;
mod idle_cpu;
mod line_transfer;
mod load;
mod probe;
mod queue;
mod shared_lines;
mod sleepers;
mod stage;
mod write_cost;

use std::task::{Context, Poll, Waker};
use std::{panic, pin::Pin, process};

use crossbeam_utils::CachePadded;

use crate::cell::{Cell, Contender, Measure, Wait};
use crate::subjects::{Pair, run_async, run_blocking};
pub use probe::PERCENTILES;
pub use sleepers::{NAP, SECTIONS};

pub fn run(cell: &Cell) {
    // A panic in one task or thread would otherwise leave the others waiting for its lock.
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        print(info);
        process::exit(1);
    }));
    match cell.measure {
        Measure::Throughput | Measure::Waits if cell.wait != Wait::Async => {
            run_blocking::<load::Load>(cell)
        }
        Measure::Throughput | Measure::Waits | Measure::Wakeups => run_async::<load::Load>(cell),
        Measure::Sleepers => run_blocking::<sleepers::Sleepers>(cell),
        Measure::WriteCost => run_blocking::<write_cost::WriteCost>(cell),
        Measure::SharedLines => shared_lines::run(cell),
        Measure::LineTransfer => line_transfer::run(cell),
        Measure::Allocations => run_async::<allocations::Allocations>(cell),
        Measure::Queue if cell.lock == Contender::Tokio => {
            queue::run::<tokio::sync::RwLock<Pair>>(cell)
        }
        Measure::Queue => queue::run::<herdless::RwLock<Pair>>(cell),
        Measure::IdleCpu => idle_cpu::run(cell),
    }
}

fn emit(figure: &str, value: f64) {
    println!("{figure}={value}");
}

/// Places a value at the start of cache lines that hold nothing else.
fn leak<T>(value: T) -> &'static T {
    Box::leak::<'static>(Box::new(CachePadded::new(value)))
}

fn poll_once<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// The output of a future that must not have to wait.
fn granted<F: Future>(future: Pin<&mut F>) -> F::Output {
    match poll_once(future) {
        Poll::Ready(held) => held,
        Poll::Pending => panic!("the lock was not granted"),
    }
}
