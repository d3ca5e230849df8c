//! A closure that runs under a lock: on its caller if the lock is free, and else on a releaser.
//!
//! This is the caller's side: a request for the lock, with the closure inside. `raw::rw::closures`
//! has the releaser's.

use std::cell::Cell;
use std::marker::{PhantomData, PhantomPinned};
use std::panic::{self, AssertUnwindSafe};
use std::ptr::{self, NonNull};
use std::thread;

use crate::guard::{Exclusive, Lock, Mode, RawGuard, Shared};
use crate::raw::{Access, Closure, Outcome, RwCore, drop_quietly};
use crate::trace::AcquireTrace;
use crate::wait::{Request, TracedRequest};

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

/// A request to run `F` under a lock. A releaser reaches it through its first field.
///
/// From the moment that it is queued until it has an outcome or is cancelled, the cells belong to
/// the thread that runs the closure. Before and after, they belong to the caller.
#[repr(C)]
pub(crate) struct Call<'a, L: ?Sized, M, F, R> {
    closure: Closure,
    /// If the future is forgotten, the lock may be moved or borrowed mutably, which ends this
    /// pointer's validity. `run` allows for that.
    lock: NonNull<L>,
    core_address: usize,
    f: Cell<Option<F>>,
    result: Cell<Option<thread::Result<R>>>,
    _borrow: PhantomData<(&'a L, M)>,
    /// A `&mut` to this must not assert unique access to the cells.
    _pinned: PhantomPinned,
}

// SAFETY: a call is a `&L`, and an `F` or an `R`.
unsafe impl<L: ?Sized + Sync, M, F: Send, R: Send> Send for Call<'_, L, M, F, R> {}
// SAFETY: only a request's owner uses it, through `&mut`, and then only as described above.
unsafe impl<L: ?Sized, M, F, R> Sync for Call<'_, L, M, F, R> {}

/// [`ptr::with_exposed_provenance_mut`] for the address of a pointer that may be wide.
fn with_exposed_provenance<L: ?Sized>(old: NonNull<L>) -> *mut L {
    let (mut new, address) = (old.as_ptr().with_addr(0), old.addr().get());
    // SAFETY: a pointer is at least as large and as aligned as a thin one.
    unsafe { *(&raw mut new).cast::<*mut u8>() = ptr::with_exposed_provenance_mut(address) };
    assert_eq!(
        new.addr(),
        address,
        "a wide pointer starts with its address"
    );
    new
}

/// What a call has come to.
pub(crate) enum Called<'a, L: Lock + ?Sized, M: Mode, F, R> {
    /// The caller has the lock, and runs the closure itself.
    Granted(RawGuard<&'a L, M>, F),
    Ran(thread::Result<R>),
}

impl<'a, L: Lock + ?Sized, M: Applies<L::Data, F, R>, F, R> Call<'a, L, M, F, R> {
    /// # Safety
    ///
    /// Any thread may use the lock's data in mode `M`: a guard that is mapped to a part of it may
    /// be on any thread. Unless `F` and `R` are `'static`, the request is only passed to `wait`, so
    /// that it cannot be forgotten while it is queued.
    #[inline]
    #[track_caller]
    pub(crate) unsafe fn request(lock: &'a L, f: F) -> TracedRequest<Self>
    where
        F: Send,
        R: Send,
    {
        let call = Self {
            closure: Closure { run: Self::run },
            lock: lock.into(),
            core_address: ptr::from_ref(lock.core()).addr(),
            f: Cell::new(Some(f)),
            result: Cell::new(None),
            _borrow: PhantomData,
            _pinned: PhantomPinned,
        };
        TracedRequest::traced(call, AcquireTrace::start_closure())
    }

    /// The function in [`Closure::run`], with its contract.
    unsafe fn run(
        closure: NonNull<Closure>,
        core: usize,
        is_stale: bool,
        is_abandoned: &Cell<bool>,
    ) {
        // SAFETY: the closure is the first field of a call, which lives as long as its node. No
        // reference to it is kept across `f`, which may drop it.
        let call = || unsafe { closure.cast::<Self>().as_ref() };
        if core != call().core_address {
            // The lock could move only because the future was forgotten. Nobody wants a result.
            return;
        }
        let lock = match is_stale {
            true => with_exposed_provenance(call().lock),
            false => call().lock.as_ptr(),
        };
        // SAFETY: the lock is where it was, and the releaser borrows it. The pointer is from a
        // borrow that has lasted, or else from the releaser's, which `Lock::core` has exposed.
        let data = unsafe { &*lock }.data().get();
        let f = call().f.take().expect("a closure is run twice");
        // SAFETY: the releaser holds the lock in the node's mode, which is `M`.
        let result = panic::catch_unwind(AssertUnwindSafe(|| unsafe { M::apply(f, data) }));
        match is_abandoned.get() {
            true => drop_quietly(result),
            false => call().result.set(Some(result)),
        }
    }
}

impl<'a, L: ?Sized, M, F, R> Call<'a, L, M, F, R> {
    /// For the caller, who still borrows the lock.
    #[inline]
    fn lock(&self) -> &'a L {
        // SAFETY: it was made from a `&'a L`.
        unsafe { self.lock.as_ref() }
    }
}

// SAFETY: the lock is borrowed, and `Call::request` requires that any thread may run the closure.
unsafe impl<'a, L: Lock + ?Sized, M: Mode, F, R> Request for Call<'a, L, M, F, R> {
    type RawLock = RwCore;
    type Output = Called<'a, L, M, F, R>;

    #[inline]
    fn raw_lock(&self) -> &RwCore {
        self.lock().core()
    }

    #[inline]
    fn access(&self) -> Access {
        M::ACCESS
    }

    #[inline]
    fn closure(&self) -> Option<NonNull<Closure>> {
        Some(NonNull::from(self).cast())
    }

    #[inline]
    unsafe fn finish(self, outcome: Outcome, trace: AcquireTrace) -> Self::Output {
        let Outcome::Granted(token) = outcome else {
            return Called::Ran(self.result.take().expect("a closure has not run"));
        };
        // SAFETY: the outcome says that the lock granted this request, and it is used only here.
        let guard = unsafe { RawGuard::new(self.lock(), token, trace) };
        Called::Granted(guard, self.f.take().expect("a closure is run twice"))
    }
}

impl<L: Lock + ?Sized, M: Applies<L::Data, F, R>, F, R> Called<'_, L, M, F, R> {
    /// Runs the closure, or returns what it returned on a releaser.
    #[inline(always)]
    pub(crate) fn into_result(self) -> R {
        match self {
            // SAFETY: the guard holds this lock in mode `M` until the closure is over.
            Self::Granted(guard, f) => unsafe { M::apply(f, guard.owner().data().get()) },
            Self::Ran(result) => result.unwrap_or_else(|payload| panic::resume_unwind(payload)),
        }
    }
}
