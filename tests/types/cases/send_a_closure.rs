// A closure may run on any thread that has a guard, even one that is mapped to a part of the value.

use herdless::*;

struct SendOnly(*const u8);
struct SyncOnly(*const u8);

unsafe impl Send for SendOnly {}
unsafe impl Sync for SyncOnly {}

// One function for each, since the compiler reports only the first of these in a function.
fn lock_with(lock: &Mutex<u8>, captured: SyncOnly) {
    lock.lock_with(|_| drop(captured)); //~ E0277
}

fn read_with(lock: &RwLock<u8>, captured: SyncOnly) {
    lock.read_with(|_| drop(captured)); //~ E0277
}

fn write_with(lock: &RwLock<u8>, captured: SyncOnly) {
    lock.write_with(|_| drop(captured)); //~ E0277
}

fn lock_with_blocking(lock: &Mutex<u8>, captured: SyncOnly) {
    lock.lock_with_blocking(|_| drop(captured)); //~ E0277
}

fn read_with_blocking(lock: &RwLock<u8>, captured: SyncOnly) {
    lock.read_with_blocking(|_| drop(captured)); //~ E0277
}

fn write_with_blocking(lock: &RwLock<u8>, captured: SyncOnly) {
    lock.write_with_blocking(|_| drop(captured)); //~ E0277
}

fn result(mutex: &Mutex<u8>, lock: &RwLock<u8>, new: fn() -> SyncOnly) {
    mutex.lock_with(move |_| new()); //~ E0277
    lock.read_with(move |_| new()); //~ E0277
    lock.write_with(move |_| new()); //~ E0277
    mutex.lock_with_blocking(move |_| new()); //~ E0277
    lock.read_with_blocking(move |_| new()); //~ E0277
    lock.write_with_blocking(move |_| new()); //~ E0277
}

fn value_is_not_send(mutex: &Mutex<SyncOnly>, lock: &RwLock<SyncOnly>) {
    mutex.lock_with(|_| ()); //~ E0599
    mutex.lock_with_blocking(|_| ()); //~ E0599
    lock.write_with(|_| ()); //~ E0599
    lock.write_with_blocking(|_| ()); //~ E0599
}

fn value_is_not_sync(lock: &RwLock<SendOnly>) {
    lock.read_with(|_| ()); //~ E0599
    lock.read_with_blocking(|_| ()); //~ E0599
    lock.write_with(|_| ()); //~ E0599
    lock.write_with_blocking(|_| ()); //~ E0599
}

fn send(_: impl Send) {}

fn future(lock: &RwLock<SyncOnly>) {
    send(lock.read_with(|_| ())); //~ E0277
}

fn main() {}
