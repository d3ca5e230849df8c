//! The shape that all public guards share.

/// Declares a public guard around `$Inner`. It prints as the data does.
macro_rules! guard {
    (
        $(#[$doc:meta])*
        $Name:ident<$($life:lifetime,)? T $(, $U:ident = T)?>($Inner:ty) => & $($mut:ident)? [$Target:ident]
    ) => {
        $(#[$doc])*
        #[must_use = "the lock is released at once if its guard is not kept"]
        #[clippy::has_significant_drop]
        pub struct $Name<$($life,)? T: ?Sized $(+ $life)? $(, $U: ?Sized = T)?>(pub(super) $Inner);

        $crate::guard::guard!(
            @traits [$($life,)? T: ?Sized $(, $U: ?Sized)?] $Name<$($life,)? T $(, $U)?>,
            $Target $(, $mut)?
        );
    };
    (@traits [$($generics:tt)*] $Guard:ty, $Target:ident, mut) => {
        $crate::guard::guard!(@traits [$($generics)*] $Guard, $Target);

        impl<$($generics)*> std::ops::DerefMut for $Guard {
            #[inline]
            fn deref_mut(&mut self) -> &mut $Target {
                &mut self.0
            }
        }
    };
    (@traits [$($generics:tt)*] $Guard:ty, $Target:ident) => {
        impl<$($generics)*> std::ops::Deref for $Guard {
            type Target = $Target;

            #[inline]
            fn deref(&self) -> &$Target {
                &self.0
            }
        }

        $crate::guard::guard!(@fmt Debug [$($generics)*] $Guard, $Target);
        $crate::guard::guard!(@fmt Display [$($generics)*] $Guard, $Target);
    };
    (@fmt $Trait:ident [$($generics:tt)*] $Guard:ty, $Target:ident) => {
        impl<$($generics)*> std::fmt::$Trait for $Guard
        where
            $Target: std::fmt::$Trait,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::$Trait::fmt(&**self, f)
            }
        }
    };
}

/// Declares a guard's function that narrows it to a part `V` of its data, and the fallible twin.
///
/// `$order` is tokio's order of the generic parameters. `$setup` is the start of the examples:
/// it makes `guard`, of type `$Guard`, around `[1, 2]`.
macro_rules! maps {
    (
        $(#[$doc:meta])*
        $Guard:ident::{$map:ident, $try_map:ident}[$($order:tt)*](& $($mut:ident)? [$Target:ident])
        -> $Mapped:ident<$Owner:tt, V> = $inner:path;
        $setup:literal
    ) => {
        $(#[$doc])*
        ///
        /// If `f` panics, the lock is released.
        ///
        /// ```
        #[doc = concat!("# use herdless::*;\n# use std::sync::Arc;\n", $setup)]
        #[doc = concat!(
            "let part = ", stringify!($Guard), "::", stringify!($map),
            "(guard, |pair| &", $(stringify!($mut), " ",)? "pair[1]);"
        )]
        /// assert_eq!(*part, 2);
        /// ```
        #[inline]
        pub fn $map<$($order)*>(this: Self, f: F) -> $Mapped<$Owner, V>
        where
            F: FnOnce(&$($mut)? $Target) -> &$($mut)? V,
        {
            Self::$try_map(this, |data| Some(f(data))).unwrap_or_else(|_| unreachable!())
        }

        #[doc = concat!("Like [`", stringify!($map), "`](Self::", stringify!($map), "),")]
        /// but gives the guard back if `f` returns `None`.
        ///
        /// ```
        #[doc = concat!("# use herdless::*;\n# use std::sync::Arc;\n", $setup)]
        #[doc = concat!(
            "let missing = ", stringify!($Guard), "::", stringify!($try_map),
            "(guard, |pair| pair.get", $("_", stringify!($mut),)? "(7));"
        )]
        /// assert_eq!(*missing.unwrap_err(), [1, 2]);
        /// ```
        #[inline]
        pub fn $try_map<$($order)*>(this: Self, f: F) -> Result<$Mapped<$Owner, V>, Self>
        where
            F: FnOnce(&$($mut)? $Target) -> Option<&$($mut)? V>,
        {
            $inner(this.0, f).map($Mapped).map_err(Self)
        }
    };
}

pub(crate) use {guard, maps};
