//! What the watchdog reports. No result depends on how soon it does.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use herdless::diagnostics::{Report, Status, Watchdog, deadlocks, watchdog};
use herdless::{Mutex, Options, Policy};

use crate::support::{Log, Task, until};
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
    assert_eq!(output.statuses(&mutex).len(), 302);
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
