//! A scalable non-zero indicator, after Ellen, Lev, Luchangco and Moir (PODC 2007).
//!
//! It is a binary tree in an array, root first. Readers are counted in the leaves, and a node
//! tells its parent only when it stops being zero. It differs from the paper's in two ways:
//!
//! - A leaf stays announced when its last reader leaves, so later readers write only the leaf. It
//!   is the writer who withdraws idle nodes, after it has stopped new readers.
//! - A parent has a bit for each child instead of a count. Setting it twice does no harm, so no
//!   arrival has to help or undo another, and no version stamps are needed. Nor can a stalled
//!   arrival act on an old view: its count keeps its leaf, and so its path, from being withdrawn.
//!
//! Arrivals, departures and withdrawals use only `AcqRel` read-modify-writes. So where a reader
//! and a writer touch the same node, the later one sees all that the earlier one did before. That
//! takes the place of the fences that slots need.

use std::cell::Cell;
use std::ptr::NonNull;

use crossbeam_utils::CachePadded;

use crate::sys;
use crate::sys::atomic::Ordering::{AcqRel, Relaxed};
use crate::sys::atomic::{AtomicU64, AtomicUsize};

/// The whole path from the root to this node is set.
const ANNOUNCED: u64 = 1;
// An inner node has a bit for each child that may have readers below it.
const LEFT: u64 = 2;
const RIGHT: u64 = 4;
/// A leaf counts its readers in units of this. No program lives long enough to overflow that.
const READER: u64 = 2;

const ROOT: usize = 0;

sys::per_process! {
    fn threads_seen() -> AtomicUsize = AtomicUsize::new(0);
}

sys::per_thread! {
    /// Spreads threads over the leaves.
    static THREAD_NUMBER: Cell<Option<usize>> = Cell::new(None);
}

#[inline]
fn thread_number() -> usize {
    #[cold]
    fn assign(cell: &Cell<Option<usize>>) -> usize {
        let number = threads_seen().fetch_add(1, Relaxed);
        cell.set(Some(number));
        number
    }
    THREAD_NUMBER.with(|cell| cell.get().unwrap_or_else(|| assign(cell)))
}

/// A leaf of some lock's tree, in which a reader is counted. It is a pointer and no index, since
/// the loads that an index needs would each wait for the reader's last atomic operation.
#[derive(Clone, Copy)]
pub(crate) struct Leaf(pub(super) NonNull<AtomicU64>);

impl Leaf {
    /// Undoes an arrival, and says whether it was the leaf's last.
    ///
    /// # Safety
    ///
    /// The tree is still alive.
    #[inline]
    pub(crate) unsafe fn depart(self) -> bool {
        // SAFETY: the pointer leads to a node of a live tree.
        unsafe { self.0.as_ref() }.fetch_sub(READER, AcqRel) / READER == 1
    }
}

pub(super) struct Tree {
    nodes: Box<[CachePadded<AtomicU64>]>,
}

impl Tree {
    pub(super) fn new(depth: u8) -> Self {
        let nodes = (1..2usize << depth).map(|_| CachePadded::new(AtomicU64::new(0)));
        Self {
            nodes: nodes.collect(),
        }
    }

    #[inline]
    fn first_leaf(&self) -> usize {
        self.nodes.len() / 2
    }

    /// Counts a reader in this thread's leaf, and returns the leaf.
    #[inline]
    pub(super) fn arrive(&self) -> Leaf {
        // There is one more leaf than inner nodes, and that number is a power of two.
        let leaf = self.first_leaf() + (thread_number() & self.first_leaf());
        self.arrive_at(leaf)
    }

    #[inline]
    fn arrive_at(&self, leaf: usize) -> Leaf {
        let node = &*self.nodes[leaf];
        if node.fetch_add(READER, AcqRel) & ANNOUNCED == 0 {
            self.announce(leaf);
        }
        Leaf(node.into())
    }

    #[cold]
    fn announce(&self, node: usize) {
        let (parent, side) = ((node - 1) / 2, if node % 2 == 1 { LEFT } else { RIGHT });
        if self.nodes[parent].fetch_or(side, AcqRel) & ANNOUNCED == 0 && parent != ROOT {
            self.announce(parent);
        }
        self.nodes[node].fetch_or(ANNOUNCED, AcqRel);
    }

    /// Withdraws idle nodes, and says whether the tree is empty. If it is not, then this call has
    /// written to a leaf with a reader, who will see what the caller did before.
    ///
    /// Calls must not overlap, and new arrivals must have been stopped.
    pub(super) fn withdraw_idle(&self) -> bool {
        self.withdraw(ROOT)
    }

    fn withdraw(&self, index: usize) -> bool {
        let node = &self.nodes[index];
        let update = |change: fn(u64) -> u64| {
            let (Ok(old) | Err(old)) = node.fetch_update(AcqRel, Relaxed, |old| Some(change(old)));
            old
        };
        if index >= self.first_leaf() {
            return update(|leaf| if leaf < READER { 0 } else { leaf }) < READER;
        }
        loop {
            // A child's bit goes before the child is looked at. Otherwise it could be announced
            // anew in between, and lose its bit.
            let old = update(|inner| match inner & (LEFT | RIGHT) {
                0 => 0,
                RIGHT => inner & !RIGHT,
                _ => inner & !LEFT,
            });
            let (side, child) = match old & (LEFT | RIGHT) {
                0 => return true,
                RIGHT => (RIGHT, 2 * index + 2),
                _ => (LEFT, 2 * index + 1),
            };
            if !self.withdraw(child) {
                node.fetch_or(side, AcqRel);
                return false;
            }
        }
    }

    pub(super) fn readers(&self) -> usize {
        let leaves = self.nodes[self.first_leaf()..].iter();
        leaves
            .map(|leaf| (leaf.load(Relaxed) / READER) as usize)
            .sum()
    }
}

#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests {
    use super::*;

    impl Tree {
        fn depart(&self, leaf: usize) -> bool {
            // SAFETY: the leaf is this tree's.
            unsafe { Leaf((&*self.nodes[leaf]).into()).depart() }
        }
    }

    fn values(tree: &Tree) -> Vec<u64> {
        tree.nodes.iter().map(|node| node.load(Relaxed)).collect()
    }

    #[test]
    fn later_readers_of_a_leaf_write_only_the_leaf() {
        let tree = Tree::new(2);
        tree.arrive_at(4);
        assert!(tree.depart(4));
        assert_eq!(
            values(&tree),
            [LEFT, ANNOUNCED | RIGHT, 0, 0, ANNOUNCED, 0, 0]
        );
        // If an arrival told the parent again, it would undo this.
        tree.nodes[1].store(0, Relaxed);
        tree.arrive_at(4);
        tree.arrive_at(4);
        assert_eq!(values(&tree), [LEFT, 0, 0, 0, ANNOUNCED + 2 * READER, 0, 0]);
        assert_eq!([tree.depart(4), tree.depart(4)], [false, true]);
    }

    #[test]
    fn a_withdrawal_keeps_the_path_to_each_reader() {
        let tree = Tree::new(2);
        for leaf in [3, 4, 6] {
            tree.arrive_at(leaf);
        }
        for (leaf, readers_left) in [(3, 2), (6, 1), (4, 0)] {
            assert!(!tree.withdraw_idle());
            tree.depart(leaf);
            assert_eq!(tree.readers(), readers_left);
        }
        assert!(tree.withdraw_idle());
        assert_eq!(values(&tree), [0; 7]);
    }

    #[test]
    fn threads_spread_over_the_leaves() {
        let tree = Tree::new(10);
        let arrive = || std::thread::scope(|s| s.spawn(|| tree.arrive().0.addr()).join().unwrap());
        assert_ne!(arrive(), arrive());
    }
}
