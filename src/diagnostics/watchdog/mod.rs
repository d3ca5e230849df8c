//! A thread that reports what has gone on for too long.

mod log;
pub(super) mod report;
mod scan;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use event_listener::{Event, EventListener};
use tracing::dispatcher;
use tracing::subscriber::NoSubscriber;

use crate::diagnostics::clock::pauses::Heartbeat;
use crate::diagnostics::mutex::lock;
use log::Log;
use report::Report;
use scan::{Overdue, Scanner};

const SHORTEST_PERIOD: Duration = Duration::from_millis(1);
const LONGEST_PERIOD: Duration = Duration::from_secs(1);
const MOST_UNREAD: usize = 256;

/// Starts a thread that reports each hold, wait, unpolled grant and deadlock older than
/// `threshold`, once, while it is still going on.
///
/// Each [`Report`] goes to [`Watchdog::next_report`]. They are also logged, as `tracing` events at
/// level `WARN` with the target `herdless`: deadlocks first, then holds, then waits, with one event
/// for all that share a lock, a call site and a status. The
/// [guide](crate::guide::diagnostics#how-do-i-hear-of-it-when-it-happens) lists the fields. Events
/// go to the subscriber that is the caller's default now or, if there is none, to the global one.
///
/// Waits on a [`Condvar`](crate::Condvar) count too. [`Options::watched`](crate::Options::watched)
/// leaves out a lock that is held or awaited for long by design. Time in which the process was
/// stopped does not count.
///
/// The thread looks at all locks every quarter of `threshold`, but at most every millisecond and
/// at least every second. It runs until [`Watchdog::stop`], or until the subscriber panics.
/// Dropping the handle does not stop it.
///
/// # Panics
///
/// If the system cannot start a thread, as `wasm32-unknown-unknown` never can.
///
/// # Examples
///
/// ```
/// tracing_subscriber::fmt().init();
/// herdless::diagnostics::watchdog(std::time::Duration::from_secs(5));
/// ```
#[track_caller]
pub fn watchdog(threshold: Duration) -> Watchdog {
    #[cfg(all(unix, not(miri)))]
    super::fork::install_handlers();
    let period = (threshold / 4).clamp(SHORTEST_PERIOD, LONGEST_PERIOD);
    let subscriber =
        dispatcher::get_default(|now| (!now.is::<NoSubscriber>()).then(|| now.clone()));
    let shared = Arc::new(Shared::default());
    let running = Running(shared.clone());
    let thread = thread::Builder::new().name("herdless-watchdog".into());
    let thread = thread.spawn(move || {
        let _default = subscriber.as_ref().map(dispatcher::set_default);
        running.scan_until_stopped(Scanner::new(threshold), period);
    });
    let thread = thread.expect("cannot start the watchdog's thread");
    Watchdog { shared, thread }
}

#[derive(Debug, Default)]
struct Shared {
    state: Mutex<State>,
    /// Notified when there is a report, or when there will be no more.
    reported: Event,
    stopped: Event,
}

#[derive(Debug, Default)]
struct State {
    unread: VecDeque<Report>,
    is_stopped: bool,
}

impl Shared {
    fn stop(&self) {
        lock(&self.state).is_stopped = true;
        self.stopped.notify(usize::MAX);
        self.reported.notify(usize::MAX);
    }

    fn push(&self, report: Report) {
        let unread = &mut lock(&self.state).unread;
        if unread.len() == MOST_UNREAD {
            // A deadlock comes with the long waits of everyone behind it, and matters more.
            let is_overdue = |it: &Report| matches!(it, Report::Overdue { .. });
            unread.remove(unread.iter().position(is_overdue).unwrap_or(0));
        }
        unread.push_back(report);
    }

    /// The oldest unread report, `None` if there will be no more, or else what to wait for.
    fn next(&self) -> Result<Option<Report>, EventListener> {
        // Listening comes first, so that no report can slip in between the look and the wait.
        let listener = self.reported.listen();
        let mut state = lock(&self.state);
        match state.unread.pop_front() {
            None if !state.is_stopped => Err(listener),
            report => Ok(report),
        }
    }
}

/// The thread's side. Dropping it releases those who wait for a report, after a panic too.
struct Running(Arc<Shared>);

impl Running {
    fn scan_until_stopped(&self, mut scanner: Scanner, period: Duration) {
        let (heartbeat, mut log) = (Heartbeat::new(), Log::default());
        loop {
            let stopped = self.0.stopped.listen();
            if lock(&self.0.state).is_stopped {
                return;
            }
            heartbeat.beat(2 * period);
            let found = scanner.scan();
            log.write(&found);
            let overdue = (found.overdue.into_iter().filter(|it| it.is_new))
                .map(|Overdue { record, holder, .. }| Report::Overdue { record, holder });
            for report in overdue.chain(found.deadlocks.into_iter().map(Report::Deadlock)) {
                self.0.push(report);
                self.0.reported.notify(usize::MAX);
            }
            block_on(stopped, period);
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.stop();
    }
}

/// Blocks until `listener` is notified, for at most `limit`. It may return early.
fn block_on(listener: EventListener, limit: Duration) {
    #[cfg(not(target_family = "wasm"))]
    event_listener::Listener::wait_timeout(listener, limit.min(LONGEST_PERIOD));
    // A listener cannot block on WebAssembly, even where there are threads.
    #[cfg(target_family = "wasm")]
    {
        drop(listener);
        thread::sleep(limit.min(100 * SHORTEST_PERIOD));
    }
}

/// The handle of a running [`watchdog`].
///
/// # Examples
///
/// A test that fails with the reason, instead of hanging:
///
/// ```
/// use std::time::Duration;
///
/// # async fn run_the_scenario() {}
/// # #[tokio::main] async fn main() {
/// let watchdog = herdless::diagnostics::watchdog(Duration::from_secs(5));
/// tokio::select! {
///     () = run_the_scenario() => {}
///     Some(report) = watchdog.next_report() => panic!("{report}"),
/// }
/// watchdog.stop();
/// # }
/// ```
#[derive(Debug)]
pub struct Watchdog {
    shared: Arc<Shared>,
    thread: JoinHandle<()>,
}

impl Watchdog {
    /// Waits for the oldest report that nobody has received yet.
    ///
    /// Each report goes to one caller. Up to 256 are kept from before the call; beyond that the
    /// oldest are dropped, deadlocks last. It returns `None` only if the watchdog has ended
    /// because the subscriber panicked. It works on any executor.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses no report.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() {
    /// let watchdog = herdless::diagnostics::watchdog(Duration::from_millis(10));
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = mutex.lock().await;
    ///
    /// let report = watchdog.next_report().await.unwrap();
    /// assert!(report.to_string().contains("has held"));
    /// # }
    /// ```
    pub async fn next_report(&self) -> Option<Report> {
        loop {
            match self.shared.next() {
                Ok(report) => return report,
                Err(listener) => listener.await,
            }
        }
    }

    /// Like [`next_report`](Self::next_report), but blocks the thread, and returns `None` after
    /// `timeout`.
    ///
    /// With [`Duration::ZERO`] it does not block, and with [`Duration::MAX`] it has no limit.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// use herdless::diagnostics::Watchdog;
    ///
    /// /// Fails if anything was reported since the last check.
    /// fn health(watchdog: &Watchdog) -> Result<(), String> {
    ///     match watchdog.next_report_blocking(Duration::ZERO) {
    ///         Some(report) => Err(report.to_string()),
    ///         None => Ok(()),
    ///     }
    /// }
    ///
    /// assert_eq!(health(&herdless::diagnostics::watchdog(Duration::from_secs(5))), Ok(()));
    /// ```
    pub fn next_report_blocking(&self, timeout: Duration) -> Option<Report> {
        let start = Instant::now();
        loop {
            match (self.shared.next(), timeout.saturating_sub(start.elapsed())) {
                (Ok(report), _) => return report,
                (Err(_), Duration::ZERO) => return None,
                (Err(listener), left) => block_on(listener, left),
            }
        }
    }

    /// Stops the watchdog, and blocks until its thread has ended.
    ///
    /// # Examples
    ///
    /// ```
    /// let watchdog = herdless::diagnostics::watchdog(std::time::Duration::from_secs(5));
    /// // Long holds are expected during shutdown.
    /// watchdog.stop();
    /// ```
    pub fn stop(self) {
        self.shared.stop();
        // Only the subscriber can have panicked, and the panic hook has said so.
        drop(self.thread.join());
    }
}
