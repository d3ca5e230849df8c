//! Policies and reader indicators as text, and `Options`.

use std::error::Error;

use herdless::{Mutex, Options, Policy, Readers, RwLock, Semaphore};

use crate::support::POLICIES;

const POLICY_NAMES: [&str; 5] = [
    "fair",
    "writer-preferring",
    "reader-preferring",
    "phase-fair",
    "barging",
];

#[test]
fn each_policy_prints_as_and_parses_from_its_name() {
    for (policy, name) in POLICIES.into_iter().zip(POLICY_NAMES) {
        assert_eq!(policy.to_string(), name);
        assert_eq!(name.parse::<Policy>().unwrap(), policy);
    }
}

#[test]
fn each_indicator_prints_as_and_parses_from_its_name() {
    let trees = (1..=Readers::MAX_SNZI_DEPTH)
        .map(|depth| (Readers::Snzi { depth }, format!("snzi:{depth}")));
    let others = [
        (Readers::Adaptive, "adaptive".into()),
        (Readers::Counter, "counter".into()),
    ];
    for (readers, name) in trees.chain(others) {
        assert_eq!(readers.to_string(), name);
        assert_eq!(name.parse::<Readers>().unwrap(), readers);
    }
    assert!(matches!(
        "snzi".parse(),
        Ok(Readers::Snzi {
            depth: 1..=Readers::MAX_SNZI_DEPTH
        })
    ));
}

#[test]
fn names_respect_the_width_of_a_column() {
    let row = format!("{:<6}|{:>8}", Policy::Fair, Readers::Snzi { depth: 4 });
    assert_eq!(row, "fair  |  snzi:4");
}

#[track_caller]
fn assert_lists(error: impl Error, valid: &[&str]) {
    let message = error.to_string();
    assert!(valid.iter().all(|name| message.contains(name)), "{message}");
}

#[test]
fn a_bad_name_gets_an_error_that_lists_the_valid_ones() {
    for bad in ["", "unfair", "phase", "counter", "fäir"] {
        assert_lists(bad.parse::<Policy>().unwrap_err(), &POLICY_NAMES);
    }
    for bad in [
        "",
        "fair",
        "snzi:",
        "snzi:0",
        "snzi:11",
        "snzi:256",
        "snzi:-1",
        "snzi4",
        "counter:1",
    ] {
        assert_lists(
            bad.parse::<Readers>().unwrap_err(),
            &["adaptive", "counter", "snzi"],
        );
    }
}

#[test]
fn the_defaults_are_fair_and_adaptive() {
    assert_eq!(
        (Policy::default(), Readers::default()),
        (Policy::Fair, Readers::Adaptive)
    );
    let snapshots = [
        RwLock::new(()).snapshot(),
        RwLock::with_options((), Options::default()).snapshot(),
        Mutex::new(()).snapshot(),
        Semaphore::new(1).snapshot(),
    ];
    assert!(
        snapshots
            .iter()
            .all(|snapshot| snapshot.policy() == Policy::Fair)
    );
}

#[test]
fn options_build_statics() {
    const NAMED: Options = Options::new().name("routes");
    const TREE: Options = NAMED
        .policy(Policy::Barging)
        .readers(Readers::Snzi { depth: 2 });
    static RWLOCK: RwLock<u8> = RwLock::with_options(1, TREE);
    static MUTEX: Mutex<u8> = Mutex::with_options(2, NAMED);
    static SEMAPHORE: Semaphore = Semaphore::with_options(3, NAMED);
    assert_eq!(RWLOCK.snapshot().policy(), Policy::Barging);
    assert_eq!((*RWLOCK.read_blocking(), *MUTEX.lock_blocking()), (1, 2));
    assert_eq!(SEMAPHORE.available_permits(), 3);
}
