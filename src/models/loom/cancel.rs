//! Cancellations and timeouts against grants.

use super::*;

#[test]
fn a_writer_cancelled_as_it_is_granted_passes_the_lock_on() {
    explore(3, everywhere(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let reader = held_read(&lock, mode);
        let [cancelled, next] = [(); 2].map(|()| Task::queued(lock.write()));
        race![read(reader), (drop(cancelled), write(next.finish()))];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_reader_cancelled_as_it_is_granted_passes_the_lock_on() {
    explore(3, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let (cancelled, next) = (Task::queued(lock.read()), Task::queued(lock.write()));
        race![write(holder), (drop(cancelled), write(next.finish()))];
        assert_idle(&lock, 2);
    });
}

#[test]
fn any_reader_may_be_dropped_while_its_batch_is_being_woken() {
    explore(3, pairs(&POLICIES, &[0, 1, 2]), |(policy, which)| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let mut readers = Vec::from([(); 3].map(|()| Task::queued(lock.read())));
        let cancelled = readers.remove(which);
        race![write(holder), drop(cancelled)];
        for reader in readers {
            assert_eq!(read(reader.finish()), 1);
        }
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_whole_batch_may_be_dropped_while_it_is_being_woken() {
    explore(2, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [first, second] = [(); 2].map(|()| Task::queued(lock.read()));
        let writer = Task::queued(lock.write());
        race![write(holder), drop(first), drop(second)];
        write(writer.finish());
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_cancelled_writer_lets_in_the_reader_that_it_held_back() {
    explore(3, everywhere(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let stays = held_read(&lock, mode);
        let writer = Task::queued(lock.write());
        race![drop(writer), read(lock.read_blocking())];
        assert!(lock.try_write().is_err(), "the cancellation hid a reader");
        drop(stays);
        assert_idle(&lock, 0);
    });
}

#[test]
fn a_writer_that_gives_up_hides_no_reader_from_the_next() {
    explore(1, pairs(&BOTH_KINDS, &MODES), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let mut writes = 1;
        race![read(lock.read_blocking()), {
            let early = lock.write().wait_timeout(SOON).map(write);
            sometimes("the writer gives up", early.is_none());
            writes += u32::from(early.is_some());
            write(lock.write_blocking())
        }];
        assert_idle(&lock, writes);
    });
}

#[test]
fn a_timed_write_ends_with_a_guard_or_with_nothing() {
    explore(3, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let reader = held_read(&lock, mode);
        let mut wrote = false;
        race![
            read(reader),
            wrote = lock.write().wait_timeout(SOON).map(write).is_some()
        ];
        sometimes("the write succeeds", wrote);
        sometimes("the write times out", !wrote);
        assert_idle(&lock, wrote.into());
    });
}

#[test]
fn a_timed_read_ends_with_a_guard_or_with_nothing() {
    explore(3, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let mut seen = None;
        race![
            write(holder),
            seen = lock.read().wait_timeout(SOON).map(read)
        ];
        assert_ne!(seen, Some(0));
        sometimes("the read succeeds", seen.is_some());
        sometimes("the read times out", seen.is_none());
        assert_idle(&lock, 1);
    });
}
