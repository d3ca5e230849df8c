//! A closure and its result, in the form that a releaser on any thread can run.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::{self, NonNull};
use std::{mem, thread};

use crate::guard::{Exclusive, Lock, Mode, RawGuard, Shared};
use crate::raw::Closure;
use crate::sys;

/// A mode of locking in which a closure `F` can be given a `T`.
pub(crate) trait Applies<T: ?Sized, F, R>: Mode {
    /// # Safety
    ///
    /// The lock around `data` is held in this mode, for this call.
    unsafe fn apply(f: F, data: *mut T) -> R;
}

impl<T: ?Sized, F: FnOnce(&T) -> R, R> Applies<T, F, R> for Shared {
    #[inline(always)]
    unsafe fn apply(f: F, data: *mut T) -> R {
        // SAFETY: no writer holds the lock.
        f(unsafe { &*data })
    }
}

impl<T: ?Sized, F: FnOnce(&mut T) -> R, R> Applies<T, F, R> for Exclusive {
    #[inline(always)]
    unsafe fn apply(f: F, data: *mut T) -> R {
        // SAFETY: nobody else holds the lock.
        f(unsafe { &mut *data })
    }
}

/// What a releaser reaches through a node's [`Closure`] pointer.
///
/// From the moment the node is queued until it has an outcome or is cancelled, the cells belong to
/// the thread that runs the closure. Before and after, they belong to the caller.
#[repr(C)]
pub(super) struct Job<L: ?Sized, F, R> {
    closure: Closure,
    /// Not followed before it has been compared with where the lock is now.
    lock: *const L,
    lock_core: usize,
    f: Cell<Option<F>>,
    result: Cell<Option<thread::Result<R>>>,
}

/// A job that this thread is running for another. They nest if a closure releases another lock.
struct Frame {
    job: NonNull<Closure>,
    is_abandoned: Cell<bool>,
    outer: *const Frame,
}

sys::per_thread! {
    static INNERMOST: Cell<*const Frame> = Cell::new(ptr::null());
}

impl<L: Lock + ?Sized, F, R> Job<L, F, R> {
    #[inline]
    pub(super) fn new<M: Applies<L::Data, F, R>>(lock: &L, f: F) -> Self {
        Self {
            closure: Closure {
                run: Self::run::<M>,
            },
            lock,
            lock_core: ptr::from_ref(lock.core()).addr(),
            f: Cell::new(Some(f)),
            result: Cell::new(None),
        }
    }

    /// Runs the closure under `guard`, or else returns what it returned on a releaser.
    ///
    /// # Safety
    ///
    /// `guard` is the output of the job's request, so no other thread uses the job.
    #[inline(always)]
    pub(super) unsafe fn finish<M: Applies<L::Data, F, R>>(
        &self,
        guard: Option<RawGuard<&L, M>>,
    ) -> R {
        let Some(guard) = guard else {
            let result = self.result.take().expect("a closure has not run");
            return result.unwrap_or_else(|payload| panic::resume_unwind(payload));
        };
        let f = self.f.take().expect("a closure is run twice");
        // SAFETY: the guard holds this lock in mode `M` until the closure is over.
        unsafe { M::apply(f, guard.owner().data().get()) }
    }

    /// The function in [`Closure::run`], with its contract.
    unsafe fn run<M: Applies<L::Data, F, R>>(closure: NonNull<Closure>, lock_core: usize) -> bool {
        // SAFETY: the closure is the first field of a job, which lives as long as its node. No
        // reference to it is kept across `f`, which may drop it.
        let job = || unsafe { closure.cast::<Self>().as_ref() };
        if job().lock_core != lock_core {
            // The lock could move only because the future was forgotten. Nobody will ask for a result.
            return true;
        }
        // SAFETY: the lock is where it was, and the releaser borrows it.
        let data = unsafe { (*job().lock).data().get() };
        let f = job().f.take().expect("a closure is run twice");
        let frame = Frame {
            job: closure,
            is_abandoned: Cell::new(false),
            outer: INNERMOST.with(Cell::get),
        };
        INNERMOST.with(|innermost| innermost.set(&frame));
        // SAFETY: the releaser holds the lock in the node's mode, which is `M`.
        let result = panic::catch_unwind(AssertUnwindSafe(|| unsafe { M::apply(f, data) }));
        INNERMOST.with(|innermost| innermost.set(frame.outer));
        if frame.is_abandoned.get() {
            // A panic in the result's drop has no caller to go to, and must not reach the releaser.
            if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| drop(result))) {
                // Dropping a payload runs foreign code too.
                mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(payload))));
            }
            return false;
        }
        job().result.set(Some(result));
        true
    }
}

/// If this thread is inside the closure of `job`, tells `Job::run` to touch the job no more.
pub(super) fn abandon_if_running_here(job: NonNull<Closure>) -> bool {
    let mut next = INNERMOST.with(Cell::get);
    // SAFETY: `Job::run` keeps a frame in the list only while it is on this thread's stack.
    while let Some(frame) = unsafe { next.as_ref() } {
        // The memory of an abandoned job may hold another by now.
        if frame.job == job && !frame.is_abandoned.replace(true) {
            return true;
        }
        next = frame.outer;
    }
    false
}
