// The guard may hold the last `Arc`, and so drop the value on the other thread.

use herdless::*;

struct SyncOnly(*const u8);

unsafe impl Sync for SyncOnly {}

fn send(_: impl Send) {}

fn read(guard: OwnedRwLockReadGuard<SyncOnly>) {
    send(guard); //~ E0277
}

fn mapped(guard: OwnedRwLockReadGuard<SyncOnly, u8>) {
    send(guard); //~ E0277
}

fn main() {}
