//! The standard traits that an `RwLock` and a `Mutex` have as containers of a value.

/// Implements them for `$Lock`. Its method `$try` looks at the data without waiting, and `$wait`
/// blocks for it.
macro_rules! container_traits {
    ($Lock:ident, $try:ident, $wait:ident) => {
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

pub(crate) use container_traits;
