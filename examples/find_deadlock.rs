//! Gets stuck in four ways, and prints what the `diagnostics` feature says about each. Then it
//! shows a hazard in a run that does not hang, and a table of who makes others wait.
//!
//! ```sh
//! cargo run --example find_deadlock --features diagnostics
//! ```

use std::pin::pin;
use std::sync::LazyLock;
use std::time::Duration;

use herdless::diagnostics::{check_order, contention, deadlocks_older_than, hazards, watchdog};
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
    let mut tasks = unpolled_grant().await;
    println!("{}\n\nThe watchdog says:", ACCOUNTS.snapshot());
    let watchdog = watchdog(5 * TICK);
    for _ in ["the grant", "the wait behind it"] {
        println!("{}", watchdog.next_report().await.unwrap());
    }
    watchdog.stop();
    tasks.shutdown().await;

    println!("\n== A hazard, from a run that does not hang");
    check_order();
    one_order_after_the_other().await;
    println!("{}", hazards().first().expect("no hazard was found"));

    println!("\n== Who makes others wait");
    serve_sessions().await;
    println!("{:>9} {:>6}  {:<9} held at", "waiting", "holds", "lock");
    for site in contention().iter().take(5) {
        let (waiting, lock) = (site.wait_caused(), site.lock_name().unwrap_or("-"));
        println!(
            "{waiting:>9.1?} {:>6}  {lock:<9} {}",
            site.holds(),
            site.location()
        );
    }
}

/// Waits for the tasks to deadlock, prints the report, and cancels them.
async fn report(mut tasks: JoinSet<()>) {
    let stuck = async {
        loop {
            match deadlocks_older_than(2 * TICK).pop() {
                Some(deadlock) => break deadlock,
                None => sleep(TICK).await,
            }
        }
    };
    let deadlock = timeout(1000 * TICK, stuck).await;
    println!("{}", deadlock.expect("no deadlock was found"));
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

/// The second task starts when the first has ended, as two tests of one suite might.
async fn one_order_after_the_other() {
    let pay = tokio::spawn(async {
        let _accounts = ACCOUNTS.lock().await;
        let _audit = AUDIT.lock().await;
    });
    pay.await.unwrap();
    let review = tokio::spawn(async {
        let _audit = AUDIT.lock().await;
        let _accounts = ACCOUNTS.lock().await;
    });
    review.await.unwrap();
}

/// Many requests do the waiting, but the few that save under the lock cause it.
async fn serve_sessions() {
    static SESSIONS: Mutex<u32> = Mutex::with_options(0, Options::new().name("sessions"));
    let requests = (0..100).map(async |request| {
        if request % 25 == 0 {
            let _sessions = SESSIONS.lock().await;
            sleep(TICK).await;
        } else {
            *SESSIONS.lock().await += 1;
        }
    });
    JoinSet::from_iter(requests).join_all().await;
}
