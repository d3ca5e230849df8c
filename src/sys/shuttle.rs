//! What is particular to shuttle.

use shuttle::rand::{Rng, thread_rng};
use shuttle::sync::{Condvar, Mutex};

pub(crate) use shuttle as checker;
pub(crate) use std::cell::Cell;

/// A wake-up that is kept until it is waited for.
pub(crate) struct Signal(Mutex<bool>, Condvar);

impl Signal {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(false), Condvar::new())
    }

    pub(crate) fn raise(&self) {
        *self.0.lock().unwrap() = true;
        self.1.notify_one();
    }

    pub(crate) fn wait(&self) {
        let raised = self.1.wait_while(self.0.lock().unwrap(), |raised| !*raised);
        *raised.unwrap() = false;
    }
}

/// Yields a random number of times.
pub(super) fn let_others_run() {
    while thread_rng().gen_ratio(7, 8) {
        shuttle::thread::yield_now();
    }
}
