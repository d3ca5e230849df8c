//! What an `RwLock` and a `Mutex` have in common as containers of a value.

/// Implements it for `$Lock`, a struct of `core` and `data` with `new` and `with_options`.
/// `$try` looks at the data without waiting, and `$wait` blocks for it.
macro_rules! container {
    ($Lock:ident, $try:ident, $wait:ident) => {
        // SAFETY: both are fields, and the data is otherwise reached only through `&mut self`.
        unsafe impl<T: ?Sized> $crate::guard::Lock for $Lock<T> {
            type Data = T;

            #[inline]
            fn core(&self) -> &$crate::raw::RwCore {
                &self.core
            }

            #[inline]
            fn data(&self) -> &std::cell::UnsafeCell<T> {
                &self.data
            }
        }

        impl<T> $Lock<T> {
            $crate::sys::const_fn! {
                /// tokio's name for [`new`](Self::new), which is `const` here too.
                ///
                /// ```
                #[doc = concat!("use herdless::", stringify!($Lock), ";\n")]
                #[doc = concat!("static HITS: ", stringify!($Lock), "<u64> = ", stringify!($Lock), "::const_new(0);")]
                /// ```
                #[track_caller]
                pub const fn const_new(value: T) -> Self {
                    Self::new(value)
                }
            }

            /// Takes the value out.
            ///
            /// ```
            #[doc = concat!("assert_eq!(herdless::", stringify!($Lock), "::new(1).into_inner(), 1);")]
            /// ```
            pub fn into_inner(self) -> T {
                self.data.into_inner()
            }
        }

        impl<T: ?Sized> $Lock<T> {
            /// Reaches the value without locking, which `&mut self` makes needless.
            ///
            /// ```
            #[doc = concat!("let mut lock = herdless::", stringify!($Lock), "::new(1);")]
            /// *lock.get_mut() += 1;
            /// ```
            pub fn get_mut(&mut self) -> &mut T {
                self.data.get_mut()
            }

            /// Reports who holds and who waits. It never queues for the lock.
            ///
            /// ```
            #[doc = concat!("let lock = herdless::", stringify!($Lock), "::new(1);")]
            #[doc = concat!("let guard = lock.", stringify!($wait), "();")]
            /// assert_eq!(lock.snapshot().holders(), 1);
            /// ```
            pub fn snapshot(&self) -> $crate::Snapshot {
                let kind = $crate::trace::Kind::$Lock;
                $crate::Snapshot::new(kind, self.core.counts(), self.core.trace())
            }
        }

        impl<T: Default> Default for $Lock<T> {
            #[track_caller]
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $Lock<T> {
            #[track_caller]
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        /// Shows the value if it can be had without waiting, and `<locked>` otherwise.
        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $Lock<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut out = f.debug_struct(stringify!($Lock));
                match self.$try() {
                    Ok(guard) => out.field("data", &guard),
                    Err(_) => out.field("data", &format_args!("<locked>")),
                };
                out.finish()
            }
        }

        /// Serializes the value alone. It blocks the thread until it has the lock.
        #[cfg(feature = "serde")]
        impl<T: ?Sized + serde::Serialize> serde::Serialize for $Lock<T> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                T::serialize(&self.$wait(), serializer)
            }
        }

        /// Puts the value in a lock with default options.
        #[cfg(feature = "serde")]
        impl<'de, T: serde::Deserialize<'de>> serde::Deserialize<'de> for $Lock<T> {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                T::deserialize(from).map(Self::new)
            }
        }
    };
}

pub(crate) use container;
