//! Operations that give the lock a closure, which may run on another actor's thread.

use std::panic::{AssertUnwindSafe, resume_unwind};
use std::sync::{Arc, OnceLock};

use futures::FutureExt;

use crate::actor::{Actor, Role, acquire};
use crate::locks::Locks;
use crate::operations::{MUTEX_WRITES, RWLOCK_WRITES};
use crate::pair::Pair;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Read,
    Write,
    Lock,
}

/// Set by a closure when it has run: whether it saw the data whole. A caller that gave up gets
/// neither a result nor a panic, so an assertion in the closure could go unheard.
type Receipt = Arc<OnceLock<bool>>;

/// Reads or writes, and then gives `receipt` back: as its result, or as the payload of a panic.
fn critical_section(pair: &Pair, writes: bool, panics: bool, receipt: Receipt) -> Receipt {
    let before = pair.get();
    if writes {
        pair.begin_write();
        pair.end_write();
    }
    let expected = before.map(|count| count + u64::from(writes));
    receipt.get_or_init(|| before.is_some() && pair.get() == expected);
    if panics {
        resume_unwind(Box::new(receipt));
    }
    receipt
}

impl Actor {
    pub async fn run_closure(&mut self, locks: &Locks, method: Method) -> Option<()> {
        let (receipt, panics) = (Receipt::default(), self.one_in(16));
        let given = receipt.clone();
        let f = move |pair: &Pair| critical_section(pair, method != Method::Read, panics, given);
        let blocks = self.role != Role::Task && self.one_in(4);
        let call = async {
            match (method, blocks) {
                (Method::Read, false) => acquire!(self, locks.rwlock.read_with(f)),
                (Method::Write, false) => acquire!(self, locks.rwlock.write_with(|pair| f(pair))),
                (Method::Lock, false) => acquire!(self, locks.mutex.lock_with(|pair| f(pair))),
                (Method::Read, true) => Some(locks.rwlock.read_with_blocking(f)),
                (Method::Write, true) => Some(locks.rwlock.write_with_blocking(|pair| f(pair))),
                (Method::Lock, true) => Some(locks.mutex.lock_with_blocking(|pair| f(pair))),
            }
        };
        let returned = match AssertUnwindSafe(call).catch_unwind().await {
            Ok(result) => {
                assert!(!panics || result.is_none(), "a closure's panic was lost");
                result
            }
            Err(panic) => {
                self.tally.count("panics in closures", 1);
                Some(
                    *panic
                        .downcast()
                        .unwrap_or_else(|other| resume_unwind(other)),
                )
            }
        };
        let gave_up = returned.is_none();
        assert!(
            returned.is_none_or(|returned| Arc::ptr_eq(&returned, &receipt)),
            "a closure's outcome reached another caller"
        );

        let receipt = Arc::into_inner(receipt).expect("a closure or its result outlived the call");
        let Some(saw_whole) = receipt.into_inner() else {
            self.tally.count("closures cancelled before they ran", 1);
            return None;
        };
        assert!(saw_whole, "a closure ran in the middle of a write");
        self.tally.count("closures that ran", 1);
        if gave_up {
            self.tally.count("closures cancelled after they ran", 1);
        }
        match method {
            Method::Read => {}
            Method::Write => self.tally.count(RWLOCK_WRITES, 1),
            Method::Lock => self.tally.count(MUTEX_WRITES, 1),
        }
        Some(())
    }
}
