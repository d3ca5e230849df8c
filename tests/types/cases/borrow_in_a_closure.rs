// A queued future can be forgotten, so its closure and its result borrow nothing. No result may
// borrow the data, since the lock is released before the caller has it.

use herdless::*;

fn closure(mutex: &Mutex<u8>, lock: &RwLock<u8>) {
    let (a, b, c) = (1, 2, 3);
    mutex.lock_with(|value| *value + a).wait(); //~ E0373
    lock.read_with(|value| *value + b).wait(); //~ E0373
    lock.write_with(|value| *value + c).wait(); //~ E0373
}

fn result<'a, 'b, 'c>(mutex: &Mutex<u8>, lock: &RwLock<u8>) {
    mutex.lock_with::<_, &'a str>(|_| "").wait(); //~ lifetime
    lock.read_with::<_, &'b str>(|_| "").wait(); //~ lifetime
    lock.write_with::<_, &'c str>(|_| "").wait(); //~ lifetime
}

fn data(mutex: &'static Mutex<u8>, lock: &'static RwLock<u8>) {
    mutex.lock_with(|value| value).wait(); //~ lifetime
    lock.read_with(|value| value).wait(); //~ lifetime
    lock.write_with(|value| value).wait(); //~ lifetime
    mutex.lock_with_blocking(|value| value); //~ lifetime
    lock.read_with_blocking(|value| value); //~ lifetime
    lock.write_with_blocking(|value| value); //~ lifetime
}

fn main() {}
