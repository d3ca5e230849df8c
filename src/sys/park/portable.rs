//! Parking on a static table of condition variables. The models check this one.

use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use crate::sys::atomic::AtomicU32;
use crate::sys::atomic::Ordering::Relaxed;
use crate::sys::{self, Condvar, MODEL, Mutex};

/// Threads that share a bucket wake each other spuriously.
const BUCKETS: usize = if MODEL { 3 } else { 256 };

struct Table {
    buckets: [(Mutex<()>, Condvar); BUCKETS],
    next: AtomicUsize,
}

sys::per_process! {
    fn table() -> Table = Table {
        buckets: sys::array![(Mutex::new(()), Condvar::new()); BUCKETS],
        next: AtomicUsize::new(0),
    };
}

/// It names its bucket, since the waking thread may run another copy of the crate.
#[derive(Clone, Copy)]
pub(crate) struct Parker(&'static (Mutex<()>, Condvar));

impl Parker {
    pub(crate) fn new() -> Self {
        Self(&table().buckets[table().next.fetch_add(1, Relaxed) % BUCKETS])
    }

    /// Sleeps if `atomic` is `expected`. It may return early.
    pub(crate) fn park(self, atomic: &AtomicU32, expected: u32, timeout: Option<Duration>) {
        let (mutex, condvar) = self.0;
        let guard = sys::lock(mutex);
        if atomic.load(Relaxed) == expected {
            match timeout {
                None => drop(condvar.wait(guard)),
                Some(timeout) => drop(condvar.wait_timeout(guard, timeout)),
            }
        }
    }

    /// Wakes the thread that sleeps on `atomic`, which may have been freed.
    pub(crate) fn unpark(self, _atomic: *const AtomicU32) {
        let (mutex, condvar) = self.0;
        // After this the sleeper either waits on the condition variable, or will see the change.
        drop(sys::lock(mutex));
        condvar.notify_all();
    }
}
