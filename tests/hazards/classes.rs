//! Rings among classes. The other tests give all locks of a case one name, and so have none.

use herdless::diagnostics::HazardKind::{self, LockOrder};
use herdless::diagnostics::{check_order_by_class, hazards};
use herdless::{Mutex, Options};

use crate::{kinds, new_case};

fn nest(outer: Options, inner: Options) {
    let [outer, inner] = [outer, inner].map(|options| Mutex::with_options((), options));
    drop((outer.lock_blocking(), inner.lock_blocking()));
}

fn kinds_with(class: &str) -> Vec<HazardKind> {
    let mut all = hazards();
    all.retain(|it| it.to_string().contains(class));
    all.iter().map(|it| it.kind()).collect()
}

#[test]
fn locks_that_never_live_together_form_a_ring_by_their_names() {
    check_order_by_class();
    let [a, b, c] = ["ring a", "ring b", "ring c"].map(|name| Options::new().name(name));
    nest(a, b);
    nest(b, c);
    nest(a, c);
    assert_eq!(kinds_with("ring a"), []);
    (0..2).for_each(|_| nest(c, a));
    assert_eq!(kinds_with("ring a"), [LockOrder]);
}

#[test]
fn or_by_their_lines_and_a_ring_of_live_locks_is_still_listed_once() {
    check_order_by_class();
    let new = || (Mutex::new(1), Mutex::new(2));
    let class = new().0.snapshot().totals().lock().location().to_string();
    let nest = |a: &Mutex<u8>, b: &Mutex<u8>| drop((a.lock_blocking(), b.lock_blocking()));
    let (first, second) = (new(), new());
    nest(&first.0, &first.1);
    nest(&second.1, &second.0);
    assert_eq!(kinds_with(&class), [LockOrder]);
    nest(&first.1, &first.0);
    assert_eq!(kinds_with(&class), [LockOrder]);
}

#[test]
fn locks_of_one_class_taken_together_are_a_ring_only_if_the_same_ones_swap() {
    check_order_by_class();
    let options = new_case();
    (0..2).for_each(|_| nest(options, options));
    assert_eq!(kinds(), []);
    let [a, b] = [(); 2].map(|()| Mutex::with_options((), options));
    drop((a.lock_blocking(), b.lock_blocking()));
    drop((b.lock_blocking(), a.lock_blocking()));
    assert_eq!(kinds(), [LockOrder]);
}

#[test]
fn a_guard_that_moved_away_orders_no_classes() {
    check_order_by_class();
    let [a, b] = ["moved a", "moved b"].map(|name| Options::new().name(name));
    let moved = std::sync::Arc::new(Mutex::with_options((), a)).blocking_lock_owned();
    drop(Mutex::with_options((), b).lock_blocking());
    std::thread::spawn(|| drop(moved)).join().unwrap();
    nest(b, a);
    assert_eq!(kinds_with("moved a"), []);
}
