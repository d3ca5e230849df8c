use super::*;

const POLICIES: [&str; 5] = [
    "fair",
    "writer-preferring",
    "reader-preferring",
    "phase-fair",
    "barging",
];

fn args(flags: &str) -> Args {
    Args::parse_from(format!("stress {flags}").split(' '))
}

#[test]
fn a_bad_value_gets_a_message_with_the_valid_ones() {
    for (flag, value, valid) in [
        ("--policy", "fifo", "phase-fair"),
        ("--readers", "slots", "adaptive"),
        ("--readers", "snzi:0", "10"),
        ("--readers", "snzi:11", "10"),
        ("--tasks", "-1", "0..=100000"),
        ("--threads", "1001", "0..=1000"),
        ("--write-percent", "101", "from 0 to 100"),
        ("--write-percent", "NaN", "from 0 to 100"),
        ("--seconds", "0", "from 0.01"),
        ("--seconds", "inf", "from 0.01"),
        ("--seconds", "soon", "from 0.01"),
    ] {
        let error = Args::try_parse_from(["stress", flag, value]).err();
        let message = error.expect("the value was accepted").to_string();
        assert!(
            message.contains(flag) && message.contains(valid),
            "{message}"
        );
    }
}

#[test]
fn a_run_without_workers_is_refused() {
    let failure = compare(&args("--tasks 0")).unwrap_err();
    assert!(failure.contains("at least 1"), "{failure}");
}

#[test]
fn a_short_run_of_tasks_and_threads_succeeds_under_each_policy() {
    let indicators = ["adaptive", "counter", "snzi:2"].into_iter().cycle();
    for (policy, readers) in POLICIES.into_iter().zip(indicators) {
        let load = "--tasks 8 --threads 2 --write-percent 20 --seconds 0.1";
        let table = compare(&args(&format!(
            "--policy {policy} --readers {readers} {load}"
        )));
        let table = table.unwrap();
        assert!(
            table.starts_with(&format!("{policy}, {readers}: 8 tasks, 2 threads")),
            "{table}"
        );
        assert_eq!(table.matches(" wait, ").count(), 6, "{table}");
        assert_eq!(finish(Ok(table)), ExitCode::SUCCESS);
    }
}

#[test]
fn a_short_run_of_closures_succeeds_under_each_policy() {
    for policy in POLICIES {
        let load = "--closures --tasks 8 --threads 2 --write-percent 20 --seconds 0.05";
        let table = compare(&args(&format!("--policy {policy} {load}"))).unwrap();
        assert!(table.contains("closures"), "{table}");
    }
}

#[test]
fn the_write_share_reaches_both_ends() {
    let measure = |flags| run::measure("herdless", RwLock::new(Pair::default()), &args(flags));
    assert!(
        measure("--write-percent 0 --seconds 0.1")
            .unwrap()
            .writes
            .is_empty()
    );
    assert!(
        measure("--write-percent 100 --seconds 0.1")
            .unwrap()
            .reads
            .is_empty()
    );
}

#[test]
fn fields_that_disagree_fail_the_run() {
    let torn = [1.into(), 0.into()];
    let outcome = run::measure("herdless", RwLock::new(torn), &args("--seconds 1"));
    let failure = outcome.err().expect("the torn pair went unnoticed");
    assert!(failure.contains("disagreed"), "{failure}");
    assert_eq!(finish(Err(failure)), ExitCode::FAILURE);
}
