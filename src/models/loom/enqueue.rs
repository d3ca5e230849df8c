//! A request that queues behind others without a transaction, as the reason to wait goes away.

use super::*;

#[derive(Clone, Copy, Debug)]
enum Newcomer {
    Reader,
    Upgradable,
    Writer,
    WritingThread,
    Closure,
}

impl Newcomer {
    const ALL: [Self; 5] = [
        Self::Reader,
        Self::Upgradable,
        Self::Writer,
        Self::WritingThread,
        Self::Closure,
    ];

    /// Acquires and releases, and writes nothing.
    fn visit(self, lock: &Lock) -> u32 {
        match self {
            Self::Reader => read(Task::new(lock.read()).finish()),
            Self::Upgradable => read(Task::new(lock.upgradable_read()).finish()),
            Self::Writer => read(Task::new(lock.write()).finish()),
            Self::WritingThread => read(lock.write_blocking()),
            Self::Closure => Task::new(lock.write_with(|data| data.get())).finish(),
        }
    }
}

#[test]
fn a_newcomer_is_served_though_the_queue_empties_as_it_joins() {
    explore(3, pairs(&POLICIES, &Newcomer::ALL), |(policy, newcomer)| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let _ahead = Task::queued(lock.write_with(bump));
        race![write(holder), assert!(newcomer.visit(&lock) >= 1)];
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_newcomer_stays_behind_the_writer_that_the_last_reader_lets_in() {
    let cases = pairs(&[Mode::Counter, Mode::Fenced], &Newcomer::ALL);
    explore(2, cases, |(mode, newcomer)| {
        let lock = rwlock(Policy::Fair, mode);
        let reader = held_read(&lock, mode);
        let writer = Task::queued(lock.write());
        race![
            (read(reader), write(writer.finish())),
            assert_eq!(newcomer.visit(&lock), 1),
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_new_reader_enters_though_the_writer_in_its_way_gives_up_as_it_joins() {
    let readers = [Newcomer::Reader, Newcomer::Upgradable];
    explore(3, pairs(&POLICIES, &readers), |(policy, newcomer)| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_read().unwrap();
        let cancelled = Task::queued(lock.write());
        race![drop(cancelled), newcomer.visit(&lock)];
        drop(holder);
        assert_idle(&lock, 0);
    });
}
