//! Who is reading: the counter, and the two ways to read without writing to it.
//!
//! A *biased reader* is one that is counted in its lock's [`Indicator`], in a slot or a leaf. This
//! layer only adds, removes and finds such readers. The lock above it says when they may enter.

pub(crate) mod counter;
mod indicator;
mod score;
mod slots;
mod snzi;
mod token;

pub(crate) use indicator::Indicator;
pub(crate) use score::ReadScore;
pub(crate) use slots::Slot;
pub(crate) use snzi::Leaf;
pub(crate) use token::{CountedIn, ReadToken};

/// How an [`RwLock`](crate::RwLock) keeps track of its readers.
///
/// The choice affects speed and memory, never the order of grants. It prints as, and parses
/// from, `adaptive`, `counter` or `snzi:DEPTH`; plain `snzi` has depth 3.
///
/// ```
/// use herdless::{Options, Readers, RwLock};
///
/// let lock = RwLock::with_options(7, Options::new().readers(Readers::Snzi { depth: 2 }));
/// assert_eq!(*lock.read_blocking(), 7);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Readers {
    /// Starts as the counter. While reads dominate, each reader fills a slot that its thread
    /// owns instead, and writes no shared cache line. The lock needs no heap of its own.
    #[default]
    Adaptive,
    /// One shared count. Needs no heap and no process-wide state.
    Counter,
    /// A scalable non-zero indicator: a tree in which a reader normally writes only its thread's
    /// leaf. While writes are frequent, readers use the counter instead. The first read allocates
    /// `2^(depth + 1)` padded cache lines.
    Snzi {
        /// Levels below the root, from 1 to [`MAX_SNZI_DEPTH`](Self::MAX_SNZI_DEPTH). Threads
        /// are spread over `2^depth` leaves.
        depth: u8,
    },
}

impl Readers {
    /// The deepest [`Snzi`](Self::Snzi) tree: 1,024 leaves.
    ///
    /// ```
    /// assert_eq!(herdless::Readers::MAX_SNZI_DEPTH, 10);
    /// ```
    pub const MAX_SNZI_DEPTH: u8 = 10;

    #[inline]
    pub(crate) const fn is_valid(self) -> bool {
        match self {
            Self::Snzi { depth } => 1 <= depth && depth <= Self::MAX_SNZI_DEPTH,
            Self::Adaptive | Self::Counter => true,
        }
    }
}
