//! Changing the queues under the inner lock, and waking outside it.

use std::any::Any;
use std::mem::{self, ManuallyDrop};
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

use super::closure::{FinishedClosure, StartedClosure};
use super::node::{Node, Wake};
use super::ring::{IN_BATCH, Ring};
use super::status::Status;
use crate::sys::{self, MODEL, Mutex, MutexGuard};

/// How many wakers are collected each time that the inner lock is held.
const CHUNK: usize = if MODEL { 1 } else { 32 };

/// Nodes that have been served, in order: either still to be woken, or with closures to be run.
///
/// It lives on the stack of the thread that served them. Its nodes point back at it, so that one
/// whose future is dropped while the inner lock is free can take itself out. So it must be kept
/// until it has been seen empty under that lock.
pub(in crate::raw) struct Batch(pub(super) Ring<IN_BATCH>);

impl Batch {
    pub(in crate::raw) const fn new() -> Self {
        Self(Ring::new())
    }

    // These four are for use under the inner lock.
    #[inline]
    pub(in crate::raw) fn back(&self) -> Option<&Node> {
        self.0.back()
    }

    #[inline]
    pub(in crate::raw) fn front(&self) -> Option<&Node> {
        self.0.front()
    }

    pub(in crate::raw) fn iter_back(&self) -> impl Iterator<Item = &Node> {
        self.0.iter_back()
    }

    #[inline]
    pub(in crate::raw) fn is_empty(&self) -> bool {
        self.0.back().is_none()
    }

    /// # Safety
    ///
    /// `node` is in no batch, and the caller has the inner lock of both.
    #[inline]
    pub(super) unsafe fn push(&self, node: &Node) {
        node.batch.set(Some(self.into()));
        // SAFETY: until the node is published, its owner cannot drop it without `unbatch`.
        unsafe { self.0.push_back(node) };
    }

    /// Takes out the first of a batch of closures.
    ///
    /// # Safety
    ///
    /// The caller has the batch's inner lock.
    pub(in crate::raw) unsafe fn start_closure(&self) -> Option<StartedClosure> {
        let node = self.0.front()?;
        // SAFETY: the caller has the inner lock.
        unsafe { unbatch(node) };
        node.set_status(Status::Running);
        Some(StartedClosure(node.into()))
    }

    /// Has the caller of a closure that has run woken with this batch.
    ///
    /// # Safety
    ///
    /// The caller has the node's inner lock.
    pub(in crate::raw) unsafe fn push_finished(&self, closure: FinishedClosure) {
        // SAFETY: the owner of a running node waits for its outcome before dropping it.
        let node = unsafe { closure.0.as_ref() };
        node.set_status(Status::Ran);
        // SAFETY: `start_closure` took it out of its last batch.
        unsafe { self.push(node) };
    }

    /// Wakes the callers of a batch of closures, and keeps each closure until its caller comes.
    pub(in crate::raw) fn wake_callers<Q>(&self, queues: &Mutex<Q>, panic: &mut WakerPanic) {
        loop {
            let guard = sys::lock(queues);
            let Some(node) = self.0.front().filter(|node| !node.is_woken()) else {
                return;
            };
            // SAFETY: the inner lock is held. The node is a member, and has no outcome.
            let wake = unsafe {
                self.0.remove(node);
                self.0.push_back(node);
                Node::publish(node.into())
            };
            drop(guard);
            panic.wake(wake);
        }
    }

    /// Wakes every node, taking the inner lock once for each `N` of them. `guard` is the first.
    #[inline]
    fn wake<'q, const N: usize, Q>(
        &self,
        queues: &'q Mutex<Q>,
        mut guard: MutexGuard<'q, Q>,
        panic: &mut WakerPanic,
    ) {
        loop {
            // Every waker that goes in is taken out again, so the array needs no drop.
            let mut wakes = ManuallyDrop::new([const { None }; N]);
            let mut count = 0;
            while let Some(node) = self.0.front().filter(|_| count < N).map(NonNull::from) {
                // SAFETY: the inner lock is held, and a node is alive until it is published.
                wakes[count] = unsafe {
                    unbatch(node.as_ref());
                    Node::publish(node)
                };
                count += 1;
            }
            let last = self.is_empty();
            drop(guard);
            (wakes[..count].iter_mut()).for_each(|wake| panic.wake(wake.take()));
            if last {
                return;
            }
            guard = sys::lock(queues);
        }
    }
}

/// Takes `node` out of its batch, if it is in one.
///
/// # Safety
///
/// The caller has the node's inner lock.
#[inline]
pub(super) unsafe fn unbatch(node: &Node) {
    if let Some(batch) = node.batch.replace(None) {
        // SAFETY: the node is a member, and a batch is kept until it has been seen empty under
        // this same lock.
        unsafe { batch.as_ref().0.remove(node) };
    }
}

/// The first panic of a waker, held back until everyone else has been served.
#[derive(Default)]
#[must_use]
pub(in crate::raw) struct WakerPanic(Option<Box<dyn Any + Send>>);

impl WakerPanic {
    #[inline]
    fn wake(&mut self, wake: Option<Wake>) {
        match wake {
            Some(Wake::Task(waker)) => panic::catch_unwind(AssertUnwindSafe(|| waker.wake()))
                .unwrap_or_else(|payload| self.keep_first(payload)),
            Some(Wake::Thread(parker, signal)) => parker.unpark(signal),
            None => {}
        }
    }

    #[cold]
    fn keep_first(&mut self, payload: Box<dyn Any + Send>) {
        // A panic out of a guard that is dropped while unwinding would abort the process.
        if self.0.is_none() && !std::thread::panicking() {
            self.0 = Some(payload);
        } else {
            drop_quietly(payload);
        }
    }

    pub(in crate::raw) fn happened(&self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub(in crate::raw) fn resume(self) {
        if let Some(payload) = self.0 {
            panic::resume_unwind(payload);
        }
    }
}

/// Drops a value whose panic would have nobody to go to.
pub(crate) fn drop_quietly<T>(value: T) {
    if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| drop(value))) {
        // Dropping a payload runs foreign code too.
        mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(payload))));
    }
}

/// Runs `body`, in which only a bug in this crate can panic. Unwinding would leave nodes pointing
/// at a dead batch.
#[inline(always)]
pub(in crate::raw) fn abort_on_unwind<R>(body: impl FnOnce() -> R) -> R {
    struct Abort;

    impl Drop for Abort {
        fn drop(&mut self) {
            if !MODEL {
                std::process::abort();
            }
        }
    }

    let abort = Abort;
    let result = body();
    mem::forget(abort);
    result
}

/// Runs `change` under the inner lock, then wakes the nodes that it served, outside the lock.
///
/// No served node learns of it before `change` has returned. `change` must run no foreign code.
#[inline]
pub(in crate::raw) fn change_and_wake<Q, R>(
    queues: &Mutex<Q>,
    panic: &mut WakerPanic,
    change: impl FnOnce(&mut Q, &Batch) -> R,
) -> R {
    abort_on_unwind(|| {
        let batch = Batch::new();
        let mut guard = sys::lock(queues);
        let result = change(&mut guard, &batch);
        match batch.0.front() {
            None => {}
            Some(only) if batch.0.after(only).is_none() => batch.wake::<1, Q>(queues, guard, panic),
            Some(_) => batch.wake::<CHUNK, Q>(queues, guard, panic),
        }
        result
    })
}

/// As [`change_and_wake`], and passes a waker's panic on at the end.
#[inline]
pub(in crate::raw) fn transact<Q, R>(
    queues: &Mutex<Q>,
    change: impl FnOnce(&mut Q, &Batch) -> R,
) -> R {
    let mut panic = WakerPanic::default();
    let result = change_and_wake(queues, &mut panic, change);
    panic.resume();
    result
}
