//! What is particular to loom.

pub(crate) use loom as checker;
pub(crate) use loom::cell::Cell;

/// A wake-up that is kept until it is waited for.
pub(crate) struct Signal(loom::sync::Notify);

impl Signal {
    pub(crate) fn new() -> Self {
        Self(loom::sync::Notify::new())
    }

    pub(crate) fn raise(&self) {
        self.0.notify();
    }

    pub(crate) fn wait(&self) {
        self.0.wait();
    }
}

/// loom tries a preemption at the next atomic operation anyway.
pub(super) fn let_others_run() {}
