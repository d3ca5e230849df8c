//! Gets stuck in four ways, prints what the `diagnostics` feature says about each, and exits.
//!
//! ```sh
//! cargo run --example find_deadlock --features diagnostics
//! ```

use std::pin::pin;
use std::sync::LazyLock;
use std::time::Duration;

use herdless::diagnostics::{deadlocks, watchdog};
use herdless::{Mutex, Options, RwLock};
use tokio::sync::Barrier;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

static ACCOUNTS: Mutex<()> = Mutex::with_options((), Options::new().name("accounts"));
static AUDIT: Mutex<()> = Mutex::with_options((), Options::new().name("audit"));
static ROUTES: RwLock<()> = RwLock::with_options((), Options::new().name("routes"));

const TICK: Duration = Duration::from_millis(10);

#[tokio::main]
async fn main() {
    println!("== Two locks taken in opposite orders");
    report(opposite_orders()).await;

    println!("\n== A write under one's own read");
    report(write_under_read()).await;

    println!("\n== A second read behind a queued writer");
    report(second_read()).await;

    println!("\n== A future that was granted the lock and is not polled");
    let _tasks = unpolled_grant().await;
    println!("{}\n\nThe watchdog says:", ACCOUNTS.snapshot());
    tracing_subscriber::fmt().without_time().init();
    let watchdog = watchdog(10 * TICK);
    sleep(30 * TICK).await;
    watchdog.stop();
}

/// Waits for the tasks to deadlock, prints the report, and cancels them.
async fn report(mut tasks: JoinSet<()>) {
    let stuck = async {
        while deadlocks().is_empty() {
            sleep(TICK).await;
        }
    };
    timeout(1000 * TICK, stuck)
        .await
        .expect("no deadlock was found");
    for deadlock in deadlocks() {
        println!("{deadlock}");
    }
    tasks.shutdown().await;
}

fn opposite_orders() -> JoinSet<()> {
    static BOTH_HOLD: LazyLock<Barrier> = LazyLock::new(|| Barrier::new(2));
    let mut tasks = JoinSet::new();
    tasks.spawn(async {
        let _accounts = ACCOUNTS.lock().await;
        BOTH_HOLD.wait().await;
        let _audit = AUDIT.lock().await;
    });
    tasks.spawn(async {
        let _audit = AUDIT.lock().await;
        BOTH_HOLD.wait().await;
        let _accounts = ACCOUNTS.lock().await;
    });
    tasks
}

fn write_under_read() -> JoinSet<()> {
    JoinSet::from_iter([async {
        let _looked_up = ROUTES.read().await;
        let _updated = ROUTES.write().await;
    }])
}

fn second_read() -> JoinSet<()> {
    JoinSet::from_iter([async {
        let _outer = ROUTES.read().await;
        std::thread::spawn(|| drop(ROUTES.write_blocking()));
        while ROUTES.snapshot().waiting_writers() == 0 {
            sleep(TICK).await;
        }
        let _inner = ROUTES.read().await;
    }])
}

/// A task keeps the losing branch of a `select!`, and goes on to wait for something else.
async fn unpolled_grant() -> JoinSet<()> {
    let holder = ACCOUNTS.lock().await;
    let (moved_on, has_moved_on) = tokio::sync::oneshot::channel();
    let mut tasks = JoinSet::new();
    tasks.spawn(async {
        let mut request = pin!(ACCOUNTS.lock());
        tokio::select! {
            biased;
            _accounts = &mut request => {}
            () = sleep(TICK) => moved_on.send(()).unwrap(),
        }
        std::future::pending().await
    });
    has_moved_on.await.unwrap();
    drop(holder);
    tasks.spawn(async { drop(ACCOUNTS.lock().await) });
    while ACCOUNTS.snapshot().waiting_writers() == 0 {
        sleep(TICK).await;
    }
    tasks
}
