//! Order checking forgets the locks that are dropped.

use herdless::Mutex;
use herdless::diagnostics::HazardKind::LockOrder;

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
