// A queued future can be forgotten, so its closure and its result borrow nothing. No result may
// borrow the data, since the lock is released before the caller has it.

use herdless::*;

fn closure(mutex: &Mutex<u8>, lock: &RwLock<u8>) {
    let (a, b, c) = (1, 2, 3);
    mutex.lock_with(|value| *value + a).wait();
    lock.read_with(|value| *value + b).wait();
    lock.write_with(|value| *value + c).wait();
}

fn result<'a, 'b, 'c>(mutex: &Mutex<u8>, lock: &RwLock<u8>) {
    mutex.lock_with::<_, &'a str>(|_| "").wait();
    lock.read_with::<_, &'b str>(|_| "").wait();
    lock.write_with::<_, &'c str>(|_| "").wait();
}

fn data(mutex: &'static Mutex<u8>, lock: &'static RwLock<u8>) {
    mutex.lock_with(|value| value).wait();
    lock.read_with(|value| value).wait();
    lock.write_with(|value| value).wait();
    mutex.lock_with_blocking(|value| value);
    lock.read_with_blocking(|value| value);
    lock.write_with_blocking(|value| value);
}

fn main() {}
