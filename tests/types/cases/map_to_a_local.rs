// Each function returns an owned guard that points into `*local`, with nothing in its type to tie
// it to that borrow. All compile by default, as with tokio, and none with `herdless_strict_map`.

use std::cell::Cell;
use std::marker::PhantomData;

use herdless::{
    OwnedMappedMutexGuard as MappedLock, OwnedMutexGuard as Lock,
    OwnedRwLockMappedWriteGuard as MappedWrite, OwnedRwLockReadGuard as Read,
    OwnedRwLockWriteGuard as Write,
};

// A closure that returns `&'x Tied<'b>` may assume `'b: 'x`. The type is contravariant in `'b`.
struct Tied<'b>(u8, PhantomData<fn(&'b ())>);

// A second map drops the lifetime.

fn read<'b>(guard: Read<()>, local: &'b Tied<'b>) -> Read<(), u8> {
    let tied = Read::map(guard, |_| local); //~ strict lifetime
    Read::map(tied, |tied| &tied.0)
}

fn try_read<'b>(guard: Read<()>, local: &'b Tied<'b>) -> Read<(), u8> {
    let tied = Read::try_map(guard, |_| Some(local)).unwrap(); //~ strict lifetime
    Read::map(tied, |tied| &tied.0)
}

fn downgrade<'b>(guard: Write<()>, local: &'b Tied<'b>) -> Read<(), u8> {
    let tied = Write::downgrade_map(guard, |_| local); //~ strict lifetime
    Read::map(tied, |tied| &tied.0)
}

fn try_downgrade<'b>(guard: Write<()>, local: &'b Tied<'b>) -> Read<(), u8> {
    let tied = Write::try_downgrade_map(guard, |_| Some(local)).unwrap(); //~ strict lifetime
    Read::map(tied, |tied| &tied.0)
}

fn write<'b>(guard: Write<()>, local: &'b mut Tied<'b>) -> MappedWrite<(), u8> {
    let tied = Write::map(guard, |_| local); //~ strict lifetime
    MappedWrite::map(tied, |tied| &mut tied.0)
}

fn try_write<'b>(guard: Write<()>, local: &'b mut Tied<'b>) -> MappedWrite<(), u8> {
    let tied = Write::try_map(guard, |_| Some(local)).unwrap(); //~ strict lifetime
    MappedWrite::try_map(tied, |tied| Some(&mut tied.0)).ok().unwrap()
}

fn mapped_write<'b>(guard: MappedWrite<()>, local: &'b mut Tied<'b>) -> MappedWrite<(), u8> {
    let tied = MappedWrite::map(guard, |_| local); //~ strict lifetime
    MappedWrite::map(tied, |tied| &mut tied.0)
}

fn mutex<'b>(guard: Lock<()>, local: &'b mut Tied<'b>) -> MappedLock<(), u8> {
    let tied = Lock::map(guard, |_| local); //~ strict lifetime
    MappedLock::map(tied, |tied| &mut tied.0)
}

fn try_mutex<'b>(guard: Lock<()>, local: &'b mut Tied<'b>) -> MappedLock<(), u8> {
    let tied = Lock::try_map(guard, |_| Some(local)).unwrap(); //~ strict lifetime
    MappedLock::try_map(tied, |tied| Some(&mut tied.0)).ok().unwrap()
}

fn mapped_mutex<'b>(guard: MappedLock<()>, local: &'b mut Tied<'b>) -> MappedLock<(), u8> {
    let tied = MappedLock::map(guard, |_| local); //~ strict lifetime
    MappedLock::map(tied, |tied| &mut tied.0)
}

// Variance lengthens the lifetime after the map.

fn lengthen<'b>(guard: Read<()>, local: &'b Tied<'b>) -> Read<(), Tied<'static>> {
    Read::map::<_, Tied<'b>>(guard, |_| local) //~ strict lifetime
}

// Variance brings the lifetime in before the map, through the closure's argument. Every target
// that is mapped to is `'static` here, so only invariance stops it.

fn shorten<'b>(guard: Read<&'static u8>, local: &'b u8) -> Read<&'static u8, u8> {
    let short: Read<&'static u8, &'b u8> = guard; //~ strict lifetime
    Read::map(short, |_| local)
}

// Neither closure captures anything, so a `'static` bound on closures would not stop it.

fn through_a_cell<'b>(guard: Read<()>, local: &'b u8) -> Read<(), u8> {
    // On one line, since compilers differ in which statement they blame.
    let slot = Read::map(guard, |_| Box::leak(Box::new(Cell::new(&0)))); slot.set(local); //~ strict lifetime
    Read::map(slot, |slot| slot.get())
}

fn main() {}
