//! The runtimes that tasks run on, and a timer that is finer than tokio's millisecond.

use std::future::pending;
use std::thread;
use std::time::Instant;

use super::leak;
use crate::load::{Case, Runtime};

pub const CAN_DISABLE_LIFO: bool = cfg!(tokio_unstable);

/// Its workers last as long as the process.
#[derive(Clone, Copy)]
pub enum Executor {
    Tokio(&'static tokio::runtime::Runtime),
    Smol(&'static smol::Executor<'static>),
}

impl Executor {
    pub fn start(case: &Case) -> Self {
        if case.runtime == Runtime::Smol {
            let executor = leak(smol::Executor::new());
            for _ in 0..case.load.threads {
                thread::spawn(|| smol::block_on(executor.run(pending::<()>())));
            }
            return Self::Smol(executor);
        }
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        builder.worker_threads(case.load.threads);
        if case.load.is_open() {
            builder.enable_io();
        }
        #[cfg(tokio_unstable)]
        if case.runtime == Runtime::NoLifo {
            builder.disable_lifo_slot();
        }
        Self::Tokio(leak(builder.build().expect("the runtime starts")))
    }

    pub fn spawn(self, task: impl Future<Output = ()> + Send + 'static) {
        match self {
            Self::Tokio(runtime) => drop(runtime.spawn(task)),
            Self::Smol(executor) => executor.spawn(task).detach(),
        }
    }
}

/// On tokio and Linux, a `timerfd` that the workers watch as they would a socket. Elsewhere it is
/// smol's timer, which has a thread to help it.
pub struct Timer {
    #[cfg(target_os = "linux")]
    file: Option<tokio::io::unix::AsyncFd<std::os::fd::OwnedFd>>,
}

impl Timer {
    /// Call it in a task.
    pub fn new() -> Self {
        Self {
            #[cfg(target_os = "linux")]
            file: tokio::runtime::Handle::try_current().is_ok().then(|| {
                use std::os::fd::{FromRawFd, OwnedFd};
                // SAFETY: the descriptor is new, and stays open until its one owner is dropped.
                let file = unsafe {
                    let number = libc::timerfd_create(libc::CLOCK_MONOTONIC, libc::TFD_NONBLOCK);
                    assert!(number >= 0, "the system has no timerfd");
                    tokio::io::unix::AsyncFd::register(OwnedFd::from_raw_fd(number))
                };
                file.expect("the runtime takes the timer")
            }),
        }
    }

    pub async fn sleep_until(&self, end: Instant) {
        while let Some(left) = end.checked_duration_since(Instant::now()) {
            #[cfg(target_os = "linux")]
            if let Some(file) = &self.file {
                // SAFETY: a setting of zeros is valid, and the call only reads it.
                let status = unsafe {
                    let mut setting: libc::itimerspec = std::mem::zeroed();
                    setting.it_value.tv_sec = left.as_secs() as _;
                    // Zero would stop the timer.
                    setting.it_value.tv_nsec = left.subsec_nanos().max(1) as _;
                    let number = std::os::fd::AsRawFd::as_raw_fd(file);
                    libc::timerfd_settime(number, 0, &setting, std::ptr::null_mut())
                };
                assert!(status == 0, "the timer cannot be set");
                file.readable()
                    .await
                    .expect("the runtime runs")
                    .clear_ready();
                continue;
            }
            smol::Timer::after(left).await;
        }
    }
}
