//! Publishes the totals by class through `prometheus-client`.

use std::fmt;
use std::time::Duration;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, MetricEncoder, NoLabelSet};
use prometheus_client::metrics::MetricType::{self, Counter, Gauge};

use super::classes::{ClassTotals, totals_by_class};
use super::histogram::Histogram;

/// Returns a collector of [`totals_by_class`], for a registry of `prometheus-client` 0.26.
///
/// Each series has the labels `class`, `kind` and `access`, which is `shared` or `exclusive`.
///
/// | Metric | Type |
/// |---|---|
/// | `herdless_acquisitions_total`, `herdless_contended_total` | counter |
/// | `herdless_wait_seconds`, `herdless_hold_seconds` | histogram |
/// | `herdless_waiters` | gauge |
///
/// # Examples
///
/// ```
/// use prometheus_client::encoding::text::encode;
/// use prometheus_client::registry::Registry;
///
/// let mut registry = Registry::default();
/// registry.register_collector(herdless::diagnostics::prometheus_collector());
///
/// drop(herdless::Mutex::new(()).lock_blocking());
///
/// // In the `/metrics` route:
/// let mut body = String::new();
/// encode(&mut body, &registry).unwrap();
/// assert!(body.contains("herdless_acquisitions_total{"));
/// ```
pub fn prometheus_collector() -> Box<dyn Collector> {
    Box::new(Classes)
}

#[derive(Debug)]
struct Classes;

type Encode = fn(&ClassTotals, &mut MetricEncoder<'_>) -> fmt::Result;

const METRICS: [(&str, &str, MetricType, Encode); 5] = [
    (
        "herdless_acquisitions",
        "Requests that were granted.",
        Counter,
        |row, to| to.encode_counter::<NoLabelSet, _, u64>(&row.acquisitions(), None),
    ),
    (
        "herdless_contended",
        "Requests that were granted after they had queued.",
        Counter,
        |row, to| to.encode_counter::<NoLabelSet, _, u64>(&row.contended(), None),
    ),
    (
        "herdless_wait_seconds",
        "Time from queueing to the grant, or to giving up.",
        MetricType::Histogram,
        |row, to| encode_histogram(row.waits(), to),
    ),
    (
        "herdless_hold_seconds",
        "Time from the grant to the release.",
        MetricType::Histogram,
        |row, to| encode_histogram(row.holds(), to),
    ),
    (
        "herdless_waiters",
        "Requests that are in a queue.",
        Gauge,
        |row, to| to.encode_gauge(&(row.waiters() as i64)),
    ),
];

impl Collector for Classes {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let rows = totals_by_class();
        for (name, help, metric_type, encode) in METRICS {
            let mut family = encoder.encode_descriptor(name, help, None, metric_type)?;
            for row in &rows {
                let access = if row.is_exclusive() {
                    "exclusive"
                } else {
                    "shared"
                };
                let labels = [
                    ("class", row.class()),
                    ("kind", row.kind()),
                    ("access", access),
                ];
                encode(row, &mut family.encode_family(&labels)?)?;
            }
        }
        Ok(())
    }
}

fn encode_histogram(times: &Histogram, to: &mut MetricEncoder<'_>) -> fmt::Result {
    let buckets = Vec::from_iter(times.buckets().map(|(bound, count)| match bound {
        Duration::MAX => (f64::INFINITY, count),
        _ => (bound.as_secs_f64(), count),
    }));
    to.encode_histogram::<NoLabelSet>(times.sum().as_secs_f64(), times.count(), &buckets, None)
}
