// These routes to a dangling guard are closed with or without `herdless_strict_map`.

use std::marker::PhantomData;

use herdless::*;

struct Tied<'b>(u8, PhantomData<fn(&'b ())>);

// A borrowed guard's target outlives its borrow.

fn read<'a, 'b>(guard: RwLockReadGuard<'a, ()>, local: &'b Tied<'b>) -> RwLockReadGuard<'a, u8> {
    RwLockReadGuard::map(RwLockReadGuard::map(guard, |_| local), |tied| &tied.0) //~ lifetime
}

fn shorten<'a, 'b>(guard: RwLockReadGuard<'a, &'static u8>, local: &'b u8) -> RwLockReadGuard<'a, u8> {
    RwLockReadGuard::<&'b u8>::map(guard, |_| local) //~ lifetime
}

fn write<'a, 'b>(guard: RwLockWriteGuard<'a, ()>, local: &'b mut Tied<'b>) -> RwLockMappedWriteGuard<'a, u8> {
    RwLockMappedWriteGuard::map(RwLockWriteGuard::map(guard, |_| local), |tied| &mut tied.0) //~ lifetime
}

fn mutex<'a, 'b>(guard: MutexGuard<'a, ()>, local: &'b mut Tied<'b>) -> MappedMutexGuard<'a, u8> {
    MappedMutexGuard::map(MutexGuard::map(guard, |_| local), |tied| &mut tied.0) //~ lifetime
}

// An owned mutable guard is invariant in its target.

fn lengthen_write<'b>(guard: OwnedRwLockMappedWriteGuard<(), Tied<'b>>) -> OwnedRwLockMappedWriteGuard<(), Tied<'static>> {
    guard //~ lifetime
}

fn lengthen_mutex<'b>(guard: OwnedMappedMutexGuard<(), Tied<'b>>) -> OwnedMappedMutexGuard<(), Tied<'static>> {
    guard //~ lifetime
}

// Every owned guard is invariant in the lock's data, whose lifetimes a closure may rely on.

fn lengthen_data<'b>(guard: OwnedRwLockReadGuard<Tied<'b>, u8>) -> OwnedRwLockReadGuard<Tied<'static>, u8> {
    guard //~ lifetime
}

fn main() {}
