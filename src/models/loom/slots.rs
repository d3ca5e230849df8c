//! The slot table: rows that change hands, and a lock's first use of it.

use super::*;
use crate::sys::checker;

#[test]
fn a_slot_cleared_on_another_thread_may_be_reused_for_another_lock() {
    explore(2, [Mode::Fenced, Mode::FenceFree], |mode| {
        // Models have one column, so both locks use the same slot.
        let [lock, other] = [(); 2].map(|()| rwlock(Policy::Fair, mode));
        let moved = held_read(&lock, mode);
        let mut kept = None;
        race![
            kept = other.try_read().ok(),
            read(moved),
            lock.try_write().map(|guard| guard.bump())
        ];
        sometimes("the slot is reused", other.core().biased_readers() == 1);
        drop(kept);
        assert_idle(&other, 0);
    });
}

#[test]
fn a_row_is_reused_after_its_thread_exits_and_keeps_its_readers() {
    explore(2, [Mode::Fenced, Mode::FenceFree], |mode| {
        let lock = std::rc::Rc::new(rwlock(Policy::Fair, mode));
        let read_on_a_new_thread = || {
            let lock = lock.clone();
            // Its exit is not over when it is joined, and races with whatever comes next.
            checker::thread::spawn(move || {
                // The first read takes the row, so it is fenced in any mode.
                drop(lock.try_read().unwrap());
                std::mem::forget(lock.try_read().unwrap());
            })
        };
        let threads = [read_on_a_new_thread(), read_on_a_new_thread()];
        for thread in threads {
            thread.join().unwrap();
        }
        assert_eq!(lock.snapshot().holders(), 2, "a slot was overwritten");
        sometimes(
            "the second thread finds the slot taken",
            lock.core().biased_readers() == 1,
        );
        sometimes(
            "the threads have a row each",
            lock.core().biased_readers() == 2,
        );
    });
}

#[test]
fn a_writer_finds_a_reader_in_a_row_that_was_just_taken() {
    explore(1, [Mode::Fenced, Mode::FenceFree], |mode| {
        let lock = rwlock(Policy::Fair, mode);
        let mut wrote = false;
        race![
            wrote = lock.try_write().map(write).is_ok(),
            lock.try_read().map(read),
            lock.try_read().map(read),
        ];
        sometimes("the write fails", !wrote);
        assert_idle(&lock, wrote.into());
    });
}

#[test]
fn a_reader_uses_the_key_that_another_thread_has_just_given_the_lock() {
    explore(1, [false, true], |after_a_write| {
        // This thread gets its row now. Taking over that of the other would order the two.
        drop(rwlock(Policy::Fair, Mode::Fenced));
        let lock = Mode::Fenced.cold_lock(Policy::Fair);
        // The reader's first try then fails, and it finds the bias on as it spins.
        let holder = after_a_write.then(|| lock.try_write().unwrap());
        let mut guard = None;
        race![
            (drop(holder), read_until(&lock, Bias::Fenced)),
            guard = Some(lock.read_blocking()),
        ];
        sometimes("the read is biased", lock.core().biased_readers() == 1);
        assert!(lock.try_write().is_err(), "the reader left no trace");
        drop(guard);
        assert_idle(&lock, 0);
    });
}

#[test]
fn a_snapshot_takes_no_empty_slot_for_a_reader_while_a_lock_gets_its_key() {
    explore(1, [()], |()| {
        let other = rwlock(Policy::Fair, Mode::Fenced);
        let lock = Mode::Fenced.cold_lock(Policy::Fair);
        race![read_until(&lock, Bias::Fenced), {
            // Now there are two rows to look at, and only one reader.
            drop(other.try_read());
            let holders = lock.snapshot().holders();
            assert!(holders <= 1, "{holders} holders");
            sometimes("the snapshot has the reader", holders == 1);
        }];
    });
}

#[test]
fn unlisting_the_row_of_a_thread_that_is_gone_hides_no_reader() {
    explore(2, [Mode::Fenced], |mode| {
        let lock = rwlock(Policy::Fair, mode);
        let mut left_behind = None;
        // The second role's thread exits, unless it is the one that runs the model.
        race![(), left_behind = Some(held_read(&lock, mode))];
        race![
            lock.try_write().map(write),
            (left_behind.map(read), lock.try_read().map(read)),
        ];
        let guard = lock.try_write().expect("the lock is stuck");
        sometimes("the write succeeds", guard.get() == 1);
    });
}
