//! What snapshots and reports serialize as.

use std::time::Duration;

use herdless::diagnostics::{Report, contention, totals_by_class, watchdog};
use herdless::{Options, Semaphore};
use serde_json::{json, to_value};

use crate::support::Log;
use crate::{alone, id};

#[test]
fn reports_have_their_figures_as_numbers() {
    let (_alone, name) = (alone(), "in \"JSON\"");
    let pool = Semaphore::with_options(2, Options::new().name(name));
    pool.set_label("acme");
    let holder = pool.try_acquire_many(2).unwrap();
    let _waiter = Log::default().queue(1, pool.acquire());

    let snapshot = pool.snapshot();
    let (value, record) = (to_value(&snapshot).unwrap(), &snapshot.records()[0]);
    assert_eq!(
        (&value["holders"], &value["policy"]),
        (&json!(2), &json!("fair"))
    );
    assert_eq!(value["totals"]["acquisitions"], 1);
    let made_at = record.lock().location().to_string();
    let thread = std::thread::current();
    let expected = json!({
        "lock": { "id": id(pool.snapshot()), "kind": "Semaphore", "name": name, "location": made_at },
        "lock_label": "acme",
        "status": "Holding",
        "access": "Permits",
        "permits": 2,
        "location": record.location().to_string(),
        "actor": { "task": null, "thread": format!("{:?}", thread.id()), "name": thread.name() },
        "span": null,
        "age_seconds": record.age().as_secs_f64(),
    });
    assert_eq!(value["records"][0], expected);

    let watchdog = watchdog(Duration::ZERO);
    let reports = std::iter::from_fn(|| watchdog.next_report_blocking(Duration::MAX));
    let mut reports = (reports.filter(|it| it.to_string().contains("JSON")))
        .map(|report: Report| to_value(report).unwrap());
    assert_eq!(reports.nth(1).unwrap()["Overdue"]["holder"]["permits"], 2);
    assert_eq!(
        reports.next().unwrap()["Deadlock"]["records"][1]["status"],
        "Waiting"
    );
    watchdog.stop();

    drop(holder);
    let site = (contention().into_iter()).find(|it| it.lock_name() == Some(name));
    assert_eq!(to_value(site).unwrap()["holds"], 1);
    let class = to_value(totals_by_class().iter().find(|it| it.class() == name)).unwrap();
    assert_eq!(
        (&class["contended"], &class["waits"]["count"]),
        (&json!(1), &json!(1))
    );
    assert_eq!(class["waits"]["buckets"][13], json!([null, 0]));
}
