//! What tokio-console is told of the locks.

mod client;

use std::io;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use futures::FutureExt;
use herdless::{Mutex, Options, Policy, RwLock, Semaphore};
use tokio::task::JoinHandle;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::prelude::*;

use client::{Heard, Row};

static HEARD: LazyLock<Arc<std::sync::Mutex<Heard>>> = LazyLock::new(|| {
    let builder = console_subscriber::ConsoleLayer::builder();
    let (console, server) = builder.publish_interval(Duration::from_millis(10)).build();
    // A subscriber may itself make and use locks while it is told of one.
    let writer = || {
        drop(Mutex::new(()).lock_blocking());
        io::sink()
    };
    let log = tracing_subscriber::fmt::layer().with_writer(writer);
    let is_about_resources = filter_fn(|it| it.target().starts_with("runtime::resource"));
    tracing_subscriber::registry()
        .with(console)
        .with(herdless::diagnostics::task_names())
        .with(log.with_filter(is_about_resources))
        .init();
    client::listen(server)
});

/// Waits until the row of the lock that was made on `line` is as `wanted`, and returns it.
async fn row(line: u32, wanted: impl Fn(&Row) -> bool) -> Row {
    let start = Instant::now();
    loop {
        match HEARD.lock().unwrap().row(file!(), line) {
            Some(row) if wanted(&row) => return row,
            row => assert!(start.elapsed() < Duration::from_secs(60), "{row:#?}"),
        }
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

fn has(row: &Row, name: &str, text: &str) -> bool {
    row.attributes.get(name).is_some_and(|it| it == text)
}

fn spawn<T: Send + 'static>(
    name: &str,
    task: impl Future<Output = T> + Send + 'static,
) -> JoinHandle<T> {
    tokio::task::Builder::new().name(name).spawn(task).unwrap()
}

fn waits(row: &Row) -> Vec<(&str, &str)> {
    Vec::from_iter(row.waits.iter().map(|(method, task)| (&**method, &**task)))
}

#[tokio::test(flavor = "multi_thread")]
async fn a_static_lock_shows_its_name_policy_holder_and_waiting_tasks() {
    LazyLock::force(&HEARD);
    const OPTIONS: Options = Options::new().name("routes").policy(Policy::PhaseFair);
    static ROUTES: RwLock<()> = RwLock::with_options((), OPTIONS);
    let made = line!() - 1;
    ROUTES.set_label("eu");
    let (write, line) = (ROUTES.write(), line!());
    let (release, released) = std::sync::mpsc::channel::<()>();
    let holder = spawn("reload", async move {
        let _guard = write.await;
        tokio::task::block_in_place(|| released.recv().unwrap_err());
    });
    while ROUTES.snapshot().holders() == 0 {
        tokio::task::yield_now().await;
    }
    let reader = spawn("get", async { drop(ROUTES.read().await) });
    let writer = spawn("put", async { drop(ROUTES.write().await) });

    let text = format!(
        "task {} \"reload\": write at {}:{line}:33",
        holder.id(),
        file!()
    );
    let busy = row(made, |it| {
        it.waits.len() == 2 && has(it, "waiters", "2") && has(it, "holder", &text)
    })
    .await;
    assert_eq!(busy.concrete_type, "RwLock");
    assert_eq!(
        waits(&busy),
        [("RwLock::read", "get"), ("RwLock::write", "put")]
    );
    assert!(
        has(&busy, "name", "routes") && has(&busy, "label", "eu"),
        "{busy:#?}"
    );
    assert!(has(&busy, "policy", "phase-fair"), "{busy:#?}");
    assert_eq!(
        ROUTES.snapshot().records()[0].actor().name(),
        Some("reload")
    );

    drop(release);
    tokio::try_join!(holder, reader, writer).unwrap();
    row(made, |it| {
        it.waits.is_empty() && has(it, "waiters", "0") && has(it, "holder", "")
    })
    .await;
}

#[tokio::test]
async fn a_lock_that_nobody_waits_for_is_listed_with_no_operations_until_it_is_dropped() {
    LazyLock::force(&HEARD);
    let (mutex, made) = (Mutex::new(()), line!());
    for _ in 0..100 {
        drop(mutex.lock().await);
    }
    assert_eq!(row(made, |it| !it.is_dropped).await.concrete_type, "Mutex");
    drop(mutex);
    assert_eq!(row(made, |it| it.is_dropped).await.waits_ever, 0);
}

#[tokio::test]
async fn a_grant_that_is_not_polled_shows_as_the_holder_and_a_cancelled_wait_goes_away() {
    LazyLock::force(&HEARD);
    let (pool, made) = (Arc::new(Semaphore::new(1)), line!());
    let first = pool.try_acquire().unwrap();
    let (mut unpolled, line) = (Box::pin(pool.acquire()), line!());
    assert!((&mut unpolled).now_or_never().is_none());
    let behind = spawn("upload", pool.clone().acquire_owned());
    let queued = row(made, |it| has(it, "waiters", "2") && !it.waits.is_empty()).await;
    assert_eq!(waits(&queued), [("Semaphore::acquire", "upload")]);

    drop(first);
    let at = format!("1 permit at {}:{line}:", file!());
    row(made, |it| it.attributes["holder"].contains(&at)).await;
    behind.abort();
    drop(unpolled);
    row(made, |it| it.waits.is_empty() && has(it, "waiters", "0")).await;
}
