//! What the watchdog reports. No result depends on how soon it does.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use herdless::diagnostics::{Watchdog, deadlocks, watchdog};
use herdless::{Mutex, Options, Policy};

use crate::alone;
use crate::support::{Log, until};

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
