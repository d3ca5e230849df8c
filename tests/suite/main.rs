//! Behaviour tests, through the public API only. They share one binary so that they link once.

#[path = "../support/mod.rs"]
mod support;

mod barging;
mod budget;
mod closures;
mod condvar;
mod convoy;
mod guide;
mod mixed;
mod mutex;
mod options;
mod order;
mod parity;
mod pitfalls;
mod races;
mod reference;
mod runtimes;
mod rwlock;
mod semaphore;
#[cfg(feature = "serde")]
mod serde;
mod snapshot;
mod upgradable;
mod waiting;
