//! One operation on the shared data, and the locks that can guard it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Two counts of the writes so far, which differ only during a write.
///
/// They are atomic so that a broken lock gives a report, not undefined behaviour, and `Relaxed`
/// so that only the lock orders them.
pub type Pair = [AtomicU64; 2];

#[derive(Clone, Copy)]
pub struct Operation {
    pub write: bool,
    /// When it asked for the lock, if its wait is timed.
    pub asked: Option<Instant>,
}

pub struct Outcome {
    /// The number of earlier writes, or `None` if the two counts disagreed.
    pub seen: Option<u64>,
    pub wait: Option<Duration>,
}

impl Operation {
    /// The critical section.
    #[inline]
    fn on(self, [first, second]: &Pair) -> Outcome {
        let count = first.load(Relaxed);
        let seen = (count == second.load(Relaxed)).then_some(count);
        if self.write {
            first.store(count + 1, Relaxed);
            second.store(second.load(Relaxed) + 1, Relaxed);
        }
        let wait = self.asked.map(|asked| asked.elapsed());
        Outcome { seen, wait }
    }
}

pub trait Lock: Send + Sync + 'static {
    fn run(&self, operation: Operation) -> impl Future<Output = Outcome> + Send;
    fn run_blocking(&self, operation: Operation) -> Outcome;
}

/// herdless's lock and tokio's have the same methods, so they get the same code.
macro_rules! impl_lock_with_guards {
    ($($lock:ty),*) => {$(
        impl Lock for $lock {
            async fn run(&self, operation: Operation) -> Outcome {
                if operation.write {
                    operation.on(&*self.write().await)
                } else {
                    operation.on(&*self.read().await)
                }
            }

            fn run_blocking(&self, operation: Operation) -> Outcome {
                if operation.write {
                    operation.on(&self.blocking_write())
                } else {
                    operation.on(&self.blocking_read())
                }
            }
        }
    )*};
}
impl_lock_with_guards!(herdless::RwLock<Pair>, tokio::sync::RwLock<Pair>);

/// herdless's lock, used through closures instead of guards.
pub struct Closures(pub herdless::RwLock<Pair>);

impl Lock for Closures {
    async fn run(&self, operation: Operation) -> Outcome {
        if operation.write {
            self.0.write_with(move |pair| operation.on(pair)).await
        } else {
            self.0.read_with(move |pair| operation.on(pair)).await
        }
    }

    fn run_blocking(&self, operation: Operation) -> Outcome {
        if operation.write {
            self.0.write_with_blocking(|pair| operation.on(pair))
        } else {
            self.0.read_with_blocking(|pair| operation.on(pair))
        }
    }
}
