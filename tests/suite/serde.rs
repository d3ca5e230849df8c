//! The `serde` feature: a lock is written and read as its value.

use std::thread;

use herdless::{Mutex, RwLock};

use crate::support::{assert_idle, until, watchdog};

#[test]
fn locks_round_trip_as_their_values() {
    let json = r#"[[1,2],"a"]"#;
    let locks: (RwLock<Vec<u8>>, Mutex<String>) = serde_json::from_str(json).unwrap();
    assert_eq!(serde_json::to_string(&locks).unwrap(), json);
    assert_idle(&locks.0);
    assert_eq!(
        (locks.0.into_inner(), locks.1.into_inner()),
        (vec![1, 2], "a".into())
    );
}

#[test]
fn a_bad_value_is_the_error_of_the_value() {
    let expected = serde_json::from_str::<u8>("256").unwrap_err().to_string();
    assert_eq!(
        serde_json::from_str::<RwLock<u8>>("256")
            .unwrap_err()
            .to_string(),
        expected
    );
    assert_eq!(
        serde_json::from_str::<Mutex<u8>>("256")
            .unwrap_err()
            .to_string(),
        expected
    );
}

#[test]
fn serializing_shares_with_readers_and_waits_for_a_writer() {
    let _watchdog = watchdog();
    let lock: &RwLock<[u8]> = &RwLock::new([1]);
    let reader = lock.read_blocking();
    assert_eq!(serde_json::to_string(lock).unwrap(), "[1]");
    drop(reader);

    let mut writer = lock.write_blocking();
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(serde_json::to_string(lock).unwrap(), "[2]"));
        until(|| lock.snapshot().waiting_readers() == 1);
        writer[0] = 2;
        drop(writer);
    });
}
