//! One lock's choice of [`Readers`], in 16 bytes.

use std::ptr;

use super::slots::{KEY_STEP, Table};
use super::snzi::Tree;
use super::token::ReadToken;
use super::{Readers, counter};
use crate::sys;
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicPtr, AtomicU64};

// The kind of indicator, in the low bits of the key. It never changes.
const KIND: u64 = KEY_STEP - 1;
const ADAPTIVE: u64 = 0;
const COUNTER: u64 = 1;
const SNZI: u64 = 2;
/// In a tree's key: some thread has begun to build the tree.
const TREE_BEGUN: u64 = 1 << 63;

pub(crate) struct Indicator {
    /// Above the kind: the lock's key in the slot table (zero until it has one), the counter's
    /// cap, or the tree's depth.
    key: AtomicU64,
    /// Null until `prepare`. Then the slot table, or the owned tree. A lock remembers its table
    /// because each dynamic library that links this crate has one of its own.
    storage: AtomicPtr<()>,
}

enum Storage<'a> {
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
                storage: AtomicPtr::new(ptr::null_mut()),
            }
        }
    }

    #[inline]
    pub(crate) fn is_counter(&self) -> bool {
        self.key.load(Relaxed) & KIND == COUNTER
    }

    #[inline]
    pub(crate) fn has_tree(&self) -> bool {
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
    fn storage(&self) -> Storage<'_> {
        // Pairs with `prepare`: the tree is built.
        let storage = self.storage.load(Acquire);
        if storage.is_null() {
            Storage::None
        } else if self.has_tree() {
            // SAFETY: for this kind `prepare` stores only a boxed tree, which lives until `drop`.
            Storage::Tree(unsafe { &*storage.cast() })
        } else {
            // SAFETY: for other kinds `prepare` stores only a `&'static Table`.
            Storage::Table(unsafe { &*storage.cast() })
        }
    }

    /// Sets up the table or the tree, and says whether that worked. It must come before any
    /// reader arrives.
    pub(crate) fn prepare(&self) -> bool {
        // Pairs with `storage`.
        let install = |new| (self.storage).compare_exchange(ptr::null_mut(), new, Release, Relaxed);
        if let Storage::None = self.storage() {
            if self.has_tree() {
                // Until the tree is built, readers use the counter. One may be the allocator.
                let key = self.key.fetch_or(TREE_BEGUN, Relaxed);
                if key & TREE_BEGUN != 0 {
                    return false;
                }
                let tree = Box::new(Tree::new((key / KEY_STEP) as u8));
                let _ = install(Box::into_raw(tree).cast());
            } else if let Some(table) = Table::own() {
                let _ = install(ptr::from_ref(table).cast_mut().cast());
            } else {
                return false;
            }
        }
        if let (ADAPTIVE, Storage::Table(table)) = (self.key.load(Relaxed), self.storage()) {
            let _ = (self.key).compare_exchange(ADAPTIVE, table.new_key(), Relaxed, Relaxed);
        }
        true
    }

    /// Fills this thread's slot, if the thread has a free one in the lock's table.
    #[inline]
    pub(crate) fn fill_slot(&self) -> Option<ReadToken> {
        let (table, key) = (self.storage.load(Relaxed), self.key.load(Relaxed));
        Table::fill_own_slot(table.cast(), key).map(ReadToken::slot)
    }

    /// As `fill_slot`, but first gets the thread a row if it has none.
    pub(crate) fn take_row_and_fill_slot(&self) -> Option<ReadToken> {
        Table::take_own_row();
        self.fill_slot()
    }

    /// Counts a reader in a leaf, if the lock has a tree.
    #[inline]
    pub(crate) fn arrive_at_leaf(&self) -> Option<ReadToken> {
        match self.storage() {
            Storage::Tree(tree) => Some(ReadToken::leaf(tree.arrive())),
            Storage::None | Storage::Table(_) => None,
        }
    }

    /// Says whether all readers have left. Calls must not overlap, and new readers must have been
    /// stopped.
    pub(crate) fn scan(&self) -> bool {
        match self.storage() {
            Storage::None => true,
            Storage::Table(table) => table.readers(self.key.load(Relaxed)).next().is_none(),
            Storage::Tree(tree) => tree.withdraw_idle(),
        }
    }

    /// How many readers there are. Ask only after `prepare`.
    pub(crate) fn readers(&self) -> usize {
        match self.storage() {
            Storage::None => 0,
            Storage::Table(table) => table.readers(self.key.load(Relaxed)).count(),
            Storage::Tree(tree) => tree.readers(),
        }
    }

    /// Spares later scans the rows of threads that are gone. Returns how many rows there were.
    pub(crate) fn trim_rows(&self) -> usize {
        match self.storage() {
            Storage::Table(table) => table.trim(),
            Storage::None | Storage::Tree(_) => 0,
        }
    }
}

impl Drop for Indicator {
    fn drop(&mut self) {
        if let Storage::Tree(_) = self.storage() {
            // SAFETY: the tree came from `Box::into_raw`, and nothing borrows it any more.
            drop(unsafe { Box::from_raw(self.storage.load(Relaxed).cast::<Tree>()) });
        }
    }
}
