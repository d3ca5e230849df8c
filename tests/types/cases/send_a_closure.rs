// A closure may run on any thread that has a guard, even one that is mapped to a part of the value.

use herdless::*;

struct SendOnly(*const u8);
struct SyncOnly(*const u8);

unsafe impl Send for SendOnly {}
unsafe impl Sync for SyncOnly {}

// One function for each, since the compiler reports only the first of these in a function.
fn lock_with(lock: &Mutex<u8>, captured: SyncOnly) {
    lock.lock_with(|_| drop(captured));
}

fn read_with(lock: &RwLock<u8>, captured: SyncOnly) {
    lock.read_with(|_| drop(captured));
}

fn write_with(lock: &RwLock<u8>, captured: SyncOnly) {
    lock.write_with(|_| drop(captured));
}

fn lock_with_blocking(lock: &Mutex<u8>, captured: SyncOnly) {
    lock.lock_with_blocking(|_| drop(captured));
}

fn read_with_blocking(lock: &RwLock<u8>, captured: SyncOnly) {
    lock.read_with_blocking(|_| drop(captured));
}

fn write_with_blocking(lock: &RwLock<u8>, captured: SyncOnly) {
    lock.write_with_blocking(|_| drop(captured));
}

fn result(mutex: &Mutex<u8>, lock: &RwLock<u8>, new: fn() -> SyncOnly) {
    mutex.lock_with(move |_| new());
    lock.read_with(move |_| new());
    lock.write_with(move |_| new());
    mutex.lock_with_blocking(move |_| new());
    lock.read_with_blocking(move |_| new());
    lock.write_with_blocking(move |_| new());
}

fn value_is_not_send(mutex: &Mutex<SyncOnly>, lock: &RwLock<SyncOnly>) {
    mutex.lock_with(|_| ());
    mutex.lock_with_blocking(|_| ());
    lock.write_with(|_| ());
    lock.write_with_blocking(|_| ());
}

fn value_is_not_sync(lock: &RwLock<SendOnly>) {
    lock.read_with(|_| ());
    lock.read_with_blocking(|_| ());
    lock.write_with(|_| ());
    lock.write_with_blocking(|_| ());
}

fn send(_: impl Send) {}

fn future(lock: &RwLock<SyncOnly>) {
    send(lock.read_with(|_| ()));
}

fn main() {}
