//! The measurements. Each runs in a process of its own, and prints named figures for the runner.

mod budgets;
mod cpu;
mod executor;
mod idle_cpu;
mod open;
mod process;
mod queue;
mod releaser;
mod service;
mod tight;
mod waits;
mod wakeups;
mod window;

use std::panic;
use std::time::Duration;

use crate::adapters::{asynchronous, blocking};
use crate::contender::Contender;
use crate::load::{Case, Kind};
pub use executor::CAN_DISABLE_LIFO;
pub use idle_cpu::IDLE_WAITS;
pub use open::{STALL_MILLIS, stall_series};
pub use queue::QUEUE_OPERATIONS;
pub use service::nanos_per_step;

pub fn run(case: &Case) {
    // A panic in one task or thread would otherwise leave the others waiting for its lock.
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        print(info);
        std::process::exit(1);
    }));
    // The registration happens once in a process, and has a measurement of its own.
    if case.load.kind != Kind::FirstReads {
        herdless::register_membarrier();
    }
    let measure = match case.load.kind {
        Kind::RwlockService => asynchronous::on_rwlock::<_, service::SharedMap>,
        Kind::MutexService => asynchronous::on_mutex::<_, service::SharedMap>,
        Kind::SemaphoreService => asynchronous::on_semaphore::<_, service::SharedMap>,
        Kind::FreshMutex => asynchronous::on_mutex::<_, service::FreshMutex>,
        Kind::Tasks | Kind::YieldingTasks => asynchronous::on_rwlock::<_, tight::Tight>,
        Kind::Threads => blocking::on_rwlock::<_, tight::Tight>,
        Kind::TaskWaits => asynchronous::on_rwlock::<_, waits::Waits>,
        Kind::ThreadWaits => blocking::on_rwlock::<_, waits::Waits>,
        Kind::Queue if case.lock == Contender::Tokio => queue::run::<tokio::sync::RwLock<()>>,
        Kind::Queue => queue::run::<herdless::RwLock<()>>,
        Kind::IdleCpu => idle_cpu::run,
        Kind::FirstReads => process::first_reads,
        Kind::Releaser => releaser::run,
        Kind::Burst => process::burst,
        Kind::Arrivals | Kind::Stall | Kind::Bystander => asynchronous::on_mutex::<_, open::Open>,
        Kind::Job | Kind::JobOnOneCore => blocking::on_rwlock::<_, budgets::Job>,
        Kind::Shards => asynchronous::on_mutex::<_, budgets::Shards>,
        Kind::Timer => asynchronous::on_mutex::<_, budgets::Timer>,
        Kind::Drain if case.lock == Contender::Tokio => budgets::drain::<tokio::sync::RwLock<()>>,
        Kind::Drain => budgets::drain::<herdless::RwLock<()>>,
    };
    measure(case);
}

fn emit(figure: &str, value: f64) {
    println!("{figure}={value}");
}

/// Reports a quantile of `times` in microseconds, if there are any.
fn emit_quantile(figure: &str, times: impl IntoIterator<Item = Duration>, quantile: f64) {
    let mut times = Vec::from_iter(times);
    if let Some(last) = times.len().checked_sub(1) {
        let (_, time, _) = times.select_nth_unstable((last as f64 * quantile).round() as usize);
        emit(figure, time.as_secs_f64() * 1e6);
    }
}

/// Places a value at the start of cache lines that hold nothing else.
fn leak<T>(value: T) -> &'static T {
    Box::leak::<'static>(Box::new(crossbeam_utils::CachePadded::new(value)))
}
