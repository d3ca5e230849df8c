//! A closure that takes a lock, which the releaser that runs it may hold.

use herdless::Mutex;
use herdless::diagnostics::HazardKind::BlockingInClosure;

use crate::support::each;
use crate::{found, kinds, new_case};

#[test]
fn it_is_a_hazard_once_the_closures_lock_is_released_under_the_other() {
    each([false, true], |closure_comes_first| {
        let options = new_case();
        let [queue, log] = [(); 2].map(|()| Mutex::with_options((), options));
        let closure = || queue.lock_with_blocking(|()| drop(log.lock_blocking()));
        let release_under_log = || drop((queue.lock_blocking(), log.lock_blocking()));
        let mut steps: [&dyn Fn(); 2] = [&release_under_log, &closure];
        steps.rotate_left(closure_comes_first.into());
        steps[0]();
        assert_eq!(kinds(), []);
        steps[1]();
        assert_eq!(kinds(), [BlockingInClosure]);
        assert_eq!(found()[0].to_string().matches(" released ").count(), 1);
    });
}

#[test]
fn a_release_in_reverse_order_is_safe_unless_the_guard_was_tried_under_the_other() {
    let options = new_case();
    let [queue, log] = [(); 2].map(|()| Mutex::with_options((), options));
    queue.lock_with_blocking(|()| drop(log.lock_blocking()));
    let (outer, inner) = (queue.lock_blocking(), log.lock_blocking());
    drop((inner, outer));
    assert_eq!(kinds(), []);
    let _log = log.lock_blocking();
    drop(queue.try_lock().unwrap());
    assert_eq!(kinds(), [BlockingInClosure]);
}
