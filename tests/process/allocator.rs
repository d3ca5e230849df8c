//! A global allocator may take the locks, even for a thread's first allocation.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::c_void;
use std::hint::black_box;
use std::sync::OnceLock;
use std::{mem, ptr};

use herdless::{Mutex, Options, Policy, Readers, RwLock, Semaphore};

use crate::support::until;
use crate::system::in_a_process_of_its_own;

/// What the allocator does before each allocation.
static BEFORE_ALLOCATING: OnceLock<fn()> = OnceLock::new();

struct Locking;

#[global_allocator]
static ALLOCATOR: Locking = Locking;

// SAFETY: `System` serves every call.
unsafe impl GlobalAlloc for Locking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BEFORE_ALLOCATING.get().inspect(|lock| lock());
        // SAFETY: `GlobalAlloc::alloc` is only called with a layout of non-zero size.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` came from `alloc` above, so from `System`, with the same layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs `meanwhile` beside a thread that allocates very often. std does not start that thread, so
/// it has not prepared anything for it.
fn beside_a_new_thread(meanwhile: impl FnOnce()) {
    extern "C" fn allocate(_: *mut c_void) -> *mut c_void {
        (0..50_000).for_each(|n| drop(black_box(Box::new(n))));
        ptr::null_mut()
    }
    // SAFETY: the thread ignores its argument, and is joined once.
    unsafe {
        let mut thread = mem::zeroed();
        assert_eq!(
            libc::pthread_create(&mut thread, ptr::null(), allocate, ptr::null_mut()),
            0
        );
        meanwhile();
        assert_eq!(libc::pthread_join(thread, ptr::null_mut()), 0);
    }
}

/// Makes a test in which a new thread's first allocation finds the allocator's lock held.
macro_rules! allocators_wait {
    ($($test:ident: $Lock:ty = $new:expr, |$lock:ident| $hold:expr, $acquire:expr;)*) => {$(
        #[test]
        fn $test() {
            static LOCK: $Lock = $new;
            in_a_process_of_its_own(|| {
                let allocating = || {
                    let $lock = &LOCK;
                    let _acquired = $acquire;
                };
                BEFORE_ALLOCATING.set(allocating).unwrap();
                // The second thread meets the lock in whatever mode the first one left it.
                for _ in 0..2 {
                    let $lock = &LOCK;
                    let holder = $hold;
                    beside_a_new_thread(|| {
                        until(|| {
                            let snapshot = LOCK.snapshot();
                            snapshot.waiting_readers() + snapshot.waiting_writers() > 0
                        });
                        drop(holder);
                    });
                }
                assert_eq!(LOCK.snapshot().holders(), 0);
            });
        }
    )*};
}

const TREE: Options = Options::new().readers(Readers::Snzi { depth: 3 });

allocators_wait! {
    an_allocator_waits_for_a_mutex: Mutex<()> = Mutex::new(()),
        |mutex| mutex.lock_blocking(), mutex.lock_blocking();
    an_allocator_waits_for_a_barging_mutex: Mutex<()> = Mutex::with_policy((), Policy::Barging),
        |mutex| mutex.lock_blocking(), mutex.lock_blocking();
    an_allocator_waits_for_a_closure: Mutex<u8> = Mutex::new(0),
        |mutex| mutex.lock_blocking(), mutex.lock_with_blocking(|value| *value);
    an_allocator_waits_for_a_permit: Semaphore = Semaphore::new(1),
        |semaphore| semaphore.try_acquire(), semaphore.acquire().wait();
    an_allocator_reads_until_it_uses_slots: RwLock<()> = RwLock::new(()),
        |lock| lock.write_blocking(), lock.read_blocking();
    an_allocator_reads_through_a_tree: RwLock<()> = RwLock::with_options((), TREE),
        |lock| lock.write_blocking(), lock.read_blocking();
}
