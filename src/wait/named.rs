//! The shape that all public futures share.

/// Declares a public future that acquires from `$Request` and passes the result through `$wrap`.
///
/// `$setup` and `$call` are the doc examples: statements, and an expression that makes the future.
macro_rules! named_future {
    (
        $(#[doc = $doc:literal])*
        $Name:ident<$($life:lifetime)? $(,)? $($T:ident)?>($Request:ty) -> $Output:ty = $wrap:expr;
        $setup:literal, $call:literal
    ) => {
        $(#[doc = $doc])*
        ///
        /// Await it on any executor, or call one of its `wait*` methods on a thread.
        ///
        /// ```
        #[doc = $setup]
        /// # futures::executor::block_on(async {
        #[doc = concat!("let held = ", $call, ".await;")]
        /// # });
        /// ```
        #[must_use = "nothing is acquired until the future is awaited or waited for"]
        pub struct $Name<$($life,)? $($T: ?Sized)?> {
            acquire: $crate::wait::Acquire<$Request>,
        }

        impl<$($life,)? $($T: ?Sized)?> $Name<$($life,)? $($T)?> {
            #[inline]
            #[track_caller]
            pub(crate) fn new(source: $Request) -> Self {
                let request = $crate::wait::TracedRequest::new(source);
                Self { acquire: $crate::wait::Acquire::new(request) }
            }

            /// Blocks this thread until it has acquired: spins briefly, then parks.
            ///
            /// See [blocking in a runtime](crate#blocking-in-a-runtime).
            ///
            /// ```
            #[doc = $setup]
            #[doc = concat!("let held = ", $call, ".wait();")]
            /// ```
            #[inline(always)]
            pub fn wait(self) -> $Output {
                $wrap(self.acquire.into_request().wait($crate::wait::Sleep::Parked))
            }

            /// Like [`wait`](Self::wait), but never parks. It spins on its own place in the
            /// queue, and yields the CPU if that drags on.
            ///
            /// ```
            #[doc = $setup]
            #[doc = concat!("let held = ", $call, ".wait_spinning();")]
            /// ```
            #[inline(always)]
            pub fn wait_spinning(self) -> $Output {
                $wrap(self.acquire.into_request().wait($crate::wait::Sleep::Never))
            }

            /// Like [`wait`](Self::wait), but returns `None` after `timeout`, as if the future
            /// had been dropped. What is free, or is granted as the time runs out, is acquired.
            ///
            /// ```
            /// # use std::time::Duration;
            #[doc = $setup]
            #[doc = concat!("assert!(", $call, ".wait_timeout(Duration::from_secs(1)).is_some());")]
            /// ```
            #[inline(always)]
            pub fn wait_timeout(self, timeout: std::time::Duration) -> Option<$Output> {
                let sleep = $crate::wait::Sleep::ParkedFor(timeout);
                self.acquire.into_request().wait_for(sleep).map($wrap)
            }

            /// Like [`wait_timeout`](Self::wait_timeout), with a point in time.
            ///
            /// ```
            /// # use std::time::Instant;
            #[doc = $setup]
            #[doc = concat!("assert!(", $call, ".wait_deadline(Instant::now()).is_some());")]
            /// ```
            #[inline(always)]
            pub fn wait_deadline(self, deadline: std::time::Instant) -> Option<$Output> {
                let sleep = $crate::wait::Sleep::ParkedUntil(deadline);
                self.acquire.into_request().wait_for(sleep).map($wrap)
            }
        }

        impl<$($life,)? $($T: ?Sized)?> Future for $Name<$($life,)? $($T)?> {
            type Output = $Output;

            #[inline(always)]
            fn poll(
                self: std::pin::Pin<&mut Self>,
                cx: &mut std::task::Context<'_>,
            ) -> std::task::Poll<$Output> {
                // SAFETY: the only field is pinned with the future, which has no `Drop` or `Unpin`
                // of its own, and moves it only by value.
                let acquire = unsafe { self.map_unchecked_mut(|this| &mut this.acquire) };
                acquire.poll(cx).map($wrap)
            }
        }

        impl<$($life,)? $($T: ?Sized)?> futures_core::FusedFuture for $Name<$($life,)? $($T)?> {
            fn is_terminated(&self) -> bool {
                self.acquire.is_terminated()
            }
        }

        impl<$($life,)? $($T: ?Sized)?> std::fmt::Debug for $Name<$($life,)? $($T)?> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($Name)).finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use named_future;
