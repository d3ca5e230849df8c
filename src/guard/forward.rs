//! The trait impls by which a public guard stands in for its data.

/// Implements `Deref`, `Debug` and `Display` for a guard whose first field derefs to `$Target`.
macro_rules! forward_ref {
    (impl[$($generics:tt)*] $Guard:ty => $Target:ident) => {
        impl<$($generics)*> std::ops::Deref for $Guard {
            type Target = $Target;

            #[inline]
            fn deref(&self) -> &$Target {
                &self.0
            }
        }

        impl<$($generics)*> std::fmt::Debug for $Guard
        where
            $Target: std::fmt::Debug,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Debug::fmt(&**self, f)
            }
        }

        impl<$($generics)*> std::fmt::Display for $Guard
        where
            $Target: std::fmt::Display,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&**self, f)
            }
        }
    };
}

/// Like [`forward_ref`], and implements `DerefMut` too.
macro_rules! forward_mut {
    (impl[$($generics:tt)*] $Guard:ty => $Target:ident) => {
        $crate::guard::forward_ref!(impl[$($generics)*] $Guard => $Target);

        impl<$($generics)*> std::ops::DerefMut for $Guard {
            #[inline]
            fn deref_mut(&mut self) -> &mut $Target {
                &mut self.0
            }
        }
    };
}

pub(crate) use {forward_mut, forward_ref};
