//! `lock_with`, `read_with` and `write_with`. They are also part of the histories in `reference`.

mod cancellation;
mod duty;
mod panics;
mod reentrancy;
mod turns;

use futures::FutureExt;
use futures::future::BoxFuture;

use crate::support::{AnyLock, Case, Indicator, Kind, Log, Task, Wait, waited};

type Call<R> = Task<BoxFuture<'static, R>>;

/// The cases whose request can be made with a closure.
fn cases() -> impl Iterator<Item = Case> {
    Case::all().filter(|case| match case {
        Case::RwLock { request, .. } => *request != Kind::Upgradable,
        Case::Mutex(_) => true,
        Case::Semaphore => false,
    })
}

/// The cases in which closures run one at a time.
fn exclusive_cases() -> impl Iterator<Item = Case> {
    cases().filter(|case| !case.shares())
}

/// Each policy and kind of closure once, for tests that take longer.
pub fn few_cases() -> impl Iterator<Item = Case> {
    cases().filter(|case| match case {
        Case::RwLock { setup, holder, .. } => {
            setup.indicator == Indicator::Cold && *holder == Kind::Write
        }
        _ => true,
    })
}

/// Evaluates `$body` with the future that runs `$f` under an `AnyLock`.
macro_rules! with_call {
    ($lock:expr, $f:ident, |$future:ident| $body:expr) => {
        match $lock {
            AnyLock::RwLock(lock, _, Kind::Read) => {
                let $future = lock.read_with(|_| $f());
                $body
            }
            AnyLock::RwLock(lock, ..) => {
                let $future = lock.write_with(|_| $f());
                $body
            }
            AnyLock::Mutex(lock) => {
                let $future = lock.lock_with(|_| $f());
                $body
            }
            AnyLock::Semaphore(_) => panic!("a semaphore takes no closures"),
        }
    };
}

impl AnyLock {
    /// The lock's request, made with a closure.
    pub fn call<R: Send + 'static>(
        &self,
        f: impl FnOnce() -> R + Send + 'static,
    ) -> BoxFuture<'static, R> {
        let lock = self.clone();
        async move { with_call!(&lock, f, |future| future.await) }.boxed()
    }

    fn call_and_wait<R: Send + 'static>(
        &self,
        how: Wait,
        f: impl FnOnce() -> R + Send + 'static,
    ) -> Option<R> {
        with_call!(self, f, |future| waited!(future, how))
    }

    fn call_blocking<R: Send>(&self, f: impl FnOnce() -> R + Send) -> R {
        match self {
            AnyLock::RwLock(lock, _, Kind::Read) => lock.read_with_blocking(|_| f()),
            AnyLock::RwLock(lock, ..) => lock.write_with_blocking(|_| f()),
            AnyLock::Mutex(lock) => lock.lock_with_blocking(|_| f()),
            AnyLock::Semaphore(_) => panic!("a semaphore takes no closures"),
        }
    }
}

/// A closure that adds `id` to `ran`, and returns it.
fn noting(ran: &Log, id: usize) -> impl FnOnce() -> usize + Send + use<> {
    let ran = ran.clone();
    move || {
        ran.push(id);
        id
    }
}
