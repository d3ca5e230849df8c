//! The turn that passes from writer to writer without asking the policy.

use super::*;

#[test]
fn a_reader_that_joins_a_queue_of_writers_gets_the_turn_that_its_policy_gives_it() {
    explore(3, &POLICIES[..4], |&policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let writers = [(); 2].map(|()| Task::queued(lock.write()));
        let (mut is_queued, mut seen) = (false, 0);
        race![
            {
                is_queued = lock.snapshot().waiting_readers() == 1;
                write(holder);
                writers.map(|writer| write(writer.finish()))
            },
            seen = read(Task::new(lock.read()).finish()),
        ];
        sometimes("the reader has queued by the first release", is_queued);
        match policy {
            Policy::Fair | Policy::WriterPreferring => assert_eq!(seen, 3),
            _ => assert!(seen == 1 || !is_queued),
        }
        assert_idle(&lock, 3);
    });
}

#[test]
fn each_writer_is_woken_once_and_in_order_while_one_leaves() {
    explore(3, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [cancelled, second, third] = [(); 3].map(|()| Task::queued(lock.write()));
        let wakes = [second.wakes(), third.wakes()];
        race![write(holder), {
            drop(cancelled);
            let guard = second.finish();
            assert_eq!(wakes[1](), 0);
            assert_eq!([write(guard), write(third.finish())], [1, 2]);
        }];
        assert_eq!(wakes.map(|wakes| wakes()), [1, 1]);
        assert_idle(&lock, 3);
    });
}

#[test]
fn a_writer_that_is_on_its_way_keeps_its_turn_when_an_overdue_thread_leaves() {
    explore(3, [()], |()| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let ahead = Task::queued(lock.write());
        let wakes = ahead.wakes();
        race![lock.write_with(|data| data.get()).wait_timeout(SOON), {
            write(holder);
            make_threads_overdue();
            drop(in_haste(|| lock.try_write()));
            sometimes("its closure holds the lock", lock.core().is_vacant());
        },];
        assert_eq!(wakes(), 1);
        write(ahead.finish());
        assert_idle(&lock, 2);
    });
}
