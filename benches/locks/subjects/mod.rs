//! One interface over every lock, so that all of them run the same loops.
//!
//! An acquire method returns the lock's own future or guard, with nothing around it.

mod guarded;
#[cfg(unix)]
mod pthread;
mod unguarded;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::cell::{Cell, Contender, Primitive, Wait};
use unguarded::Beside;

/// The data under the lock. Relaxed loads and stores cost what plain ones do, and let locks that
/// own no data guard the same type.
#[derive(Default)]
pub struct Pair(AtomicU64, AtomicU64);

impl Pair {
    /// Returns the number of writes so far.
    #[inline(always)]
    pub fn check(&self) -> u64 {
        let first = self.0.load(Relaxed);
        assert!(first == self.1.load(Relaxed), "a reader saw half a write");
        first
    }

    #[inline(always)]
    pub fn bump(&self) {
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
        self.1.store(self.1.load(Relaxed) + 1, Relaxed);
    }
}

pub trait Subject: Send + Sync + Sized + 'static {
    type Read<'a>;
    type Write<'a>;

    fn create(cell: &Cell) -> Self;
    /// Checks the pair and releases the lock. Returns the number of writes so far.
    fn finish_read(&self, held: Self::Read<'_>) -> u64;
    /// Increments the pair and releases the lock.
    fn finish_write(&self, held: Self::Write<'_>);
}

pub trait AsyncLock: for<'a> Subject<Read<'a>: Send, Write<'a>: Send> {
    fn read_future(&self) -> impl Future<Output = Self::Read<'_>> + Send;
    fn write_future(&self) -> impl Future<Output = Self::Write<'_>> + Send;
}

pub trait BlockingLock: Subject {
    fn wait_read(&self) -> Self::Read<'_>;
    fn wait_write(&self) -> Self::Write<'_>;

    /// Reads `times` times.
    fn read_repeatedly(&self, times: usize) {
        for _ in 0..times {
            self.finish_read(self.wait_read());
        }
    }
}

/// Implements [`AsyncLock`] or [`BlockingLock`] from the expressions that read and write.
macro_rules! acquire {
    (async $type:ty, |$lock:ident| $read:expr, $write:expr) => {
        impl $crate::subjects::AsyncLock for $type {
            #[inline(always)]
            fn read_future(&self) -> impl Future<Output = Self::Read<'_>> + Send {
                let $lock = self;
                $read
            }
            #[inline(always)]
            fn write_future(&self) -> impl Future<Output = Self::Write<'_>> + Send {
                let $lock = self;
                $write
            }
        }
    };
    (blocking $type:ty, |$lock:ident| $read:expr, $write:expr) => {
        impl $crate::subjects::BlockingLock for $type {
            #[inline(always)]
            fn wait_read(&self) -> Self::Read<'_> {
                let $lock = self;
                $read
            }
            #[inline(always)]
            fn wait_write(&self) -> Self::Write<'_> {
                let $lock = self;
                $write
            }
        }
    };
}
use acquire;

/// A measurement that works on any async lock.
pub trait AsyncJob {
    fn run<L: AsyncLock>(cell: &Cell);
}

/// A measurement that works on any blocking lock.
pub trait BlockingJob {
    fn run<L: BlockingLock>(cell: &Cell);
}

/// Runs `J` on the async lock that the cell names.
pub fn run_async<J: AsyncJob>(cell: &Cell) {
    use {Contender::*, Primitive::*};
    let ours = cell.lock.is_ours();
    let run = match (cell.primitive, cell.lock) {
        (Rwlock, _) if ours => J::run::<herdless::RwLock<Pair>>,
        (Rwlock, Tokio) => J::run::<tokio::sync::RwLock<Pair>>,
        (Rwlock, Asyncband) => J::run::<asyncband::rwlock::RwLock<Pair>>,
        (Rwlock, AsyncLock) => J::run::<async_lock::RwLock<Pair>>,
        (Rwlock, Fibre) => J::run::<fibre::sync::HybridRwLock<Pair>>,
        (Rwlock, FibreV2) => J::run::<fibre::sync::v2::HybridRwLock<Pair>>,
        (Rwlock, Saa) => J::run::<Beside<saa::Lock>>,
        (Rwlock, Unlocked) => J::run::<Beside<()>>,
        (Mutex, _) if ours => J::run::<herdless::Mutex<Pair>>,
        (Mutex, Tokio) => J::run::<tokio::sync::Mutex<Pair>>,
        (Semaphore, Fair) => J::run::<Beside<herdless::Semaphore>>,
        (Semaphore, Tokio) => J::run::<Beside<tokio::sync::Semaphore>>,
        (primitive, lock) => panic!("the benchmark has no async {primitive:?} for {lock}"),
    };
    run(cell);
}

/// Runs `J` on the blocking lock that the cell names.
pub fn run_blocking<J: BlockingJob>(cell: &Cell) {
    use {Contender::*, Primitive::*};
    let ours = cell.lock.is_ours();
    let run = match (cell.primitive, cell.lock) {
        (Rwlock, _) if ours && cell.wait == Wait::Spinning => J::run::<guarded::Spinning>,
        (_, lock) if cell.wait == Wait::Spinning => panic!("{lock} has no spinning wait here"),
        (Rwlock, _) if ours => J::run::<herdless::RwLock<Pair>>,
        (Rwlock, Tokio) => J::run::<tokio::sync::RwLock<Pair>>,
        (Rwlock, Std) => J::run::<std::sync::RwLock<Pair>>,
        (Rwlock, ParkingLot) => J::run::<parking_lot::RwLock<Pair>>,
        (Rwlock, Sharded) => J::run::<crossbeam_utils::sync::ShardedLock<Pair>>,
        (Rwlock, FibreV2) => J::run::<fibre::sync::v2::HybridRwLock<Pair>>,
        #[cfg(unix)]
        (Rwlock, Pthread) => J::run::<pthread::Pthread>,
        (Rwlock, Unlocked) => J::run::<Beside<()>>,
        (Semaphore, Fair) => J::run::<Beside<herdless::Semaphore>>,
        (primitive, lock) => panic!("the benchmark has no blocking {primitive:?} for {lock}"),
    };
    run(cell);
}
