// Mapped into the `Cell`, the guard would hand out `&u8` while other readers call `Cell::set`.

use std::cell::Cell;

use herdless::*;

fn borrowed(guard: RwLockWriteGuard<'_, Cell<u8>>) {
    RwLockWriteGuard::map(guard, Cell::get_mut).downgrade(); //~ E0599
}

fn owned(guard: OwnedRwLockWriteGuard<Cell<u8>>) {
    OwnedRwLockWriteGuard::map(guard, Cell::get_mut).downgrade(); //~ E0599
}

fn in_one_step(guard: RwLockWriteGuard<'_, Cell<u8>>) {
    let _ = RwLockWriteGuard::downgrade_map(guard, |cell| &*cell.get_mut()); //~ E0596
}

fn main() {}
