// Ordinary maps compile and run, with or without `herdless_strict_map`.

use std::sync::Arc;

use herdless::*;

fn main() {
    static_data();
    borrowed_data(&String::from("local"));
    borrowed_guards(&String::from("local"));
}

fn static_data() {
    let lock = Arc::new(RwLock::new((0, vec![1, 2])));
    let list = OwnedRwLockWriteGuard::map(lock.clone().write_owned().wait(), |data| &mut data.1);
    *OwnedRwLockMappedWriteGuard::try_map(list, |list| list.first_mut()).unwrap() = 3;

    let list = OwnedRwLockWriteGuard::downgrade_map(lock.write_owned().wait(), |data| &data.1[..]);
    let first = OwnedRwLockReadGuard::try_map(list, |list| list.first()).unwrap();
    assert_eq!(std::thread::spawn(move || *first).join().unwrap(), 3);

    let whole = Arc::new(Mutex::new((0, vec![1, 2]))).blocking_lock_owned();
    let list = OwnedMutexGuard::map(whole, |data| &mut data.1);
    assert_eq!(*OwnedMappedMutexGuard::map(list, |list| &mut list[1]), 2);
}

// The lock's data need not be `'static`, nor the first target of a mutable guard.
fn borrowed_data(text: &str) {
    let lock = Arc::new(RwLock::new((text, 1)));
    let part = OwnedRwLockWriteGuard::map(lock.clone().write_owned().wait(), |data| &mut data.0);
    assert!(Arc::ptr_eq(OwnedRwLockMappedWriteGuard::rwlock(&part), &lock));
    drop(part);
    assert_eq!(&*OwnedRwLockReadGuard::map(lock.read_owned().wait(), |data| data.0), "local");

    let whole = Arc::new(Mutex::new((text, 1))).blocking_lock_owned();
    assert_eq!(*OwnedMutexGuard::map(whole, |data| &mut data.0), "local");
}

// The flag changes nothing for borrowed guards.
fn borrowed_guards(text: &str) {
    let lock = RwLock::new(((text, 1), 2));
    let pair = RwLockReadGuard::map(lock.read_blocking(), |data| &data.0);
    assert_eq!(*RwLockReadGuard::map(pair, |pair| &pair.0), "local");
    let pair = RwLockWriteGuard::map(lock.write_blocking(), |data| &mut data.0);
    assert_eq!(*RwLockMappedWriteGuard::map(pair, |pair| &mut pair.0), "local");
}
