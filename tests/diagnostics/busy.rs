//! A lock that passes quickly between threads keeps its records by thread. Reports must not show it.

use std::thread;

use herdless::diagnostics::Access::{Read, Write};
use herdless::diagnostics::Status::{Holding, Waiting};
use herdless::{RwLock, RwLockWriteGuard};

use crate::support::{Log, Setup, each};
use crate::{cycle, elsewhere, make_busy, outline};

#[test]
fn holders_are_listed_in_order_counted_exactly_and_found_in_cycles() {
    each(Setup::all(), |setup| {
        let lock = setup.build(());
        make_busy(&lock);
        let before = lock.snapshot().totals().acquisitions();
        let read = || (lock.read_blocking(), thread::current().id());
        let first = RwLockWriteGuard::downgrade(lock.write_blocking());
        let readers = [elsewhere(read), read(), elsewhere(read)];
        let writer = Log::default().queue(1, lock.write());

        let snapshot = lock.snapshot();
        let (holders, waiters) = snapshot.records().split_at(4);
        assert_eq!(outline(holders), [(Holding, Read); 4]);
        assert_eq!(outline(waiters), [(Waiting, Write)]);
        for (record, (_, thread)) in holders[1..].iter().zip(&readers) {
            assert_eq!(record.actor().thread(), Some(*thread));
        }
        assert_eq!(snapshot.totals().acquisitions(), before + 4);
        assert_eq!(cycle(snapshot), [(Holding, Read), (Waiting, Write)]);

        drop(writer);
        elsewhere(|| drop((first, readers)));
        assert_eq!(outline(lock.snapshot().records()), []);
    });
}

#[test]
fn a_snapshot_never_shows_a_writer_beside_another_holder() {
    let (lock, _alone) = (RwLock::new(()), crate::alone());
    make_busy(&lock);
    thread::scope(|scope| {
        let write = || (0..crate::support::scaled(20_000)).for_each(|_| drop(lock.try_write()));
        let writers = [scope.spawn(write), scope.spawn(write)];
        while !writers.iter().all(|writer| writer.is_finished()) {
            assert!(lock.snapshot().records().len() <= 1);
        }
    });
}
