//! The two public kinds of permit.

use std::fmt;
use std::sync::Arc;

use super::Semaphore;
use super::raw::Permits;

macro_rules! permit {
    ($(#[$doc:meta])* $Name:ident $(<$life:lifetime>)? ($Handle:ty), $Semaphore:ty, $take:literal) => {
        $(#[$doc])*
        ///
        /// ```
        #[doc = permit!(@setup $take)]
        /// drop(permit);
        /// assert_eq!(semaphore.available_permits(), 3);
        /// ```
        #[must_use = "the permits go back at once if they are not kept"]
        #[clippy::has_significant_drop]
        pub struct $Name $(<$life>)? (pub(super) Permits<$Handle>);

        impl $(<$life>)? $Name $(<$life>)? {
            /// Drops the permits without giving them back, so the semaphore has fewer for good.
            ///
            /// ```
            #[doc = permit!(@setup $take)]
            /// permit.forget();
            /// assert_eq!(semaphore.available_permits(), 1);
            /// ```
            pub fn forget(self) {
                self.0.forget();
            }

            /// Takes over the permits of `other`.
            ///
            /// # Panics
            ///
            /// If `other` comes from another semaphore. Its permits then go back to that one.
            ///
            /// ```
            #[doc = permit!(@setup $take)]
            #[doc = concat!("permit.merge(", $take, "(1).unwrap());")]
            /// assert_eq!(permit.num_permits(), 3);
            /// ```
            #[track_caller]
            pub fn merge(&mut self, other: Self) {
                self.0.merge(other.0);
            }

            /// Moves `n` permits into a value of their own, unless there are fewer.
            ///
            /// ```
            #[doc = permit!(@setup $take)]
            /// assert!(permit.split(3).is_none());
            /// assert_eq!(permit.split(1).unwrap().num_permits(), 1);
            /// ```
            #[track_caller]
            pub fn split(&mut self, n: usize) -> Option<Self> {
                self.0.split(n).map(Self)
            }

            /// The semaphore that the permits go back to.
            ///
            /// ```
            #[doc = permit!(@setup $take)]
            /// assert_eq!(permit.semaphore().available_permits(), 1);
            /// ```
            pub fn semaphore(&self) -> &$Semaphore {
                &self.0.semaphore
            }

            /// How many permits this holds.
            ///
            /// ```
            #[doc = permit!(@setup $take)]
            /// assert_eq!(permit.num_permits(), 2);
            /// ```
            pub fn num_permits(&self) -> usize {
                self.0.count()
            }
        }

        impl $(<$life>)? fmt::Debug for $Name $(<$life>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($Name))
                    .field("sem", self.semaphore())
                    .field("permits", &self.num_permits())
                    .finish()
            }
        }
    };
    (@setup $take:literal) => {
        concat!(
            "let semaphore = std::sync::Arc::new(herdless::Semaphore::new(3));\n",
            "let mut permit = ", $take, "(2).unwrap();"
        )
    };
}

permit! {
    /// Permits of a [`Semaphore`], which go back to it when this is dropped.
    SemaphorePermit<'a>(&'a Semaphore), Semaphore, "semaphore.try_acquire_many"
}

permit! {
    /// A [`SemaphorePermit`] that keeps its semaphore alive through an [`Arc`].
    OwnedSemaphorePermit(Arc<Semaphore>), Arc<Semaphore>, "semaphore.clone().try_acquire_many_owned"
}
