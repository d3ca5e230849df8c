//! What the watchdog reports. No result depends on how soon it does.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use herdless::diagnostics::{Access, Report, Status, Watchdog, deadlocks, watchdog};
use herdless::{Condvar, Mutex, Options, Policy};

use crate::support::{Log, Task, scaled, until};
use crate::{alone, elsewhere, id};

/// The subscriber's output. Writing to it uses locks and reports, as a subscriber may.
#[derive(Clone, Default)]
struct Output(Arc<Mutex<String>>);

impl io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        drop((Mutex::new(()).lock_blocking(), deadlocks()));
        *self.0.lock_blocking() += &String::from_utf8_lossy(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Output {
    fn watch(threshold: Duration) -> (Self, Watchdog) {
        let output = Self::default();
        let writer = output.clone();
        let subscriber = tracing_subscriber::fmt().with_writer(move || writer.clone());
        let start = || watchdog(threshold);
        (
            output,
            tracing::subscriber::with_default(subscriber.finish(), start),
        )
    }

    fn events(&self, mutex: &Mutex<()>) -> Vec<String> {
        let field = format!("lock={}", mutex.snapshot().totals().lock());
        let text = self.0.lock_blocking();
        Vec::from_iter(
            text.lines()
                .filter(|line| line.contains(&field))
                .map(String::from),
        )
    }

    /// Waits until the watchdog has made a whole round, and returns the statuses reported so far.
    fn statuses(&self, mutex: &Mutex<()>) -> Vec<String> {
        // The round that sees one marker may have begun before it, or end after the next.
        for marker in [(); 5].map(Mutex::new) {
            let _held = marker.lock_blocking();
            until(|| !self.events(&marker).is_empty());
        }
        let status =
            |event: &String| Some(event.split_once("status=")?.1.split(' ').next()?.into());
        Vec::from_iter(self.events(mutex).iter().filter_map(status))
    }
}

#[test]
fn each_hold_wait_and_unpolled_grant_is_reported_once_while_it_lasts() {
    let _alone = alone();
    let (output, watchdog) = Output::watch(Duration::ZERO);
    let mutex = Mutex::with_options((), Options::new().name("watched"));
    let (holder, line) = (mutex.lock_blocking(), line!());
    let waiter = Log::default().queue(1, mutex.lock());
    assert_eq!(output.statuses(&mutex), ["Holding", "Waiting"]);
    let events = output.events(&mutex);
    let (_, named_holder) = events[1].split_once("holder=").unwrap();
    assert!(
        named_holder.contains(&format!("{}:{line}:", file!())),
        "{named_holder}"
    );
    assert!(events[0].contains("WARN herdless:") && !events[0].contains("holder="));

    drop(holder);
    assert_eq!(output.statuses(&mutex)[2..], ["Granted"]);
    let _guard = waiter.finish();
    assert_eq!(output.statuses(&mutex)[3..], ["Holding"]);
    watchdog.stop();
}

#[test]
fn a_wait_is_not_reported_again_after_a_lost_race() {
    let _alone = alone();
    let (output, watchdog) = Output::watch(Duration::ZERO);
    let mutex = Mutex::with_policy((), Policy::Barging);
    let holder = mutex.lock_blocking();
    let mut waiter = Log::default().queue(1, mutex.lock());
    assert_eq!(output.statuses(&mutex), ["Holding", "Waiting"]);
    drop(holder);
    assert_eq!(output.statuses(&mutex)[2..], ["Woken"]);
    let _newcomer = mutex.lock_blocking();
    waiter.assert_pending();
    assert_eq!(output.statuses(&mutex)[3..], ["Holding"]);
    watchdog.stop();
}

#[test]
fn nothing_is_reported_before_the_threshold() {
    let _alone = alone();
    let threshold = Duration::from_millis(40);
    let (patient, never) = Output::watch(Duration::MAX);
    let (output, watchdog) = Output::watch(threshold);
    let (mutex, start) = (Mutex::new(()), Instant::now());
    let _held = mutex.lock_blocking();
    until(|| !output.events(&mutex).is_empty());
    assert!(start.elapsed() >= threshold);
    watchdog.stop();
    never.stop();
    assert_eq!(*patient.0.lock_blocking(), "");
}

/// Skips the reports about the locks of other tests.
fn next_about(watchdog: &Watchdog, mutex: &Mutex<()>) -> Report {
    let reports = std::iter::from_fn(|| watchdog.next_report_blocking(Duration::MAX));
    let is_ours = |report: &Report| match report {
        Report::Overdue { record, .. } => record.lock().id() == id(mutex.snapshot()),
        Report::Deadlock(cycle) => cycle.records()[0].lock().id() == id(mutex.snapshot()),
        _ => false,
    };
    reports.into_iter().find(is_ours).unwrap()
}

#[test]
fn a_thread_receives_each_report_and_a_deadlock_is_reported_once() {
    let _alone = alone();
    let (mutex, log) = (Mutex::new(()), Log::default());
    let _held = mutex.lock_blocking();
    let _stuck = log.queue(1, mutex.lock());
    let (output, watchdog) = Output::watch(Duration::ZERO);
    let next = || next_about(&watchdog, &mutex);
    assert!(matches!(next(), Report::Overdue { holder: None, .. }));
    let Report::Overdue { record, holder, .. } = next() else {
        panic!("the wait was not reported");
    };
    assert_eq!(
        (record.status(), holder.unwrap().status()),
        (Status::Waiting, Status::Holding)
    );
    assert!(matches!(next(), Report::Deadlock(_)));

    let _behind = elsewhere(|| log.queue(2, mutex.lock()));
    assert_eq!(output.statuses(&mutex).len(), 3);
    let ours = format!("has held {}", mutex.snapshot().totals().lock());
    let text = output.0.lock_blocking().clone();
    let is_ours = |event: &&str| event.contains("deadlock=true") && event.contains(&ours);
    assert_eq!(text.split("WARN").filter(is_ours).count(), 1, "{text}");
    watchdog.stop();
}

#[test]
fn a_task_is_woken_for_a_report_and_a_cancelled_wait_loses_none() {
    let _alone = alone();
    let watchdog = watchdog(Duration::ZERO);
    let (mutex, log) = (Mutex::new(()), Log::default());
    // Other tests cause reports too.
    let waiting = std::iter::repeat_with(|| Task::new(watchdog.next_report(), log.waker(1)))
        .find_map(|mut task| task.poll().is_none().then_some(task));
    let _held = mutex.lock_blocking();
    until(|| !log.take().is_empty());
    drop(waiting);
    let ours = format!("has held {}", mutex.snapshot().totals().lock());
    while !(smol::block_on(watchdog.next_report()).unwrap().to_string()).contains(&ours) {}
    watchdog.stop();
}

#[test]
fn a_wait_for_a_report_ends_at_its_timeout() {
    let (watchdog, start) = (watchdog(Duration::MAX), Instant::now());
    for timeout in [Duration::ZERO, Duration::from_millis(3)] {
        assert!(watchdog.next_report_blocking(timeout).is_none());
        assert!(start.elapsed() >= timeout);
    }
    watchdog.stop();
}

#[test]
fn unread_reports_are_bounded_and_a_deadlock_outlasts_the_waits_behind_it() {
    let _alone = alone();
    let (mutex, log) = (Mutex::new(()), Log::default());
    let _stuck = (mutex.lock_blocking(), log.queue(1, mutex.lock()));
    let (output, watchdog) = Output::watch(Duration::ZERO);
    output.statuses(&mutex);
    let behind = elsewhere(|| log.queue_many(300, || mutex.lock()));
    output.statuses(&mutex);
    assert!(matches!(next_about(&watchdog, &mutex), Report::Deadlock(_)));
    drop(behind);
    watchdog.stop();
}

#[test]
fn a_subscriber_that_panics_releases_those_who_wait_for_a_report() {
    let _alone = alone();
    let panic = || -> io::Sink { std::panic::resume_unwind(Box::new(())) };
    let subscriber = tracing_subscriber::fmt().with_writer(panic).finish();
    let watchdog = tracing::subscriber::with_default(subscriber, || watchdog(Duration::ZERO));
    let mutex = Mutex::new(());
    let _held = mutex.lock_blocking();
    assert!(smol::block_on(watchdog.next_report()).is_none());
    watchdog.stop();
}

#[test]
fn a_deadlock_with_a_crowd_behind_it_is_logged_first_and_in_under_ten_lines() {
    let (_alone, crowd, log) = (alone(), scaled(20_000), Log::default());
    let [a, b] = [(); 2].map(|()| Mutex::with_options((), Options::new().name("crowded")));
    let _first = a.lock_blocking();
    let _second = elsewhere(|| (b.lock_blocking(), log.queue(1, a.lock())));
    let _closing = log.queue(2, b.lock());
    let _behind = elsewhere(|| log.queue_many(crowd, || a.lock()));
    let (output, watchdog) = Output::watch(Duration::ZERO);
    assert_eq!(output.statuses(&a), ["Holding", "Waiting"]);
    watchdog.stop();
    let text = output.0.lock_blocking().clone();
    let ours = |event: &&str| event.contains("crowded");
    let events = Vec::from_iter(text.split("WARN").filter(ours));
    assert_eq!(events.len(), 4, "{events:#?}");
    assert!(events[0].contains("deadlock=true"));
    assert!(events[1..3].iter().all(|it| it.contains("status=Holding")));
    assert!(
        events[3].contains(&format!("count={crowd} ")),
        "{}",
        events[3]
    );
    assert_eq!(text.lines().filter(ours).count(), 7);
}

#[test]
fn a_queue_is_logged_again_when_it_has_doubled_and_not_for_each_newcomer() {
    let _alone = alone();
    let (mutex, log) = (Mutex::new(()), Log::default());
    let queue = |count| elsewhere(|| log.queue_many(count, || mutex.lock()));
    let _first = (mutex.lock_blocking(), queue(4));
    let (output, watchdog) = Output::watch(Duration::ZERO);
    assert_eq!(output.statuses(&mutex).len(), 2);
    let _few = queue(3);
    assert_eq!(output.statuses(&mutex).len(), 2);
    let _one_more = queue(1);
    assert_eq!(output.statuses(&mutex).len(), 3);
    assert!(output.events(&mutex)[2].contains("count=8 "));
    watchdog.stop();
}

#[test]
fn a_lock_that_is_not_watched_is_reported_only_in_a_deadlock() {
    let _alone = alone();
    let (mutex, log) = (
        Mutex::with_options((), Options::new().watched(false)),
        Log::default(),
    );
    let _by_design = (
        mutex.lock_blocking(),
        elsewhere(|| log.queue(1, mutex.lock())),
    );
    let (output, watchdog) = Output::watch(Duration::ZERO);
    assert!(output.statuses(&mutex).is_empty());
    let _stuck = log.queue(2, mutex.lock());
    assert!(matches!(next_about(&watchdog, &mutex), Report::Deadlock(_)));
    watchdog.stop();
}

#[test]
fn a_wait_on_a_condvar_is_reported_with_its_call_until_it_ends() {
    let _alone = alone();
    let (mutex, changed) = (
        Mutex::new(()),
        Condvar::with_options(Options::new().name("awaited")),
    );
    let guard = mutex.lock_blocking();
    let (wait, line) = (changed.wait_while(guard, |()| true), line!());
    let waiter = Log::default().queue(1, wait);
    let watchdog = watchdog(Duration::ZERO);
    let record = loop {
        match watchdog.next_report_blocking(Duration::MAX).unwrap() {
            Report::Overdue { record, .. } if record.lock().name() == Some("awaited") => {
                break record;
            }
            _ => {}
        }
    };
    assert_eq!(
        (record.status(), record.access()),
        (Status::Waiting, Access::Notification)
    );
    assert_eq!(record.location().line(), line);
    watchdog.stop();

    drop(waiter);
    let (output, watchdog) = Output::watch(Duration::ZERO);
    output.statuses(&mutex);
    assert!(!output.0.lock_blocking().contains("awaited"));
    watchdog.stop();
}

#[test]
fn an_event_has_numbers_as_numbers_and_is_in_the_span_of_its_request() {
    let (_alone, output) = (alone(), Output::default());
    let writer = output.clone();
    let subscriber = tracing_subscriber::fmt()
        .json()
        .with_writer(move || writer.clone());
    tracing::subscriber::with_default(subscriber.finish(), || {
        let pool = herdless::Semaphore::new(3);
        pool.set_label("numbered");
        let _held = tracing::info_span!("request", user = 7).in_scope(|| pool.try_acquire_many(2));
        let watchdog = watchdog(Duration::ZERO);
        until(|| output.0.lock_blocking().contains("numbered"));
        watchdog.stop();
        let text = output.0.lock_blocking().clone();
        let line = text.lines().find(|line| line.contains("numbered")).unwrap();
        let event: serde_json::Value = serde_json::from_str(line).unwrap();
        assert_eq!(event["span"]["user"], 7);
        let fields = &event["fields"];
        assert_eq!(fields["lock_id"], id(pool.snapshot()));
        assert_eq!(
            (fields["count"].as_u64(), fields["permits"].as_u64()),
            (Some(1), Some(2))
        );
        assert!(fields["age_seconds"].is_f64() && fields["lock_label"] == "numbered");
    });
}
