//! Order checking forgets the locks that are dropped.

use std::thread;

use herdless::diagnostics::HazardKind::LockOrder;
use herdless::{Mutex, RwLock, Semaphore};

use crate::support::{heap, scaled};
use crate::{kinds, new_case};

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

#[test]
fn locks_that_come_and_go_leave_one_hazard_and_no_memory() {
    let options = new_case();
    let new = || Mutex::with_options((), options);
    let (outermost, innermost) = (new(), new());
    let _held = outermost.lock_blocking();
    let (before, rounds) = (heap::thread_bytes(), scaled(10_000));
    for _ in 0..rounds {
        let (a, b) = (new(), new());
        drop((
            a.lock_blocking(),
            b.lock_blocking(),
            innermost.lock_blocking(),
        ));
        drop((b.lock_blocking(), a.lock_blocking()));
    }
    // The other tests share the graph, so this thread may have allocated some of their part.
    let left = heap::thread_bytes() - before;
    assert!(left < 100_000, "{left} bytes are left");
    assert_eq!(kinds(), [LockOrder]);
}

/// A search through the rows would allocate more as there are more of them.
#[test]
fn a_request_for_a_permit_a_table_and_a_row_does_no_more_work_with_more_rows() {
    let allocations = |rows: usize| {
        let options = new_case();
        let pool = Semaphore::with_options(4, options);
        let table = RwLock::with_options((), options);
        let rows = Vec::from_iter((0..rows).map(|_| Mutex::with_options((), options)));
        let serve = |row: &Mutex<()>| drop((table.read_blocking(), row.lock_blocking()));
        rows.iter().for_each(serve);
        let request = |row| {
            // A permit that moves away takes its orders with it, so the next adds them again.
            let permits = (pool.blocking_acquire(), pool.blocking_acquire());
            let before = heap::thread_allocations();
            serve(row);
            let allocations = heap::thread_allocations() - before;
            thread::scope(|scope| drop(scope.spawn(|| drop(permits))));
            allocations
        };
        rows[..10].iter().map(request).min().unwrap()
    };
    let (few, many) = (allocations(10), allocations(scaled(10_000)));
    assert!(many <= few + 4, "{few} allocations, then {many}");
    assert_eq!(kinds(), []);
}
