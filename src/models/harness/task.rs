//! A future with a waker of its own, polled by hand.

use std::cell::RefCell;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use crate::sys::Signal;

/// One of a task's wakers.
struct Alarm {
    signal: Signal,
    /// Shared by all wakers of the task. The checker does not see it.
    wakes: Arc<AtomicU32>,
}

impl Alarm {
    fn new(wakes: Arc<AtomicU32>) -> Arc<Self> {
        let signal = Signal::new();
        Arc::new(Self { signal, wakes })
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.wakes.fetch_add(1, Relaxed);
        self.signal.raise();
    }
}

type Storage = MaybeUninit<[u128; 64]>;

std::thread_local! {
    /// The memory of this execution's futures, dropped ones included.
    static ARENA: RefCell<Vec<NonNull<Storage>>> = const { RefCell::new(Vec::new()) };
}

/// # Safety
///
/// No task is alive.
pub(super) unsafe fn free_tasks() {
    for storage in ARENA.take() {
        // SAFETY: it came from a box, and its task is gone.
        drop(unsafe { Box::from_raw(storage.as_ptr()) });
    }
}

/// Dropping it cancels the future and overwrites its memory, so that the checker fails on any
/// later use of a node in there.
pub(crate) struct Task<F> {
    future: NonNull<F>,
    woken: Arc<Alarm>,
    pending: bool,
}

impl<F: Future> Task<F> {
    pub(crate) fn new(future: F) -> Self {
        assert!(size_of::<F>() <= size_of::<Storage>() && align_of::<F>() <= align_of::<Storage>());
        let storage = NonNull::from(Box::leak(Box::new_uninit()));
        ARENA.with_borrow_mut(|arena| arena.push(storage));
        // SAFETY: the storage is new, and fits.
        unsafe { storage.cast().write(future) };
        Self {
            future: storage.cast(),
            woken: Alarm::new(Arc::default()),
            pending: false,
        }
    }

    /// A request that has to wait, in its place.
    #[track_caller]
    pub(crate) fn queued(future: F) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_none(), "the request did not have to wait");
        task
    }

    /// Returns a function that tells how often the task has been woken, even once it is over.
    pub(crate) fn wakes(&self) -> impl Fn() -> u32 + use<F> {
        let wakes = self.woken.wakes.clone();
        move || wakes.load(Relaxed)
    }

    /// Polls with a new waker. From now on only that one counts.
    pub(crate) fn poll(&mut self) -> Option<F::Output> {
        self.woken = Alarm::new(self.woken.wakes.clone());
        let waker = Waker::from(self.woken.clone());
        // SAFETY: the future stays in place until `drop`, and only this task polls it.
        let future = unsafe { Pin::new_unchecked(self.future.as_mut()) };
        let poll = future.poll(&mut Context::from_waker(&waker));
        self.pending = poll.is_pending();
        match poll {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }

    /// Runs to the end as an executor would, polling again only when woken.
    pub(crate) fn finish(mut self) -> F::Output {
        let waker = Waker::from(self.woken.clone());
        let mut context = Context::from_waker(&waker);
        loop {
            if self.pending {
                self.woken.signal.wait();
            }
            // SAFETY: as in `poll`.
            match unsafe { Pin::new_unchecked(self.future.as_mut()) }.poll(&mut context) {
                Poll::Ready(output) => return output,
                Poll::Pending => self.pending = true,
            }
        }
    }

    /// Polls at once, as after a move to another task, and runs to the end.
    pub(crate) fn finish_elsewhere(mut self) -> F::Output {
        self.poll().unwrap_or_else(|| self.finish())
    }
}

impl<F> Drop for Task<F> {
    fn drop(&mut self) {
        // SAFETY: the future is dropped once, and its storage lasts as long as the execution.
        unsafe {
            self.future.drop_in_place();
            self.future.write_bytes(0xff, 1);
        }
    }
}
