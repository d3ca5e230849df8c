//! One lock's choice of [`Readers`], in two words.

use std::ptr;

use super::slots::{KEY_STEP, Table};
use super::snzi::Tree;
use super::{ReadToken, Readers, counter};
use crate::sys;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicPtr, AtomicU64};

// The kind of indicator, in the low bits of the key. It never changes.
const KIND: u64 = KEY_STEP - 1;
const ADAPTIVE: u64 = 0;
const COUNTER: u64 = 1;
const SNZI: u64 = 2;

pub(crate) struct Indicator {
    /// Above the kind: the lock's key in the slot table (zero until it has one), the counter's
    /// cap, or the tree's depth.
    key: AtomicU64,
    /// Null until `prepare`. Then the slot table, or the owned tree. A lock remembers its table
    /// because each dynamic library that links this crate has one of its own.
    home: AtomicPtr<()>,
}

enum Home<'a> {
    None,
    Table(&'a Table),
    Tree(&'a Tree),
}

impl Indicator {
    sys::const_fn! {
        /// `cap` applies to the counter alone.
        pub(crate) const fn new(readers: Readers, cap: u32) -> Self {
            let key = match readers {
                Readers::Adaptive => ADAPTIVE,
                Readers::Counter => cap as u64 * KEY_STEP + COUNTER,
                Readers::Snzi { depth } => depth as u64 * KEY_STEP + SNZI,
            };
            Self {
                key: AtomicU64::new(key),
                home: AtomicPtr::new(ptr::null_mut()),
            }
        }
    }

    #[inline]
    pub(crate) fn is_adaptive(&self) -> bool {
        self.key.load(Relaxed) & KIND == ADAPTIVE
    }

    #[inline]
    pub(crate) fn is_snzi(&self) -> bool {
        self.key.load(Relaxed) & KIND == SNZI
    }

    /// The most readers that the lock may count.
    #[inline]
    pub(crate) fn cap(&self) -> u32 {
        match self.key.load(Relaxed) {
            key if key & KIND == COUNTER => (key / KEY_STEP) as u32,
            _ => counter::MAX,
        }
    }

    #[inline]
    fn home(&self) -> Home<'_> {
        // Pairs with `prepare`: the tree is built.
        let home = self.home.load(Acquire);
        if home.is_null() {
            Home::None
        } else if self.is_snzi() {
            // SAFETY: for this kind `prepare` stores only a boxed tree, which lives until `drop`.
            Home::Tree(unsafe { &*home.cast() })
        } else {
            // SAFETY: for other kinds `prepare` stores only a `&'static Table`.
            Home::Table(unsafe { &*home.cast() })
        }
    }

    /// Sets up what marking needs. It must happen before any `mark` or `mark_slot`.
    pub(crate) fn prepare(&self) {
        // Pairs with `home`.
        let settle = |home| (self.home).compare_exchange(ptr::null_mut(), home, Release, Relaxed);
        if let Home::None = self.home() {
            if self.is_snzi() {
                let depth = (self.key.load(Relaxed) / KEY_STEP) as u8;
                let tree = Box::into_raw(Box::new(Tree::new(depth)));
                if settle(tree.cast()).is_err() {
                    // SAFETY: another thread's tree won, so this box was never shared.
                    drop(unsafe { Box::from_raw(tree) });
                }
            } else {
                let _ = settle(ptr::from_ref(Table::own()).cast_mut().cast());
            }
        }
        if let (ADAPTIVE, Home::Table(table)) = (self.key.load(Relaxed), self.home()) {
            let _ = (self.key).compare_exchange(ADAPTIVE, table.new_key(), Relaxed, Relaxed);
        }
    }

    /// Marks this thread's slot, if the thread has a free one in the lock's table.
    #[inline]
    pub(crate) fn mark_slot(&self) -> Option<ReadToken> {
        if !ptr::addr_eq(self.home.load(Relaxed), Table::own()) {
            return None;
        }
        Table::mark(self.key.load(Relaxed)).map(ReadToken::slot)
    }

    /// Marks a slot or a leaf, if there is room.
    #[inline]
    pub(crate) fn mark(&self) -> Option<ReadToken> {
        if let Home::Tree(tree) = self.home() {
            return tree.arrive().map(ReadToken::leaf);
        }
        Table::enrol();
        self.mark_slot()
    }

    /// Clears a leaf's mark, and says whether it may have been the last.
    pub(crate) fn clear_leaf(&self, leaf: usize) -> bool {
        matches!(self.home(), Home::Tree(tree) if tree.depart(leaf))
    }

    pub(crate) fn is_empty(&self) -> bool {
        match self.home() {
            Home::None => true,
            Home::Table(table) => table.marks(self.key.load(Relaxed)).next().is_none(),
            Home::Tree(tree) => tree.is_empty(),
        }
    }

    /// How many marks there are. Ask only after `prepare`.
    pub(crate) fn readers(&self) -> usize {
        match self.home() {
            Home::None => 0,
            Home::Table(table) => table.marks(self.key.load(Relaxed)).count(),
            Home::Tree(tree) => tree.readers(),
        }
    }

    /// How many threads' slots `is_empty` looks at.
    pub(crate) fn rows(&self) -> usize {
        match self.home() {
            Home::Table(table) => table.rows_used(),
            Home::None | Home::Tree(_) => 0,
        }
    }
}

impl Drop for Indicator {
    fn drop(&mut self) {
        if let Home::Tree(_) = self.home() {
            // SAFETY: the tree came from `Box::into_raw`, and nothing borrows it any more.
            drop(unsafe { Box::from_raw(self.home.load(Relaxed).cast::<Tree>()) });
        }
    }
}
