//! Running a test body: over many cases, against a deadline, or expecting a panic.

use std::cell::RefCell;
use std::fmt::Debug;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::atomic::AtomicPtr;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, Once};
use std::time::Duration;
use std::{iter, mem, process, ptr, thread};

use tokio::runtime::{Builder, Runtime};

const TIME_LIMIT: Duration = Duration::from_secs(if cfg!(miri) { 3600 } else { 60 });

/// Ends the process, naming the test, unless the returned value is dropped in time. Each message
/// to it starts the time again.
#[must_use]
pub fn watchdog() -> mpsc::Sender<()> {
    let test = thread::current().name().unwrap_or("a test").to_owned();
    let (alive, finished) = mpsc::channel::<()>();
    thread::spawn(move || {
        let end = iter::repeat_with(|| finished.recv_timeout(TIME_LIMIT)).find_map(Result::err);
        if end == Some(RecvTimeoutError::Timeout) {
            // Not `eprintln!`: the test harness would capture that, and never show it.
            let _ = writeln!(
                io::stderr(),
                "{test} hung; `--nocapture` shows any panic before that"
            );
            process::abort();
        }
    });
    alive
}

/// Runs `body` on each case under a watchdog, and names the case that fails.
pub fn each<C: Debug + Clone>(cases: impl IntoIterator<Item = C>, mut body: impl FnMut(C)) {
    let watchdog = watchdog();
    let mut ran = false;
    for case in cases {
        if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(|| body(case.clone()))) {
            eprintln!("failed on {case:?}");
            panic::resume_unwind(cause);
        }
        watchdog.send(()).unwrap();
        ran = true;
    }
    assert!(ran, "there were no cases");
}

/// Waits for another thread to make `condition` true.
pub fn until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        // On a busy machine a yield gives away a whole time slice, and a short sleep does not.
        thread::sleep(Duration::from_micros(20));
    }
}

/// A loop count, cut down for Miri.
pub const fn scaled(count: usize) -> usize {
    if cfg!(miri) {
        count.div_ceil(100)
    } else {
        count
    }
}

/// Like `mem::forget`, but keeps the allocation reachable so that leak checkers accept it.
pub fn leak<T: ?Sized>(value: Pin<Box<T>>) {
    static LEAKED: Mutex<Vec<AtomicPtr<()>>> = Mutex::new(Vec::new());
    let address = ptr::from_ref::<T>(&value).cast::<()>().cast_mut();
    LEAKED.lock().unwrap().push(AtomicPtr::new(address));
    mem::forget(value);
}

/// What a panic said, and the file that it blamed.
#[derive(Debug, Default)]
pub struct Panic {
    pub message: String,
    pub file: String,
}

thread_local! {
    /// `Some` while this thread expects a panic; the panic hook fills in the file.
    static BLAMED: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `body`, which must panic. The panic is not printed.
#[track_caller]
pub fn panic_of<T>(body: impl FnOnce() -> T) -> Panic {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            BLAMED.with_borrow_mut(|blamed| match (blamed, info.location()) {
                (Some(file), Some(location)) => location.file().clone_into(file),
                _ => print(info),
            });
        }));
    });

    BLAMED.set(Some(String::new()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| drop(body())));
    let file = BLAMED.take().unwrap();
    let cause = outcome.expect_err("it did not panic");
    let message = match cause.downcast::<String>() {
        Ok(message) => *message,
        Err(cause) => cause.downcast::<&str>().unwrap().to_string(),
    };
    Panic { message, file }
}

/// A tokio runtime on this thread, or on `workers` others.
pub fn runtime(workers: usize) -> Runtime {
    let mut builder = match workers {
        0 => Builder::new_current_thread(),
        _ => Builder::new_multi_thread(),
    };
    builder.worker_threads(workers.max(1)).enable_time();
    builder.build().unwrap()
}
