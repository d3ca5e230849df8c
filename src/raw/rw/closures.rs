//! Running the closures that a transaction has given the lock to.
//!
//! The thread that made the transaction holds the lock on each closure's behalf. It runs one,
//! releases the lock for it, and wakes its caller. That release may serve more closures, so the
//! thread goes on until the lock is free or has gone to a waiter that wants a guard.
//!
//! While new closures keep arriving, that could be for ever. So after [`QUOTA`] closures the thread
//! asks for a [`Takeover`]. The next thread to queue a closure is certain to be running. It waits
//! for the current closure to end, and makes that closure's release in the first thread's place.

use std::cell::Cell;
use std::time::Duration;

use super::RwCore;
use super::serve::Served;
use super::state::{Access, WRITER};
use crate::raw::queue::{Batch, WakerPanic, abort_on_unwind, change_and_wake};
use crate::readers::counter;
use crate::sys::atomic::AtomicU8;
use crate::sys::atomic::Ordering::Relaxed;
use crate::sys::{self, MODEL};

/// How many closures a thread runs for others before it asks to be relieved.
const QUOTA: usize = if MODEL { 1 } else { 64 };
/// How long a newcomer waits for the running closure, unless those before it were slow. There must
/// be a limit, since the closure may be waiting for the newcomer.
const OFFER_LIMIT: Duration = Duration::from_millis(20);
/// For this long of that time it spins. Then it sleeps as long, again and again.
const OFFER_SPIN: Duration = Duration::from_micros(50);

sys::per_thread! {
    /// Whether this thread is running closures, of any lock. It then relieves nobody, since it
    /// could be waiting for itself.
    static IS_RUNNING: Cell<bool> = Cell::new(false);
}

/// The exchange between a thread that runs closures and a newcomer that relieves it.
///
/// Only the lock itself is passed, and both sides take the inner lock to use it. So `Relaxed` is
/// enough. Whoever sets `OFFERED` stays until it has seen `IDLE` or `WANTED`, or has stored `IDLE`.
/// So a lock that is passed always finds a taker.
pub(super) struct Takeover(AtomicU8);

const IDLE: u8 = 0;
const OFFERED: u8 = 1;
const PASSED_READ: u8 = 2;
const PASSED_WRITE: u8 = 3;
/// Each value above this is `WANTED` too, and doubles `OFFER_LIMIT`.
const WANTED: u8 = 4;

impl Takeover {
    sys::const_fn! {
        pub(super) const fn new() -> Self {
            Self(AtomicU8::new(IDLE))
        }
    }

    fn change(&self, from: u8, to: u8) -> bool {
        self.0.load(Relaxed) == from && self.0.compare_exchange(from, to, Relaxed, Relaxed).is_ok()
    }

    /// Asks for a takeover. A newcomer will wait several times as long as a closure has lately
    /// taken, but less than the last quota took, so its own wait cannot drive the limit up.
    fn request(&self, last_quota: Duration) {
        let factor = last_quota.as_millis() / (8 * OFFER_LIMIT.as_millis());
        let doublings = factor.checked_ilog2().unwrap_or(0).min(31);
        self.change(IDLE, WANTED + doublings as u8);
    }

    /// Offers to take over if that is wanted. Returns the bits of the holder that was passed on.
    fn offer(&self) -> Option<u64> {
        let request = self.0.load(Relaxed);
        if request < WANTED || IS_RUNNING.with(Cell::get) || !self.change(request, OFFERED) {
            return None;
        }
        let (start, limit) = (sys::now(), OFFER_LIMIT * (1 << (request - WANTED)));
        while self.0.load(Relaxed) == OFFERED && !MODEL {
            match start.map_or(limit, |start| start.elapsed()) {
                waited if waited < OFFER_SPIN => sys::pause(1),
                waited if waited < limit => std::thread::sleep(OFFER_SPIN),
                _ => break,
            }
        }
        let end = |now| (OFFERED..WANTED).contains(&now).then_some(IDLE);
        match self.0.fetch_update(Relaxed, Relaxed, end) {
            Ok(PASSED_READ) => Some(counter::ONE),
            Ok(PASSED_WRITE) => Some(WRITER),
            _ => None,
        }
    }

    fn withdraw_request(&self) {
        let end = |now| matches!(now, OFFERED | WANTED..).then_some(IDLE);
        let _ = self.0.fetch_update(Relaxed, Relaxed, end);
    }
}

impl RwCore {
    /// Runs the batch of `closures`, and those that join it, until it is empty.
    #[cold]
    pub(super) fn run_closures(&self, closures: &Batch, panic: &mut WakerPanic) {
        let was_running = IS_RUNNING.with(|running| running.replace(true));
        let (mut ran, mut next_request, mut last_request) = (0, QUOTA, None);
        abort_on_unwind(|| {
            loop {
                let queues = sys::lock(&self.queues);
                let Some(closure) = closures.start_closure(&queues) else {
                    return;
                };
                let is_last = closures.is_empty();
                drop(queues);
                ran += 1;
                // Again after each quota, in case a newcomer has given up. The lock can be passed
                // on only after the last closure of a batch.
                if ran >= next_request && is_last {
                    let now = sys::now();
                    let took = now.zip(last_request).map(|(now, last)| now - last);
                    self.takeover.request(took.unwrap_or_default());
                    (next_request, last_request) = (ran + QUOTA, now);
                }
                // SAFETY: the transaction that put the closure in the batch added it to the state,
                // and only this thread takes it out again.
                let has_caller = unsafe { closure.run(std::ptr::from_ref(self).addr()) };
                let (bits, passed) = if closure.access == Access::Read as u32 {
                    (counter::ONE, PASSED_READ)
                } else {
                    self.charge_write();
                    (WRITER, PASSED_WRITE)
                };
                let is_done = change_and_wake(&self.queues, panic, |queues, wakes| {
                    if has_caller {
                        // SAFETY: `run` has returned `true`, and this is the node's inner lock.
                        unsafe { wakes.push_finished(closure) };
                    }
                    let may_pass = ran >= QUOTA && closures.is_empty();
                    if !(may_pass && self.takeover.change(OFFERED, passed)) {
                        self.release_in(queues, Served { wakes, closures }, bits);
                    }
                    closures.is_empty()
                });
                if is_done {
                    return;
                }
            }
        });
        if ran >= QUOTA {
            self.takeover.withdraw_request();
        }
        IS_RUNNING.with(|running| running.set(was_running));
    }

    /// For a thread that has just queued a closure: takes over from one that has run its quota.
    pub(super) fn relieve_runner(&self) {
        if let Some(bits) = self.takeover.offer() {
            self.release_locked(bits);
        }
    }
}

#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests {
    use std::ptr::NonNull;
    use std::rc::Rc;
    use std::thread;
    use std::time::Instant;

    use super::*;
    use crate::raw::rw::tests::{core, with_waiter};
    use crate::raw::{Closure, Node, Outcome, RawLock, Wakeup};
    use crate::readers::{ReadToken, Readers};
    use crate::trace::WaiterTrace;

    /// Queues `count` closures behind a write, and ends that. Each calls `body` with its number,
    /// from 1. Returns the takeover's value afterwards.
    fn run_many(access: Access, count: usize, body: &mut dyn FnMut(usize, &Takeover)) -> u8 {
        #[repr(C)]
        struct Job<'a>(Closure, &'a mut dyn FnMut());

        let (core, mut ran) = (core(Readers::Counter), 0);
        let run = |job: NonNull<Closure>, _| {
            // SAFETY: the pointer is to the job below, which only one closure uses at a time.
            unsafe { job.cast::<Job<'_>>().as_mut().1() };
            true
        };
        let mut next = || {
            ran += 1;
            body(ran, &core.takeover);
        };
        let mut job = Job(Closure { run }, &mut next);
        let job = Some(NonNull::from(&mut job).cast());
        let nodes = Vec::from_iter((0..count).map(|_| Rc::pin(Node::new(WaiterTrace::NONE, job))));
        core.try_acquire(Access::Write).unwrap();
        // SAFETY: the nodes are new, and the release of the write just taken serves them all.
        unsafe {
            for node in &nodes {
                core.enqueue(access, node.as_ref(), Wakeup::NONE);
            }
            core.release(Access::Write, ReadToken::COUNTED);
        }
        assert!((nodes.iter()).all(|node| node.outcome() == Some(Outcome::Ran)));
        core.takeover.0.load(Relaxed)
    }

    #[test]
    fn a_runner_asks_for_a_takeover_after_each_quota_but_only_at_the_end_of_a_batch() {
        let count = 2 * QUOTA + 10;
        for (access, expected) in [
            (Access::Write, &[QUOTA, 2 * QUOTA][..]),
            (Access::Read, &[count]),
        ] {
            let mut asked_at = Vec::new();
            run_many(access, count, &mut |number, takeover| {
                // This is what a newcomer leaves when it gives up.
                if takeover.0.swap(IDLE, Relaxed) >= WANTED {
                    asked_at.push(number);
                }
            });
            assert_eq!(asked_at, expected);
        }
    }

    #[test]
    fn a_runner_that_is_done_leaves_no_request_for_a_newcomer_to_wait_on() {
        assert_eq!(run_many(Access::Write, QUOTA, &mut |_, _| ()), IDLE);
    }

    #[test]
    fn a_runner_passes_the_lock_on_only_with_the_last_closure_of_a_batch() {
        let at_the_end = run_many(Access::Read, QUOTA + 2, &mut |number, takeover| {
            let before = takeover.0.swap(OFFERED, Relaxed);
            assert_eq!(before, if number == 1 { IDLE } else { OFFERED });
        });
        assert_eq!(at_the_end, PASSED_READ);
    }

    #[test]
    fn a_request_for_a_guard_relieves_nobody() {
        let core = core(Readers::Counter);
        core.try_acquire(Access::Write).unwrap();
        core.takeover.request(Duration::ZERO);
        with_waiter(&core, Access::Write, || ());
        assert_eq!(core.takeover.0.load(Relaxed), WANTED);
    }

    #[test]
    fn a_newcomer_waits_for_longer_after_a_slow_quota() {
        let takeover = Takeover::new();
        for (quota_in_limits, doublings) in [(0, 0), (15, 0), (16, 1), (32, 2)] {
            takeover.withdraw_request();
            takeover.request(OFFER_LIMIT * quota_in_limits);
            assert_eq!(takeover.0.load(Relaxed), WANTED + doublings);
        }
        let start = Instant::now();
        assert_eq!(takeover.offer(), None);
        assert!(start.elapsed() >= 4 * OFFER_LIMIT);
    }

    #[test]
    fn a_newcomer_stops_waiting_once_the_lock_is_passed() {
        let (takeover, start) = (Takeover(AtomicU8::new(WANTED + 12)), Instant::now());
        let is_in_time = || start.elapsed() < OFFER_LIMIT * (1 << 12);
        thread::scope(|scope| {
            scope.spawn(|| {
                while is_in_time() && !takeover.change(OFFERED, PASSED_WRITE) {
                    thread::sleep(OFFER_SPIN);
                }
            });
            assert_eq!(takeover.offer(), Some(WRITER));
        });
        assert!(is_in_time());
    }
}
