//! What is particular to shuttle.

use shuttle::rand::{Rng, thread_rng};
use shuttle::sync::{Condvar, Mutex};

pub(crate) use shuttle as checker;
pub(crate) use std::cell::Cell;

/// A wake-up that is kept until it is waited for.
pub(super) struct Signal(Mutex<bool>, Condvar);

impl Signal {
    pub(super) fn new() -> Self {
        Self(Mutex::new(false), Condvar::new())
    }

    pub(super) fn raise(&self) {
        *self.0.lock().unwrap() = true;
        self.1.notify_one();
    }

    pub(super) fn wait(&self) {
        let raised = self.1.wait_while(self.0.lock().unwrap(), |raised| !*raised);
        *raised.unwrap() = false;
    }

    /// Lets others run, and says whether there is time left.
    pub(super) fn doze() -> bool {
        shuttle::thread::yield_now();
        thread_rng().gen_ratio(7, 8)
    }
}
