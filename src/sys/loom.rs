//! What is particular to loom.

pub(crate) use loom as checker;
pub(crate) use loom::cell::Cell;

/// A wake-up that is kept until it is waited for.
pub(super) struct Signal(loom::sync::Notify);

impl Signal {
    pub(super) fn new() -> Self {
        Self(loom::sync::Notify::new())
    }

    pub(super) fn raise(&self) {
        self.0.notify();
    }

    pub(super) fn wait(&self) {
        self.0.wait();
    }

    /// Whether there is time left. There never is: a preemption here stands for any wait.
    pub(super) fn doze() -> bool {
        false
    }
}
