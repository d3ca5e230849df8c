//! Changing the queues under the inner lock, and waking outside it.

use std::any::Any;
use std::mem::{self, ManuallyDrop};
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;
use std::task::Waker;

use super::Node;
use super::ring::{IN_BATCH, Ring};
use crate::sys::{self, MODEL, Mutex, MutexGuard};

/// How many wakers one hold of the inner lock collects.
const CHUNK: usize = if MODEL { 1 } else { 32 };

/// The nodes that one transaction has served and not yet woken, in order.
///
/// It lives on the transaction's stack. Its nodes point back at it, so that one whose future is
/// dropped between two chunks can take itself out.
pub(in crate::raw) struct Batch(Ring<IN_BATCH>);

impl Batch {
    /// # Safety
    ///
    /// `node` is in no batch, and its inner lock is this transaction's.
    pub(super) unsafe fn push(&self, node: &Node) {
        node.batch.set(Some(self.into()));
        // SAFETY: until the node is published, its owner cannot drop it without `withdraw`.
        unsafe { self.0.push_back(node) };
    }

    /// Publishes the first nodes and moves their wakers to `wakers`. Returns how many.
    /// Runs under the inner lock.
    #[inline]
    fn collect(&self, wakers: &mut [Option<Waker>]) -> usize {
        for (count, waker) in wakers.iter_mut().enumerate() {
            let Some(node) = self.0.front() else {
                return count;
            };
            *waker = node.replace_waker(None);
            // SAFETY: the lock is held, and the node is alive until it is published.
            unsafe {
                withdraw(node);
                Node::publish(NonNull::from(node));
            }
        }
        wakers.len()
    }

    /// Wakes every node, taking the inner lock once for each `N` of them. `guard` is the first.
    fn wake<'q, const N: usize, Q>(
        &self,
        queues: &'q Mutex<Q>,
        mut guard: MutexGuard<'q, Q>,
    ) -> Option<Panic> {
        let mut first_panic = None;
        loop {
            // Every waker that goes in is taken out again, so the array needs no drop.
            let mut wakers = ManuallyDrop::new([const { None }; N]);
            let count = self.collect(&mut *wakers);
            let last = self.0.front().is_none();
            drop(guard);
            for waker in wakers[..count].iter_mut().filter_map(Option::take) {
                if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| waker.wake())) {
                    keep_first(&mut first_panic, payload);
                }
            }
            if last {
                return first_panic;
            }
            guard = sys::lock(queues);
        }
    }
}

type Panic = Box<dyn Any + Send>;

#[cold]
fn keep_first(first: &mut Option<Panic>, payload: Panic) {
    // A panic out of a guard that is dropped while unwinding would abort the process.
    if first.is_none() && !std::thread::panicking() {
        *first = Some(payload);
    } else {
        // Dropping a payload runs foreign code, which could panic again.
        mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(payload))));
    }
}

/// Takes `node` out of its batch, if it is in one.
///
/// # Safety
///
/// The caller has the node's inner lock.
pub(super) unsafe fn withdraw(node: &Node) {
    if let Some(batch) = node.batch.replace(None) {
        // SAFETY: the node is a member, and `transact` keeps a batch until it has seen it empty
        // under this same lock.
        unsafe { batch.as_ref().0.remove(node) };
    }
}

/// A transaction's result, and the first panic of its wakers, held back until all are woken.
#[must_use]
pub(in crate::raw) struct Done<R> {
    result: R,
    panic: Option<Panic>,
}

impl<R> Done<R> {
    /// The result, if `finish` is going to panic instead of returning it.
    pub(in crate::raw) fn doomed(&self) -> Option<&R> {
        self.panic.as_ref().map(|_| &self.result)
    }

    #[inline]
    pub(in crate::raw) fn finish(self) -> R {
        match self.panic {
            None => self.result,
            Some(payload) => panic::resume_unwind(payload),
        }
    }
}

/// Only a bug in this crate can unwind past it, and that would leave nodes pointing at a dead
/// batch.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        if !MODEL {
            std::process::abort();
        }
    }
}

/// Runs `change` under the inner lock, then wakes the nodes that it served, outside the lock.
///
/// No served node learns of it before `change` has returned. `change` must run no foreign code.
#[inline]
pub(in crate::raw) fn transact<Q, R>(
    queues: &Mutex<Q>,
    change: impl FnOnce(&mut Q, &Batch) -> R,
) -> Done<R> {
    let batch = Batch(Ring::new());
    let abort = AbortOnUnwind;
    let mut guard = sys::lock(queues);
    let result = change(&mut guard, &batch);
    let panic = match batch.0.front() {
        None => None,
        Some(only) if batch.0.after(only).is_none() => batch.wake::<1, Q>(queues, guard),
        Some(_) => batch.wake::<CHUNK, Q>(queues, guard),
    };
    mem::forget(abort);
    Done { result, panic }
}
