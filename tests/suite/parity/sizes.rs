//! How much larger than tokio's each lock, guard and future may be.

/// Asserts that each `$size` is at most `$words` words more with our types than with tokio's.
macro_rules! within_words_of_tokio {
    ($words:expr; $($size:expr),+ $(,)?) => {$(
        let theirs = { use tokio::sync::*; $size };
        let ours = { use herdless::*; $size };
        let limit = theirs + $words * size_of::<usize>();
        assert!(ours <= limit, "{} is {ours}, and tokio's is {theirs}", stringify!($size));
    )+};
}

#[test]
fn a_lock_fits_one_cache_line_and_is_at_most_three_words_larger() {
    assert!(size_of::<herdless::RwLock<()>>() <= 64);
    assert!(size_of::<herdless::Mutex<()>>() <= 64);
    within_words_of_tokio!(3; size_of::<RwLock<()>>(), size_of::<Mutex<()>>(), size_of::<Semaphore>());
}

#[test]
fn a_read_guard_is_at_most_one_word_larger_even_in_an_option() {
    within_words_of_tokio!(1;
        size_of::<Option<RwLockReadGuard<'_, u64>>>(),
        size_of::<Option<OwnedRwLockReadGuard<u64>>>(),
    );
}

#[test]
fn other_guards_and_permits_are_no_larger_even_in_an_option() {
    within_words_of_tokio!(0;
        size_of::<Option<RwLockWriteGuard<'_, u64>>>(),
        size_of::<Option<RwLockMappedWriteGuard<'_, u64>>>(),
        size_of::<Option<OwnedRwLockWriteGuard<u64>>>(),
        size_of::<Option<MutexGuard<'_, u64>>>(),
        size_of::<Option<MappedMutexGuard<'_, u64>>>(),
        size_of::<Option<OwnedMutexGuard<u64>>>(),
        size_of::<Option<SemaphorePermit<'_>>>(),
        size_of::<Option<OwnedSemaphorePermit>>(),
    );
}

#[test]
fn a_future_is_at_most_four_words_larger_and_a_semaphores_six() {
    within_words_of_tokio!(4;
        size_of_val(&RwLock::new(0).read()),
        size_of_val(&RwLock::new(0).write()),
        size_of_val(&Mutex::new(0).lock()),
    );
    within_words_of_tokio!(6; size_of_val(&Semaphore::new(1).acquire()));
}
