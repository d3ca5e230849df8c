//! `Mutex`, its four guards, and `TryLockError`.

use std::error::Error;
use std::ptr;
use std::sync::Arc;

use crate::support::now;

#[test]
fn construction_and_access_match() {
    same_as_tokio!({
        static PLAIN: Mutex<u8> = Mutex::const_new(1);
        see!(PLAIN, Mutex::<u8>::default(), Mutex::from("a"));

        let mut mutex = Mutex::<Vec<u8>>::new(vec![1]);
        mutex.get_mut().push(2);
        mutex.blocking_lock().push(3);
        mutex.try_lock().unwrap().push(4);
        see!((now(mutex.lock()), mutex.try_lock(), &mutex));
        see!(ptr::eq(MutexGuard::mutex(&now(mutex.lock())), &mutex));
        see!(format!("{mutex:#?}"), mutex.into_inner());
    });
}

#[test]
fn owned_access_to_an_unsized_value_matches() {
    same_as_tokio!({
        let mutex: Arc<Mutex<[u8]>> = Arc::new(Mutex::new([1, 2]));
        let arc = || Arc::clone(&mutex);
        arc().blocking_lock_owned()[0] = 3;
        arc().try_lock_owned().unwrap()[1] = 4;
        let guard = now(arc().lock_owned());
        see!(guard, arc().try_lock_owned(), Arc::strong_count(&mutex));
        see!(Arc::ptr_eq(OwnedMutexGuard::mutex(&guard), &mutex));
    });
}

/// Maps both kinds of guard. `$T` is the extra parameter of the owned mapped guard.
macro_rules! map_guards {
    ($mutex:ident, $lock:expr, $Guard:ident, $Mapped:ident, $($T:ty)?) => {
        let guard: $Guard<String> = $lock;
        see_guard!(guard);
        let guard = $Guard::try_map::<str, _>(guard, |_| None).unwrap_err();
        let guard: $Mapped<$($T,)? String> = $Guard::map::<String, _>(guard, |text| text);
        let guard = $Mapped::try_map::<u8, _>(guard, |_| None).unwrap_err();
        let guard = $Mapped::map::<String, _>(guard, |text| text);
        let mut guard = $Mapped::try_map::<String, _>(guard, |text| Some(text)).unwrap();
        guard.push('s');
        see_guard!(guard);
        see!($mutex);
        drop(guard);

        $Guard::map::<str, _>($lock, |text| &mut text[..1]).make_ascii_uppercase();
        see!(($Guard::try_map::<str, _>($lock, |text| text.get_mut(..2)), &$mutex));
        see!($mutex);
    };
}

#[test]
fn borrowed_guards_match() {
    same_as_tokio!({
        let mutex = Mutex::new(String::from("value"));
        map_guards!(mutex, now(mutex.lock()), MutexGuard, MappedMutexGuard,);
        // The reference outlives the guard that it came from.
        let outer = MutexGuard::mutex(&now(mutex.lock()));
        see!(outer);
    });
}

#[test]
fn owned_guards_match() {
    same_as_tokio!({
        let mutex = Arc::new(Mutex::new(String::from("value")));
        let lock = || now(mutex.clone().lock_owned());
        map_guards!(
            mutex,
            lock(),
            OwnedMutexGuard,
            OwnedMappedMutexGuard,
            String
        );
        let guard: OwnedMappedMutexGuard<String> = OwnedMutexGuard::map(lock(), |text| text);
        see!(guard, Arc::strong_count(&mutex));
    });
}

#[test]
fn the_error_matches() {
    same_as_tokio!({
        let mutex = Mutex::new(());
        let _guard = mutex.try_lock();
        let error: TryLockError = mutex.try_lock().unwrap_err();
        let error: Box<dyn Error + Send + Sync> = error.into();
        see!(error, error.to_string(), error.source());
    });
}
