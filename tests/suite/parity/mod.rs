//! Code written for `tokio::sync` compiles against this crate, and sees the same things.

/// Compiles `$body` against tokio's locks and against these, and compares what it passes to `see!`.
macro_rules! same_as_tokio {
    ($body:block) => {{
        let _watchdog = $crate::support::watchdog();
        let theirs = $crate::parity::transcript(|| {
            use tokio::sync::*;
            #[allow(unused_imports, reason = "few bodies poll a semaphore")]
            use tokio_util::sync::PollSemaphore;
            $body
        });
        let ours = $crate::parity::transcript(|| {
            use herdless::*;
            $body
        });
        $crate::parity::compare(&theirs, &ours);
    }};
}

/// Notes the `Debug` output of each expression.
macro_rules! see {
    ($($value:expr),+ $(,)?) => {{$(
        let line = format!("{} = {:?}", stringify!($value), $value);
        $crate::parity::note(line);
    )+}};
}

/// Notes the `Debug` and `Display` output of a guard, with flags that must reach the value.
macro_rules! see_guard {
    ($guard:expr) => {
        see!(format!("{0:?} {0:#?} {0} {0:>6}", $guard))
    };
}

mod mutex;
mod poll_semaphore;
mod rwlock;
mod semaphore;
#[cfg(all(
    target_pointer_width = "64",
    target_os = "linux",
    not(feature = "diagnostics")
))]
mod sizes;
#[cfg(feature = "sync")]
mod sync_module;
mod traits;

use std::cell::RefCell;

thread_local!(static SEEN: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

fn note(line: String) {
    SEEN.with_borrow_mut(|seen| seen.push(line));
}

fn transcript(body: impl FnOnce()) -> Vec<String> {
    body();
    SEEN.take()
}

#[track_caller]
fn compare(theirs: &[String], ours: &[String]) {
    let differences = theirs
        .iter()
        .zip(ours)
        .filter(|(theirs, ours)| theirs != ours);
    let report =
        differences.map(|(theirs, ours)| format!("\n   tokio: {theirs}\nherdless: {ours}"));
    let report = String::from_iter(report);
    assert!(report.is_empty(), "{report}");
    assert_eq!(theirs.len(), ours.len());
    assert!(!ours.is_empty(), "the body saw nothing");
}
