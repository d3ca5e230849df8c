//! A stuck service to look at with `tokio-console`. With `--cost`, it times locks instead.
//!
//! Run `cargo run --release --example console` in this package's directory.

use std::time::{Duration, Instant};

use herdless::{Mutex, Options, RwLock};
use tokio::task::{Builder, yield_now};
use tracing_subscriber::prelude::*;

static SESSIONS: Mutex<()> = Mutex::with_options((), Options::new().name("sessions"));
static ROUTES: RwLock<()> = RwLock::with_options((), Options::new().name("routes"));

#[tokio::main]
async fn main() {
    tracing_subscriber::registry()
        .with(console_subscriber::spawn())
        .with(herdless::diagnostics::task_names())
        .init();
    if std::env::args().any(|flag| flag == "--cost") {
        let tasks = tokio::task::LocalSet::new();
        return tasks.run_until(tasks.spawn_local(compare())).await.unwrap();
    }
    let save = Builder::new().name("save").spawn(async {
        let _guards = (ROUTES.read().await, SESSIONS.lock().await);
        for _ in 0..3 {
            let login = async { drop(SESSIONS.lock().await) };
            Builder::new().name("login").spawn(login).unwrap();
        }
        tokio::time::sleep(Duration::from_secs(600)).await;
    });
    save.unwrap().await.unwrap();
}

async fn compare() {
    macro_rules! time {
        ($Mutex:path) => {{
            let mutex = <$Mutex>::new(());
            let hold = async || drop((mutex.lock().await, yield_now().await));
            let free = median(async || drop(mutex.lock().await)).await;
            let queued = median(async || tokio::join!(hold(), hold()).0).await;
            println!(
                "{}: {free:.0?} when free, {queued:.1?} for two that take turns",
                stringify!($Mutex)
            );
        }};
    }
    time!(herdless::Mutex<()>);
    time!(tokio::sync::Mutex<()>);
}

async fn median(step: impl AsyncFn()) -> Duration {
    const STEPS: u32 = 5_000;
    let mut rounds = [Duration::ZERO; 7];
    for round in &mut rounds {
        let start = Instant::now();
        for _ in 0..STEPS {
            step().await;
        }
        *round = start.elapsed() / STEPS;
    }
    rounds.sort();
    rounds[rounds.len() / 2]
}
