//! Counts the calls that wake a task.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use super::window::Task;

/// Passes each wake-up on at once and on the same thread, so the task is scheduled as usual.
struct Counter {
    task: Waker,
    wakeups: AtomicU64,
}

impl Wake for Counter {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.wakeups.fetch_add(1, Relaxed);
        self.task.wake_by_ref();
    }
}

/// Runs `body`, which must be awaited by a spawned task, since it keeps the first waker.
pub async fn count_wakeups<R>(mut body: Task<R>) -> (R, u64) {
    let counter = Arc::new(Counter {
        task: poll_fn(|cx| Poll::Ready(cx.waker().clone())).await,
        wakeups: AtomicU64::new(0),
    });
    let waker = Waker::from(counter.clone());
    let result = poll_fn(|_| body.as_mut().poll(&mut Context::from_waker(&waker))).await;
    (result, counter.wakeups.load(Relaxed))
}
