//! The hooks through which locks tell the `diagnostics` feature what happens.
//!
//! Without the feature every type here has no size and every call does nothing.

#[cfg(not(feature = "diagnostics"))]
mod off;
#[cfg(feature = "diagnostics")]
pub(crate) mod on;

#[cfg(not(feature = "diagnostics"))]
pub(crate) use off::{AcquireTrace, LockTrace, WaiterTrace};
#[cfg(feature = "diagnostics")]
pub(crate) use on::hooks::{AcquireTrace, LockTrace, WaiterTrace};

/// Which public type a lock is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    RwLock,
    Mutex,
    Semaphore,
}

/// What an acquisition holds or asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Read,
    Upgradable,
    Write,
    Upgrade,
    Permits(usize),
    /// Permits that are free to outlive the code that took them.
    OwnedPermits(usize),
}
