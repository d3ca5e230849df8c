//! What locks and their diagnostics both speak of.

/// Which public type a lock is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    RwLock,
    Mutex,
    Semaphore,
    Condvar,
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::RwLock => "RwLock",
            Self::Mutex => "Mutex",
            Self::Semaphore => "Semaphore",
            Self::Condvar => "Condvar",
        }
    }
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
