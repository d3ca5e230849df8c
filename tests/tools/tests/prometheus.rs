//! What a parser that follows the OpenMetrics grammar makes of the metrics.

use std::time::Duration;

use herdless::{Mutex, Options, RwLock};
use openmetrics_parser::OpenMetricsValue::{Counter, Gauge, Histogram};
use openmetrics_parser::openmetrics::parse_openmetrics;
use prometheus_client::encoding::{prometheus_text, text};
use prometheus_client::registry::Registry;

const NAME: &str = "say \"hi\"\nto C:\\";

#[test]
fn locks_that_share_an_awkward_name_give_one_series_each_which_outlasts_them() {
    let mut registry = Registry::default();
    registry.register_collector(herdless::diagnostics::prometheus_collector());
    let options = Options::new().name(NAME);
    for _ in 0..3 {
        let lock = RwLock::with_options((), options);
        let _reader = lock.read_blocking();
        assert!(
            lock.write()
                .wait_timeout(Duration::from_millis(2))
                .is_none()
        );
        drop(Mutex::with_options((), options).lock_blocking());
    }

    let mut text = String::new();
    text::encode(&mut text, &registry).unwrap();
    // `cargo test -- --nocapture` shows the older text format too, which `promtool` reads.
    let mut older = String::new();
    prometheus_text::encode(&mut older, &registry).unwrap();
    print!("{older}");
    // It rejects a series that comes twice, and a histogram whose buckets do not add up.
    let metrics = parse_openmetrics(&text).unwrap();
    let figure = |name: &str, kind, access| {
        let family = &metrics.families[name];
        let mut samples = family.iter_samples().filter(|sample| {
            let labels = sample.get_labelset().unwrap();
            ["class", "kind", "access"].map(|it| labels.get_label_value(it).unwrap())
                == [NAME, kind, access]
        });
        match &samples.next().unwrap().value {
            Counter(counter) => counter.value.as_f64(),
            Gauge(gauge) => gauge.as_f64(),
            Histogram(times) => times.sum.unwrap().as_f64(),
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(figure("herdless_acquisitions", "RwLock", "shared"), 3.0);
    assert_eq!(figure("herdless_acquisitions", "RwLock", "exclusive"), 0.0);
    assert_eq!(figure("herdless_acquisitions", "Mutex", "exclusive"), 3.0);
    assert_eq!(figure("herdless_contended", "RwLock", "shared"), 0.0);
    assert_eq!(figure("herdless_waiters", "RwLock", "exclusive"), 0.0);
    assert!(figure("herdless_wait_seconds", "RwLock", "exclusive") > 0.0);
    assert!(figure("herdless_hold_seconds", "RwLock", "shared") >= 0.006);
}
