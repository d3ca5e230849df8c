//! Changing the queues under the inner lock, and waking outside it.

use std::any::Any;
use std::mem::{self, ManuallyDrop};
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

use super::node::{Node, Status, Wake};
use super::ring::{IN_BATCH, Ring};
use crate::sys::{self, MODEL, Mutex, MutexGuard};

/// How many wakers are collected each time that the inner lock is held.
const CHUNK: usize = if MODEL { 1 } else { 32 };

/// Nodes that have been served, in order: either still to be woken, or with closures to be run.
///
/// It lives on the stack of the thread that served them. Its nodes point back at it, so that one
/// whose future is dropped while the inner lock is free can take itself out. So it must be kept
/// until it has been seen empty under that lock.
pub(in crate::raw) struct Batch(Ring<IN_BATCH>);

/// A closure that has been taken out of its batch to be run.
pub(in crate::raw) struct StartedClosure {
    node: NonNull<Node>,
    /// What its node asked for.
    pub(in crate::raw) access: u32,
}

impl Batch {
    pub(in crate::raw) const fn new() -> Self {
        Self(Ring::new())
    }

    /// Ask under the inner lock.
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

    /// Takes out the first of a batch of closures. `_queues` is the guard of its inner lock.
    pub(in crate::raw) fn start_closure<Q>(
        &self,
        _queues: &MutexGuard<'_, Q>,
    ) -> Option<StartedClosure> {
        let node = self.0.front()?;
        // SAFETY: the caller has the inner lock.
        unsafe { unbatch(node) };
        node.set_status(Status::Running);
        let (node, access) = (node.into(), node.access());
        Some(StartedClosure { node, access })
    }

    /// Has the caller of a closure that has run woken with this batch.
    ///
    /// # Safety
    ///
    /// `StartedClosure::run` has returned `true`, and the caller has the node's inner lock.
    pub(in crate::raw) unsafe fn push_finished(&self, closure: StartedClosure) {
        // SAFETY: the owner of a running node waits for its outcome before dropping it.
        let node = unsafe { closure.node.as_ref() };
        node.set_status(Status::Ran);
        // SAFETY: `start_closure` took it out of its last batch.
        unsafe { self.push(node) };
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
            for wake in wakes[..count].iter_mut().filter_map(Option::take) {
                match wake {
                    Wake::Task(waker) => panic.catch(|| waker.wake()),
                    Wake::Thread(parker, signal) => parker.unpark(signal),
                }
            }
            if last {
                return;
            }
            guard = sys::lock(queues);
        }
    }
}

impl StartedClosure {
    /// Runs the closure. Returns `false` if it dropped its own future, and so its node.
    ///
    /// # Safety
    ///
    /// It is called once, without the inner lock, by a holder of the lock that is at `lock`, in
    /// the mode that the node asked for.
    pub(in crate::raw) unsafe fn run(&self, lock: usize) -> bool {
        // SAFETY: the node is alive at least until its closure starts.
        let node = unsafe { self.node.as_ref() };
        node.trace.running();
        let closure = node.closure().expect("a node without a closure is due");
        // SAFETY: the closure lives as long as its node, and the rest is this method's contract.
        unsafe { (closure.as_ref().run)(closure, lock) }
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
    fn catch(&mut self, wake: impl FnOnce()) {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(wake)) {
            self.keep_first(payload);
        }
    }

    #[cold]
    fn keep_first(&mut self, payload: Box<dyn Any + Send>) {
        // A panic out of a guard that is dropped while unwinding would abort the process.
        if self.0.is_none() && !std::thread::panicking() {
            self.0 = Some(payload);
        } else {
            // Dropping a payload runs foreign code, which could panic again.
            mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(payload))));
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
