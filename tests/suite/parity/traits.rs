//! The auto traits of each type and future, for values that have and lack each of them.

use std::cell::Cell;
use std::marker::{PhantomData, PhantomPinned};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::Arc;

type SendOnly = Cell<u8>;
type SyncOnly = std::sync::MutexGuard<'static, u8>;
type Neither = Rc<u8>;
type NotUnwindSafe = &'static mut u8;

/// Its inherent methods exist only if `T` has the trait. Otherwise a call falls back to `Lacks`.
struct Probe<T>(PhantomData<T>);

macro_rules! probes {
    ($($method:ident: $Trait:ident),*) => {
        trait Lacks {
            $(fn $method(&self) -> &'static str { concat!("!", stringify!($Trait)) })*
        }
        impl<T> Lacks for Probe<T> {}
        $(impl<T: $Trait> Probe<T> {
            fn $method(&self) -> &'static str { stringify!($Trait) }
        })*
    };
}
probes!(send: Send, sync: Sync, unpin: Unpin, unwind: UnwindSafe, ref_unwind: RefUnwindSafe);

fn output_of<A, F>(_: impl FnOnce(A) -> F) -> Probe<F> {
    Probe(PhantomData)
}

macro_rules! traits {
    ($probe:expr) => {{
        let probe = $probe;
        [
            probe.send(),
            probe.sync(),
            probe.unpin(),
            probe.unwind(),
            probe.ref_unwind(),
        ]
    }};
}

macro_rules! see_types {
    ($label:expr; $($Type:ty),* $(,)?) => {$(
        let mut traits = traits!(Probe::<$Type>(PhantomData)).to_vec();
        if stringify!($Type).starts_with("OwnedRwLock") {
            // The one difference, which has a test of its own.
            traits.retain(|name| !name.ends_with("Unpin"));
        }
        super::note(format!("{} {}: {traits:?}", stringify!($Type), $label));
    )*};
}

macro_rules! see_futures {
    ($label:expr; $($call:expr),* $(,)?) => {$(
        let traits = traits!(output_of($call));
        super::note(format!("{} {}: {traits:?}", stringify!($call), $label));
    )*};
}

/// Evaluates `$body` with `$T` as each kind of value, and `$label` as its name.
macro_rules! for_values {
    ($T:ident, $label:ident, $body:block) => {
        for_values!($T, $label, $body, u8, SendOnly, SyncOnly, Neither, PhantomPinned, NotUnwindSafe)
    };
    ($T:ident, $label:ident, $body:block, $($Value:ty),*) => {$({
        type $T = $Value;
        let $label = concat!(stringify!($T), " = ", stringify!($Value));
        $body
    })*};
}

#[test]
fn the_probe_tells_what_a_type_has_from_what_it_lacks() {
    let cell = traits!(Probe::<SendOnly>(PhantomData));
    assert_eq!(
        cell,
        ["Send", "!Sync", "Unpin", "UnwindSafe", "!RefUnwindSafe"]
    );
    let future = traits!(output_of(std::future::ready::<SyncOnly>));
    assert_eq!(future[..3], ["!Send", "Sync", "Unpin"]);
}

#[test]
fn locks_and_guards_have_tokios_auto_traits() {
    same_as_tokio!({
        see_types!("";
            Semaphore, SemaphorePermit<'static>, OwnedSemaphorePermit,
            TryLockError, AcquireError, TryAcquireError,
        );
        for_values!(T, t, {
            see_types!(t;
                RwLock<T>, RwLockReadGuard<'static, T>, RwLockWriteGuard<'static, T>,
                RwLockMappedWriteGuard<'static, T>, OwnedRwLockWriteGuard<T>,
                Mutex<T>, MutexGuard<'static, T>, MappedMutexGuard<'static, T>, OwnedMutexGuard<T>,
            );
            for_values!(U, u, {
                see_types!(format!("{t}, {u}");
                    OwnedRwLockReadGuard<T, U>, OwnedRwLockMappedWriteGuard<T, U>,
                    OwnedMappedMutexGuard<T, U>,
                );
            });
        });
    });
}

/// tokio's are `Unpin` only if the value is. Code that compiles with those compiles with these.
#[test]
fn owned_rwlock_guards_are_always_unpin() {
    use herdless::{OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockWriteGuard};

    type Guards<T> = (
        OwnedRwLockReadGuard<T>,
        OwnedRwLockWriteGuard<T>,
        OwnedRwLockMappedWriteGuard<T>,
    );
    assert_eq!(Probe::<Guards<PhantomPinned>>(PhantomData).unpin(), "Unpin");
}

#[test]
fn futures_have_tokios_auto_traits() {
    same_as_tokio!({
        see_futures!("";
            |semaphore: &'static Semaphore| semaphore.acquire(),
            |semaphore: &'static Semaphore| semaphore.acquire_many(2),
            |semaphore: Arc<Semaphore>| semaphore.acquire_owned(),
            |semaphore: Arc<Semaphore>| semaphore.acquire_many_owned(2),
        );
        for_values!(T, t, {
            see_futures!(t;
                |lock: &'static RwLock<T>| lock.read(),
                |lock: &'static RwLock<T>| lock.write(),
                |lock: Arc<RwLock<T>>| lock.read_owned(),
                |lock: Arc<RwLock<T>>| lock.write_owned(),
                |mutex: &'static Mutex<T>| mutex.lock(),
                |mutex: Arc<Mutex<T>>| mutex.lock_owned(),
            );
        });
    });
}

/// An upgradable guard can become a write guard, so it may cross threads only where one may.
#[test]
fn upgradable_guards_and_their_futures_cross_threads_only_where_write_guards_do() {
    use herdless::future::*;
    use herdless::{OwnedRwLockUpgradableReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard};

    macro_rules! assert_send_like_a_write_guard {
        ($label:expr; $($Type:ty),*) => {$(
            let expected = Probe::<RwLockWriteGuard<'static, T>>(PhantomData).send();
            assert_eq!(Probe::<$Type>(PhantomData).send(), expected, "{} {}", stringify!($Type), $label);
        )*};
    }
    for_values!(T, t, {
        assert_send_like_a_write_guard!(t;
            RwLockUpgradableReadGuard<'static, T>, OwnedRwLockUpgradableReadGuard<T>,
            &RwLockUpgradableReadGuard<'static, T>, &OwnedRwLockUpgradableReadGuard<T>,
            UpgradableRead<'static, T>, UpgradableReadOwned<T>,
            Upgrade<'static, T>, UpgradeOwned<T>, UpgradeBorrowed<'static, T>
        );
    });
}
