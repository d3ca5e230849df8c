//! Size budgets.

use herdless::{Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard};

#[test]
fn a_lock_fits_one_cache_line() {
    assert!(size_of::<RwLock<()>>() <= 64, "{}", size_of::<RwLock<()>>());
    assert!(size_of::<Mutex<()>>() <= 64, "{}", size_of::<Mutex<()>>());
}

#[test]
fn a_borrowed_guard_is_at_most_three_words_even_in_an_option() {
    assert!(size_of::<Option<RwLockReadGuard<'_, u64>>>() <= 3 * size_of::<usize>());
    assert!(size_of::<Option<RwLockWriteGuard<'_, u64>>>() <= 3 * size_of::<usize>());
}
