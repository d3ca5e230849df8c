//! `RwLock` and its six guards.

use std::sync::Arc;

use fastrand::Rng;
use futures::FutureExt;

use crate::support::{Log, Task, held, now, scaled};

#[test]
fn construction_and_access_match() {
    same_as_tokio!({
        static PLAIN: RwLock<u8> = RwLock::const_new(1);
        static CAPPED: RwLock<u8> = RwLock::const_with_max_readers(2, 1);
        see!(PLAIN, CAPPED, RwLock::<u8>::default(), RwLock::from("a"));
        see!((CAPPED.try_read(), CAPPED.try_read(), &CAPPED));

        let mut lock = RwLock::<Vec<u8>>::with_max_readers(vec![1], 2);
        lock.get_mut().push(2);
        see!((now(lock.read()), lock.blocking_read(), lock.try_read()));
        see!((now(lock.write()), lock.try_read(), lock.try_write(), &lock));
        lock.blocking_write().push(3);
        lock.try_write().unwrap().push(4);
        see!(format!("{lock:#?}"), lock.into_inner());
    });
}

#[test]
fn owned_access_to_an_unsized_value_matches() {
    same_as_tokio!({
        let lock: Arc<RwLock<[u8]>> = Arc::new(RwLock::new([1, 2]));
        let arc = || Arc::clone(&lock);
        now(arc().write_owned())[0] = 3;
        arc().try_write_owned().unwrap()[1] = 4;
        see!((
            now(arc().read_owned()),
            arc().try_read_owned(),
            arc().try_write_owned()
        ));
        see!((
            lock.try_write(),
            arc().try_read_owned(),
            Arc::strong_count(&lock)
        ));
        see!(lock, now(lock.read()).len(), now(lock.write()).len());
    });
}

/// Maps each kind of guard. `$T` is the extra parameter of the owned guards.
macro_rules! map_guards {
    ($lock:ident, $read:expr, $write:expr, $Read:ident, $Write:ident, $Mapped:ident, $($T:ty)?) => {
        let state = || see!($lock.try_read().is_ok(), $lock.try_write().is_ok());

        let guard: $Read<String> = $read;
        see_guard!(guard);
        let guard = $Read::try_map::<_, str>(guard, |_| None).unwrap_err();
        let guard: $Read<$($T,)? str> = $Read::map::<_, str>(guard, |text| &text[1..]);
        let guard = $Read::try_map::<_, str>(guard, |text| text.get(1..)).unwrap();
        see_guard!(guard);
        state();
        drop(guard);

        let guard: $Write<String> = $write;
        see_guard!(guard);
        let guard = $Write::try_map::<_, str>(guard, |_| None).unwrap_err();
        let guard = $Write::try_downgrade_map::<_, str>(guard, |_| None).unwrap_err();
        state();
        let guard: $Mapped<String> = $Write::into_mapped(guard);
        let guard = $Mapped::try_map::<_, str>(guard, |_| None).unwrap_err();
        let guard: $Mapped<$($T,)? str> = $Mapped::map::<_, str>(guard, |text| &mut text[1..]);
        let mut guard = $Mapped::try_map::<_, str>(guard, |text| text.get_mut(3..)).unwrap();
        guard.make_ascii_uppercase();
        see_guard!(guard);
        state();
        drop(guard);

        $Write::map::<_, str>($write, |text| &mut text[..1]).make_ascii_uppercase();
        see!(($Write::try_map::<_, str>($write, |text| text.get_mut(..2)), state()));
        see!(($Write::downgrade_map::<_, str>($write, |text| &text[..2]), state()));
        see!(($Write::try_downgrade_map::<_, str>($write, |text| text.get(..3)), state()));
        see!(($write.downgrade(), state()));
        state();
    };
}

#[test]
fn borrowed_guards_match() {
    same_as_tokio!({
        let lock = RwLock::new(String::from("value"));
        map_guards!(
            lock,
            now(lock.read()),
            now(lock.write()),
            RwLockReadGuard,
            RwLockWriteGuard,
            RwLockMappedWriteGuard,
        );
    });
}

#[test]
fn owned_guards_match() {
    same_as_tokio!({
        let lock = Arc::new(RwLock::new(String::from("value")));
        let write = || now(lock.clone().write_owned());
        map_guards!(
            lock,
            now(lock.clone().read_owned()),
            write(),
            OwnedRwLockReadGuard,
            OwnedRwLockWriteGuard,
            OwnedRwLockMappedWriteGuard,
            String
        );
        let is_ours = |other: &Arc<RwLock<String>>| Arc::ptr_eq(other, &lock);
        see!(is_ours(OwnedRwLockWriteGuard::rwlock(&write())));
        see!(is_ours(OwnedRwLockReadGuard::rwlock(&write().downgrade())));
        let mapped = OwnedRwLockWriteGuard::map(write(), |text| text.as_mut_str());
        see!(is_ours(OwnedRwLockMappedWriteGuard::rwlock(&mapped)));
        see!(Arc::strong_count(&lock));
    });
}

#[test]
fn guards_shorten_their_lifetimes_as_tokios_do() {
    same_as_tokio!({
        type Long = &'static str;
        fn read<'a>(guard: RwLockReadGuard<'static, Long>) -> RwLockReadGuard<'a, &'a str> {
            guard
        }
        fn write<'a>(guard: RwLockWriteGuard<'static, Long>) -> RwLockWriteGuard<'a, Long> {
            guard
        }
        fn owned<'a>(guard: OwnedRwLockReadGuard<Long>) -> OwnedRwLockReadGuard<Long, &'a str> {
            guard
        }
        static LOCK: RwLock<Long> = RwLock::const_new("a");
        see!(read(now(LOCK.read())), write(now(LOCK.write())));
        see!(owned(now(Arc::new(RwLock::new("b")).read_owned())));
    });
}

#[test]
fn random_histories_grant_and_wake_in_the_same_order() {
    same_as_tokio!({
        let (lock, log) = (RwLock::new(()), Log::default());
        let mut rng = Rng::with_seed(1);
        let mut parties = Vec::new();
        for id in 0..scaled(3_000) {
            if rng.usize(..12) < parties.len() {
                // Whether it holds, waits, or was granted the lock and not polled.
                drop(parties.remove(rng.usize(..parties.len())));
            } else {
                let request = match rng.u8(..3) {
                    0 => lock.write().map(held).boxed(),
                    _ => lock.read().map(held).boxed(),
                };
                let mut task = Task::new(request, log.waker(id));
                let guard = task.poll();
                see!(guard.is_some());
                parties.push((task, guard));
            }
            see!(
                (id, log.take(), lock.try_read().is_ok()),
                lock.try_write().is_ok()
            );
        }
    });
}
