//! The SNZI tree: building it, and arrivals against withdrawals.

use super::*;
use crate::readers::{CountedIn, Indicator, Leaf};
use crate::sys::atomic::AtomicBool;
use crate::sys::atomic::Ordering::Relaxed;
use crate::{Options, Readers, RwLock};

struct Tree(Indicator);

impl Tree {
    fn new(depth: u8) -> Self {
        let indicator = Indicator::new(Readers::Snzi { depth }, 0);
        assert!(indicator.prepare());
        Self(indicator)
    }

    fn arrive(&self) -> Leaf {
        let CountedIn::Leaf(leaf) = self.0.arrive_at_leaf().unwrap().counted_in() else {
            panic!("the token is no leaf");
        };
        leaf
    }

    fn depart(&self, leaf: Leaf) {
        // SAFETY: each model has one tree, which `self` keeps alive.
        unsafe { leaf.depart() };
    }

    fn visit(&self) {
        self.depart(self.arrive());
    }

    /// Checks that a scan finds the reader in `leaf`, and nobody once that has left.
    fn assert_only_reader(&self, leaf: Leaf) {
        assert!(!self.0.scan(), "the root does not know of a reader");
        self.depart(leaf);
        assert_eq!((self.0.scan(), self.0.readers()), (true, 0));
    }
}

/// This is the race that version stamps settle in the paper's tree: an arrival stalls on its way
/// up, while the nodes above it become zero and non-zero again.
#[test]
fn a_stalled_arrival_survives_withdrawals_and_other_arrivals() {
    explore(4, [1, 2, 3], |depth| {
        // The first two threads get leaves with one parent.
        let (tree, mut stalled) = (Tree::new(depth), None);
        race![
            stalled = Some(tree.arrive()),
            (tree.visit(), tree.0.scan(), tree.visit(), tree.0.scan())
        ];
        tree.assert_only_reader(stalled.unwrap());
    });
}

#[test]
fn an_arrival_at_an_idle_leaf_is_not_lost_to_its_withdrawal() {
    explore(4, [1, 2], |depth| {
        let (tree, mut leaf, mut was_empty) = (Tree::new(depth), None, false);
        race![
            leaf = Some((tree.visit(), tree.arrive()).1),
            was_empty = tree.0.scan()
        ];
        sometimes("the scan finds the tree empty", was_empty);
        sometimes("the scan finds the reader", !was_empty);
        tree.assert_only_reader(leaf.unwrap());
    });
}

#[test]
fn a_reader_that_shares_a_leaf_does_not_rely_on_an_unfinished_announcement() {
    explore(2, [()], |()| {
        let (tree, mut found) = (Tree::new(1), false);
        // The first and the third thread to arrive share a leaf.
        race![tree.visit(), tree.visit(), {
            let leaf = tree.arrive();
            found = !tree.0.scan();
            tree.depart(leaf);
        }];
        assert!(found, "the root did not know of a reader");
    });
}

#[test]
fn a_writer_follows_readers_that_left_through_one_leaf_or_two() {
    explore(2, [1, 2], |depth| {
        let options = Options::new().readers(Readers::Snzi { depth });
        let lock = RwLock::with_options(Data::new(), options);
        let old = held_read(&lock, Mode::Snzi);
        race![
            read(lock.read_blocking()),
            (read(old), write(lock.write_blocking()))
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn first_readers_agree_on_one_tree() {
    explore(3, [()], |()| {
        let lock = Mode::Snzi.cold_lock(Policy::Fair);
        let (mut a, mut b) = (None, None);
        race![a = lock.try_read().ok(), b = lock.try_read().ok()];
        assert_eq!(lock.snapshot().holders(), 2);
        sometimes("both are in the tree", lock.core().biased_readers() == 2);
        drop((a, b));
        assert_idle(&lock, 0);
    });
}

#[test]
fn a_writer_finds_the_reader_that_builds_the_tree() {
    explore(2, POLICIES, |policy| {
        let lock = Mode::Snzi.cold_lock(policy);
        race![read(lock.read_blocking()), write(lock.write_blocking())];
        assert_idle(&lock, 1);
    });
}

#[test]
fn whoever_finds_the_tree_empty_comes_after_every_reader_of_a_leaf() {
    explore(2, [1, 2], |depth| {
        let (tree, data) = (Tree::new(depth), Data::new());
        let [a, b] = [(); 2].map(|()| tree.arrive());
        race![
            (data.get(), tree.depart(a)),
            (data.get(), tree.depart(b)),
            tree.0.scan().then(|| data.bump()),
        ];
        sometimes("the tree is found empty", data.get() == 1);
    });
}

/// The flag stands for the lock's state, which a writer changes before it scans.
#[test]
fn a_reader_that_a_scan_has_missed_sees_what_came_before_the_scan() {
    explore(2, [false, true], |was_used| {
        let (tree, flag) = (Tree::new(1), AtomicBool::new(false));
        if was_used {
            tree.visit();
        }
        let (mut was_empty, mut saw_flag) = (false, false);
        // The last reader may find that another has announced its leaf since the scan.
        race![
            {
                flag.store(true, Relaxed);
                was_empty = tree.0.scan();
                tree.visit();
            },
            tree.visit(),
            (tree.arrive(), saw_flag = flag.load(Relaxed)),
        ];
        sometimes("the scan misses the reader", was_empty);
        assert!(saw_flag || !was_empty, "neither saw the other");
    });
}
