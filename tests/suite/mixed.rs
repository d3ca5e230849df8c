//! Tasks, parked threads and spinning threads on one lock.

use std::thread;

use crate::support::{Case, Log, Setup, Wait, Workload, each, runtime, until};

#[test]
fn tasks_and_threads_take_turns_in_one_queue() {
    each(Case::threaded().filter(|case| !case.shares()), |case| {
        let (lock, turns) = (case.build(), Log::default());
        let holder = lock.hold();
        let [parked, spinning, timed, _] = Wait::patient().map(Some);
        thread::scope(|scope| {
            for (id, how) in (1..).zip([None, parked, spinning, None, timed]) {
                let (lock, turns) = (&lock, &turns);
                scope.spawn(move || {
                    let _guard = match how {
                        Some(how) => lock.wait(how).unwrap(),
                        None => futures::executor::block_on(lock.request()),
                    };
                    turns.push(id);
                });
                until(|| lock.waiting() == id);
            }
            drop(holder);
        });
        assert_eq!(turns.take(), [1, 2, 3, 4, 5]);
        lock.assert_idle();
    });
}

#[test]
fn tasks_and_threads_lose_no_write_and_see_none_half_done() {
    let runtime = runtime(2);
    each(Setup::all(), |setup| {
        let work = Workload::new(setup);
        thread::scope(|scope| {
            for how in [Wait::Parked, Wait::Spinning] {
                let work = &work;
                scope.spawn(move || work.thread(how));
            }
            for task in [(); 3].map(|()| runtime.spawn(work.clone().task())) {
                runtime.block_on(task).unwrap();
            }
        });
        work.assert_done(5);
    });
}

#[test]
fn a_guard_released_on_another_thread_wakes_the_waiter() {
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let waiter = log.queue(1, lock.request());
        thread::spawn(|| drop(holder)).join().unwrap();
        log.assert_woke([1]);
        drop(waiter.finish());
        lock.assert_idle();
    });
}

#[test]
fn read_guards_outlive_the_threads_that_took_them() {
    each(Setup::thorough(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        // Each thread may inherit the slots of the one before, with its guard still in them.
        let read = || thread::scope(|scope| scope.spawn(|| lock.read_blocking()).join().unwrap());
        let guards = [(); 3].map(|()| read());
        let mut writer = log.queue(1, lock.write());
        for guard in guards {
            writer.assert_pending();
            log.assert_woke([]);
            drop(guard);
        }
        log.assert_woke([1]);
        drop(writer.finish());
    });
}

#[test]
fn a_thread_may_use_a_lock_while_its_locals_are_destroyed() {
    use std::cell::RefCell;

    struct OnExit(Box<dyn Fn()>);
    impl Drop for OnExit {
        fn drop(&mut self) {
            self.0();
        }
    }
    thread_local!(static LAST_WORDS: RefCell<Option<OnExit>> = const { RefCell::new(None) });

    each(Case::threaded(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let exiting = thread::spawn({
            let (lock, log) = (lock.clone(), log.clone());
            move || {
                let again = lock.clone();
                // Set before the lock's own locals exist, so destroyed after them.
                LAST_WORDS.set(Some(OnExit(Box::new(move || {
                    log.push(1);
                    until(|| again.snapshot().holders() == 1);
                    drop(again.wait(Wait::Parked));
                }))));
                drop(lock.wait(Wait::Parked));
            }
        });
        until(|| log.take() == [1]);
        let holder = lock.hold();
        until(|| lock.waiting() == 1);
        drop(holder);
        exiting.join().unwrap();
        lock.assert_idle();
    });
}
