//! The impls that all public futures share.

use super::{Acquire, Request, TracedRequest};

impl<S: Request> Acquire<S> {
    /// The future of `request`, which diagnostics attribute to the caller.
    #[inline]
    #[track_caller]
    pub(crate) fn from_request(request: S) -> Self {
        Self::new(TracedRequest::new(request))
    }
}

/// Implements `Future`, `FusedFuture`, `Debug` and the four `wait*` methods for a struct whose one
/// field, `acquire`, is an [`Acquire`]. `$wrap` turns the request's output into the public one.
///
/// The struct must not implement `Unpin` by hand. The `where` clause is optional:
///
/// ```text
/// named_future! {
///     impl['a, T: ?Sized, F, R] Call<'a, T, F, R> where [F: FnOnce(&T) -> R] {
///         type Output = R;
///         wrap = |result| result;
///     }
/// }
/// ```
macro_rules! named_future {
    (
        impl[$($generics:tt)*] $Name:ident $(<$($argument:tt),*>)? $(where [$($bounds:tt)*])? {
            type Output = $Output:ty;
            wrap = $wrap:expr;
        }
    ) => {
        impl<$($generics)*> $Name $(<$($argument),*>)? $(where $($bounds)*)? {
            /// Blocks this thread until the request completes: spins briefly, then parks.
            ///
            /// See the example of [waiting on a thread](crate::future#waiting-on-a-thread), and the
            /// warning on [blocking in a runtime](crate#blocking-in-a-runtime).
            #[inline(always)]
            #[track_caller]
            pub fn wait(self) -> $Output {
                $wrap(self.acquire.into_request().wait($crate::wait::Sleep::Parked))
            }

            /// Like [`wait`](Self::wait), but never parks. It watches its own place in the
            /// queue, and yields the CPU between looks.
            ///
            /// See the example of [waiting on a thread](crate::future#waiting-on-a-thread).
            #[inline(always)]
            #[track_caller]
            pub fn wait_spinning(self) -> $Output {
                $wrap(self.acquire.into_request().wait($crate::wait::Sleep::Never))
            }

            /// Like [`wait`](Self::wait), but returns `None` after `timeout`, as if the future
            /// had been dropped. What is free, or is granted as the time runs out, is acquired.
            ///
            /// See the example of [waiting on a thread](crate::future#waiting-on-a-thread).
            #[inline(always)]
            #[track_caller]
            pub fn wait_timeout(self, timeout: std::time::Duration) -> Option<$Output> {
                let sleep = $crate::wait::Sleep::ParkedFor(timeout);
                self.acquire.into_request().wait_and(sleep, $wrap)
            }

            /// Like [`wait_timeout`](Self::wait_timeout), with a point in time.
            ///
            /// See the example of [waiting on a thread](crate::future#waiting-on-a-thread).
            #[inline(always)]
            #[track_caller]
            pub fn wait_deadline(self, deadline: std::time::Instant) -> Option<$Output> {
                let sleep = $crate::wait::Sleep::ParkedUntil(deadline);
                self.acquire.into_request().wait_and(sleep, $wrap)
            }
        }

        impl<$($generics)*> Future for $Name $(<$($argument),*>)? $(where $($bounds)*)? {
            type Output = $Output;

            #[inline(always)]
            fn poll(
                self: std::pin::Pin<&mut Self>,
                cx: &mut std::task::Context<'_>,
            ) -> std::task::Poll<$Output> {
                // SAFETY: nothing moves the field of a pinned future. The struct is `Unpin` only if
                // the field is, and it has no `Drop`, or `wait` could not move the field out.
                let acquire = unsafe { self.map_unchecked_mut(|this| &mut this.acquire) };
                acquire.poll(cx).map($wrap)
            }
        }

        impl<$($generics)*> futures_core::FusedFuture for $Name $(<$($argument),*>)?
        $(where $($bounds)*)?
        {
            fn is_terminated(&self) -> bool {
                self.acquire.is_terminated()
            }
        }

        impl<$($generics)*> std::fmt::Debug for $Name $(<$($argument),*>)? $(where $($bounds)*)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($Name)).finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use named_future;
