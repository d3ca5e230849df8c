//! The SNZI tree: building it, and arrivals against departures.

use super::*;
use crate::readers::{Indicator, Place};
use crate::{Options, Readers, RwLock};

struct Tree(Indicator);

impl Tree {
    fn new(depth: u8) -> Self {
        let indicator = Indicator::new(Readers::Snzi { depth }, 0);
        indicator.prepare();
        Self(indicator)
    }

    fn arrive(&self) -> usize {
        let Place::Leaf(leaf) = self.0.mark().unwrap().place() else {
            panic!("the mark is no leaf");
        };
        assert!(!self.0.is_empty(), "the root does not know of a reader");
        leaf
    }

    /// Returns whether the departure emptied the tree.
    fn visit(&self) -> bool {
        self.0.clear_leaf(self.arrive())
    }

    fn assert_empty(&self) {
        assert_eq!((self.0.is_empty(), self.0.readers()), (true, 0));
    }
}

#[test]
fn an_arrival_is_seen_while_another_reader_departs() {
    explore(4, [1, 2], |depth| {
        let tree = Tree::new(depth);
        let old = tree.arrive();
        let (mut new, mut emptied) = (0, false);
        race![new = tree.arrive(), emptied = tree.0.clear_leaf(old)];
        sometimes("both use one leaf", new == old);
        sometimes("the tree is empty in between", emptied);
        assert!(tree.0.clear_leaf(new));
        tree.assert_empty();
    });
}

#[test]
fn arrivals_that_meet_at_an_inner_node_help_each_other() {
    explore(3, [()], |()| {
        // The first two threads get leaves with one parent.
        let tree = Tree::new(2);
        let (mut a, mut b) = (false, false);
        race![a = tree.visit() | tree.visit(), b = tree.visit()];
        assert!(a || b, "nobody was told that the tree is empty");
        tree.assert_empty();
    });
}

#[test]
fn three_readers_share_two_leaves() {
    explore(1, [()], |()| {
        let tree = Tree::new(1);
        let (mut a, mut b, mut c) = (false, false, false);
        race![a = tree.visit(), b = tree.visit(), c = tree.visit()];
        assert!(a || b || c, "nobody was told that the tree is empty");
        tree.assert_empty();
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
        sometimes("both are in the tree", lock.core().marks() == 2);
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
            (data.get(), tree.0.clear_leaf(a)),
            (data.get(), tree.0.clear_leaf(b)),
            tree.0.is_empty().then(|| data.bump()),
        ];
        sometimes("the tree is found empty", data.get() == 1);
    });
}
