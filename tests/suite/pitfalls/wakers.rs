//! A waker runs foreign code: it uses the lock, panics, or frees what the releasing side is using.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, mpsc};
use std::task::Waker;
use std::thread;

use futures::FutureExt;
use herdless::{Condvar, Semaphore};

use crate::support::{
    AnyLock, Case, Event, Held, Hook, Log, Request, Setup, Task, assert_idle, each, held, panic_of,
    scaled,
};

#[test]
fn a_waker_may_use_the_lock_while_it_is_cloned_woken_or_dropped() {
    each(Case::all(), |case| {
        let (lock, events) = (case.build(), Log::default());
        let hook = Hook::new({
            let (lock, events) = (lock.clone(), events.clone());
            move |event| {
                lock.snapshot();
                drop(lock.try_exclusive());
                drop(Task::new(lock.request(), Waker::noop().clone()).poll());
                events.push(event as usize);
            }
        });
        let holder = lock.hold();
        drop(Task::queue(lock.request(), hook.waker()));
        let mut waiter = Task::queue(lock.request(), hook.waker());
        for waker in [Waker::noop().clone(), hook.waker()] {
            waiter.waker = waker;
            waiter.assert_pending();
        }
        drop(holder);
        drop(waiter.finish());

        let events = events.take();
        for event in [Event::Clone, Event::Wake, Event::Drop] {
            assert!(events.contains(&(event as usize)), "no {event:?}");
        }
        assert_eq!(Arc::strong_count(&hook), 1);
        lock.assert_idle();
    });
}

#[test]
fn a_waker_that_cancels_its_grant_and_panics_passes_the_lock_down_the_queue() {
    each(Case::all().filter(|case| !case.shares()), |case| {
        let (lock, log) = (case.build(), Log::default());
        let first = Arc::new(Mutex::new(None::<Task<Request>>));
        let hook = Hook::on(Event::Wake, {
            let first = Arc::clone(&first);
            move || {
                drop(first.lock().unwrap().take());
                panic!("waker");
            }
        });
        let holder = lock.hold();
        *first.lock().unwrap() = Some(Task::queue(lock.request(), hook.waker()));
        let rest = log.queue_many(3, || lock.request());

        assert_eq!(panic_of(move || drop(holder)).message, "waker");
        for (id, waiter) in (1..).zip(rest) {
            log.assert_woke([id]);
            drop(waiter.finish());
        }
        lock.assert_idle();
    });
}

/// Many waiters that one event lets go.
#[derive(Clone, Copy, Debug)]
enum Batch {
    Release(Setup),
    Downgrade(Setup),
    AddPermits,
    Close,
    NotifyAll,
}

struct Gathering {
    request: Box<dyn Fn() -> Request>,
    let_go: Box<dyn FnOnce()>,
    assert_idle: Box<dyn Fn()>,
}

impl Batch {
    fn all() -> impl Iterator<Item = Batch> {
        let rwlocks = Setup::all().flat_map(|setup| [Self::Release(setup), Self::Downgrade(setup)]);
        rwlocks.chain([Self::AddPermits, Self::Close, Self::NotifyAll])
    }

    fn gather(self, count: usize) -> Gathering {
        match self {
            Self::Release(setup) | Self::Downgrade(setup) => {
                let lock = Arc::new(setup.build(()));
                let (reads, writer) = (lock.clone(), lock.clone().try_write_owned().unwrap());
                Gathering {
                    request: Box::new(move || reads.clone().read_owned().map(held).boxed()),
                    let_go: Box::new(move || match self {
                        Self::Release(_) => drop(writer),
                        _ => drop(writer.downgrade()),
                    }),
                    assert_idle: Box::new(move || assert_idle(&lock)),
                }
            }
            Self::AddPermits | Self::Close => {
                let semaphore = Arc::new(Semaphore::new(0));
                let (takes, gives) = (semaphore.clone(), semaphore.clone());
                let added = if matches!(self, Self::Close) {
                    0
                } else {
                    count
                };
                Gathering {
                    request: Box::new(move || takes.clone().acquire_owned().map(held).boxed()),
                    let_go: Box::new(move || match self {
                        Self::Close => gives.close(),
                        _ => gives.add_permits(added),
                    }),
                    assert_idle: Box::new(move || assert_eq!(semaphore.available_permits(), added)),
                }
            }
            Self::NotifyAll => {
                let (mutex, condvar) =
                    (Arc::new(herdless::Mutex::new(())), Arc::new(Condvar::new()));
                let (locks, waits) = (mutex.clone(), condvar.clone());
                Gathering {
                    request: Box::new(move || {
                        let (guard, waits) = (locks.clone().try_lock_owned(), waits.clone());
                        async move { held(waits.wait(guard.unwrap()).await) }.boxed()
                    }),
                    let_go: Box::new(move || condvar.notify_all()),
                    assert_idle: Box::new(move || assert!(mutex.try_lock().is_ok())),
                }
            }
        }
    }
}

#[test]
fn a_panicking_waker_does_not_stop_the_rest_of_its_batch() {
    each(Batch::all(), |batch| {
        let (gathering, log) = (batch.gather(40), Log::default());
        let hooks = Vec::from_iter((1..=40).map(|id| {
            let log = log.clone();
            Hook::on(Event::Wake, move || {
                log.push(id);
                assert!(id != 2 && id != 35, "waker {id}");
            })
        }));
        let queue = |hook: &Arc<Hook>| Task::queue((gathering.request)(), hook.waker());
        let waiters = Vec::from_iter(hooks.iter().map(queue));

        assert_eq!(panic_of(gathering.let_go).message, "waker 2");
        log.assert_woke(1..=40);
        waiters.into_iter().for_each(|task| drop(task.finish()));
        assert!(hooks.iter().all(|hook| Arc::strong_count(hook) == 1));
        (gathering.assert_idle)();
    });
}

#[test]
fn a_waker_that_panics_when_cloned_or_dropped_leaves_the_lock_usable() {
    let cases = Case::all().flat_map(|case| [(case, Event::Clone), (case, Event::Drop)]);
    each(cases, |(case, event)| {
        let (lock, log) = (case.build(), Log::default());
        let armed = AtomicBool::new(true);
        let hook = Hook::on(event, move || assert!(!armed.swap(false, Relaxed), "waker"));
        let holder = lock.hold();
        let mut faulty = Task::new(lock.request(), hook.waker());
        let panic = panic_of(move || faulty.assert_pending());
        assert_eq!(panic.message, "waker");

        let next = log.queue(1, lock.request());
        drop(holder);
        log.assert_woke([1]);
        drop(next.finish());
        lock.assert_idle();
    });
}

#[test]
fn futures_may_be_dropped_while_their_batch_is_being_woken() {
    each(Batch::all(), |batch| {
        let (gathering, log) = (batch.gather(100), Log::default());
        let doomed = Arc::new(Mutex::new(Vec::new()));
        let hook = Hook::on(Event::Wake, {
            let doomed = Arc::clone(&doomed);
            move || doomed.lock().unwrap().clear()
        });
        let mut survivors = vec![Task::queue((gathering.request)(), hook.waker())];
        for id in 2..=100 {
            let task = log.queue(id, (gathering.request)());
            match id % 3 {
                0 => survivors.push(task),
                _ => doomed.lock().unwrap().push(task),
            }
        }

        (gathering.let_go)();
        assert!(doomed.lock().unwrap().is_empty());
        let woken = log.take().into_iter().filter(|id| id % 3 == 0);
        assert!(woken.eq((3..=100).step_by(3)));
        survivors.into_iter().for_each(|task| drop(task.finish()));
        (gathering.assert_idle)();
    });
}

/// A holder and a request that between them own the lock, and a way to tell that it is gone.
fn last_owners(case: Case) -> (Held, Request, Box<dyn Fn() -> bool>) {
    fn is_gone<T: 'static>(lock: &Arc<T>) -> Box<dyn Fn() -> bool> {
        let weak = Arc::downgrade(lock);
        Box::new(move || weak.strong_count() == 0)
    }
    let lock = case.build();
    let is_gone = match &lock {
        AnyLock::RwLock(lock, ..) => is_gone(lock),
        AnyLock::Mutex(lock) => is_gone(lock),
        AnyLock::Semaphore(lock) => is_gone(lock),
    };
    (lock.hold(), lock.request(), is_gone)
}

#[test]
fn a_waker_may_finish_and_free_its_own_future() {
    each(Case::all(), |case| {
        let (holder, request, is_gone) = last_owners(case);
        let slot = Arc::new(Mutex::new(None::<Task<Request>>));
        let hook = Hook::on(Event::Wake, {
            let slot = Arc::clone(&slot);
            move || drop(slot.lock().unwrap().take().unwrap().finish())
        });
        *slot.lock().unwrap() = Some(Task::queue(request, hook.waker()));
        drop(holder);
        assert!(is_gone());
    });
}

/// A sanitizer is the judge of this one: no `Weak` keeps the lock's memory.
#[test]
fn a_woken_thread_may_at_once_free_its_node_and_the_lock() {
    each(Case::threaded(), |case| {
        let (to_releaser, holders) = mpsc::channel::<Held>();
        let releaser = thread::spawn(move || holders.into_iter().count());
        for _ in 0..scaled(8) {
            let lock = case.build();
            let holder = lock.hold();
            let waiter = Log::default().queue(1, lock.request());
            drop(lock);
            to_releaser.send(holder).unwrap();
            drop(futures::executor::block_on(waiter.future));
        }
        drop(to_releaser);
        assert_eq!(releaser.join().unwrap(), scaled(8));
    });
}
