//! The scalable non-zero indicator of Ellen, Lev, Luchangco and Moir (PODC 2007).
//!
//! A binary tree in an array, root first. Readers arrive at a leaf, and a node tells its parent
//! only when it goes from zero to one or back, so the root is non-zero exactly while a leaf is.

use std::cell::Cell;

use crossbeam_utils::CachePadded;

use crate::sys;
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicU64, AtomicUsize};

// A node is a version in its upper half and a count, in halves, in its lower half.
/// The count while the first arrival tells the parent. Later arrivals help it and then retry.
const HALF: u64 = 1;
const ONE: u64 = 2;
/// Each step from zero to a half adds this, so a stalled helper cannot complete a later one.
const VERSION: u64 = 1 << 32;
const COUNT: u64 = VERSION - 1;
/// Versions start just short of their wrap, so that every test crosses it.
const FRESH: u64 = 0u64.wrapping_sub(2 * VERSION);
/// A leaf this full turns readers away. What is left covers arrivals that race with the check.
const FULL: u64 = COUNT / 2;

const ROOT: usize = 0;

sys::per_process! {
    fn threads_seen() -> AtomicUsize = AtomicUsize::new(0);
}

sys::per_thread! {
    /// Spreads threads over the leaves.
    static THREAD_NUMBER: Cell<Option<usize>> = Cell::new(None);
}

fn thread_number() -> usize {
    THREAD_NUMBER.with(|cell| {
        let number = (cell.get()).unwrap_or_else(|| threads_seen().fetch_add(1, Relaxed));
        cell.set(Some(number));
        number
    })
}

fn parent(node: usize) -> usize {
    (node - 1) / 2
}

pub(super) struct Tree {
    nodes: Box<[CachePadded<AtomicU64>]>,
}

impl Tree {
    pub(super) fn new(depth: u8) -> Self {
        let nodes = (1..2usize << depth).map(|_| CachePadded::new(AtomicU64::new(FRESH)));
        Self {
            nodes: nodes.collect(),
        }
    }

    fn first_leaf(&self) -> usize {
        self.nodes.len() / 2
    }

    /// Arrives at this thread's leaf, unless it is full.
    pub(super) fn arrive(&self) -> Option<usize> {
        // There is one more leaf than inner nodes, and that number is a power of two.
        let leaf = self.first_leaf() + (thread_number() & self.first_leaf());
        (self.nodes[leaf].load(Relaxed) & COUNT < FULL).then(|| {
            self.arrive_at(leaf);
            leaf
        })
    }

    fn arrive_at(&self, index: usize) {
        let node = &self.nodes[index];
        if index == ROOT {
            node.fetch_add(ONE, Relaxed);
            return;
        }
        let mut surplus = 0;
        let mut arrived = false;
        while !arrived {
            let mut seen = node.load(Relaxed);
            if seen & COUNT >= ONE {
                // Pairs with the step from a half to one: the root has heard of this node.
                arrived = (node.compare_exchange(seen, seen + ONE, Acquire, Relaxed)).is_ok();
                continue;
            }
            if seen & COUNT == 0 {
                let half = seen.wrapping_add(VERSION) + HALF;
                arrived = node.compare_exchange(seen, half, Relaxed, Relaxed).is_ok();
                if !arrived {
                    continue;
                }
                seen = half;
            }
            self.arrive_at(parent(index));
            // Pairs with the arrivals that join above, and with the threads that lose this step:
            // the winner's arrival at the parent comes before they take back theirs.
            if (node.compare_exchange(seen, seen + HALF, Release, Acquire)).is_err() {
                surplus += 1;
            }
        }
        for _ in 0..surplus {
            // This thread's arrival keeps the parent above zero.
            self.depart(parent(index));
        }
    }

    /// Undoes one arrival at `index`, and says whether that emptied the tree.
    pub(super) fn depart(&self, mut index: usize) -> bool {
        // Each departure pairs with the next, up to the load in `is_empty`.
        while self.nodes[index].fetch_sub(ONE, AcqRel) & COUNT == ONE {
            if index == ROOT {
                return true;
            }
            index = parent(index);
        }
        false
    }

    pub(super) fn is_empty(&self) -> bool {
        // Pairs with `depart`.
        self.nodes[ROOT].load(Acquire) & COUNT == 0
    }

    pub(super) fn readers(&self) -> usize {
        let leaves = self.nodes[self.first_leaf()..].iter();
        leaves
            .map(|leaf| ((leaf.load(Relaxed) & COUNT) / ONE) as usize)
            .sum()
    }
}

#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests {
    use super::*;

    #[test]
    fn versions_wrap_without_touching_the_count() {
        let tree = Tree::new(2);
        let mut versions = Vec::new();
        for _ in 0..4 {
            let leaf = tree.arrive().unwrap();
            versions.push((tree.nodes[leaf].load(Relaxed) / VERSION) as u32);
            assert_eq!((tree.is_empty(), tree.readers()), (false, 1));
            assert!(tree.depart(leaf));
            assert_eq!((tree.is_empty(), tree.readers()), (true, 0));
        }
        assert_eq!(versions, [u32::MAX, 0, 1, 2]);
    }

    #[test]
    fn a_parent_hears_only_of_the_first_arrival_and_the_last_departure() {
        let tree = Tree::new(2);
        let counts = || -> Vec<u64> {
            let nodes = tree.nodes.iter();
            nodes
                .map(|node| (node.load(Relaxed) & COUNT) / ONE)
                .collect()
        };
        for leaf in [3, 3, 3, 4, 6] {
            tree.arrive_at(leaf);
        }
        assert_eq!(counts(), [2, 2, 1, 3, 1, 0, 1]);
        assert_eq!([3, 3, 6].map(|leaf| tree.depart(leaf)), [false; 3]);
        assert_eq!(counts(), [1, 2, 0, 1, 1, 0, 0]);
        assert_eq!([3, 4].map(|leaf| tree.depart(leaf)), [false, true]);
    }

    #[test]
    fn a_full_leaf_turns_readers_away() {
        let tree = Tree::new(1);
        let leaf = tree.arrive().unwrap();
        tree.nodes[leaf].fetch_add(FULL / ONE * ONE, Relaxed);
        assert_eq!(tree.arrive(), None);
    }

    #[test]
    fn threads_spread_over_the_leaves() {
        let tree = Tree::new(10);
        let arrive = || std::thread::scope(|s| s.spawn(|| tree.arrive()).join().unwrap());
        assert_ne!(arrive(), arrive());
    }
}
