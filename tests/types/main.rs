//! Unsound uses of guards and closures do not compile. Each case's `.stderr` file has the reasons;
//! `TRYBUILD=overwrite cargo test --test types` rewrites them.

#![cfg(not(miri))]

use std::env;

#[test]
fn unsound_uses_of_guards_and_closures_do_not_compile() {
    // trybuild checks every dev-dependency of the manifest that it finds. This one has none.
    let cases = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/types/cases");
    // SAFETY: this is the binary's only test, so no other thread uses the environment.
    unsafe {
        env::set_var("CARGO_MANIFEST_DIR", cases);
        env::set_var("CARGO_TARGET_DIR", env!("CARGO_TARGET_TMPDIR"));
    }
    env::set_current_dir(cases).unwrap();

    // Named one by one, because a pattern that matches nothing would pass.
    let cases = cases_with_cfg("trybuild");
    cases.compile_fail("borrow_in_a_closure.rs");
    cases.compile_fail("send_a_closure.rs");
    cases.compile_fail("downgrade_a_mapped_guard.rs");
    cases.compile_fail("outlive_a_mapped_local.rs");
    cases.compile_fail("send_an_owned_guard.rs");
    cases.compile_fail("send_or_share_a_guard.rs");
    cases.compile_fail("shorten_a_lifetime.rs");
    cases.pass("map_soundly.rs");
    // The default signatures are tokio's. So it is the flag that rejects this below, not a slip.
    cases.pass("map_to_a_local.rs");
    drop(cases);

    let cases = cases_with_cfg("herdless_strict_map");
    cases.compile_fail("map_to_a_local.rs");
    cases.compile_fail("outlive_a_mapped_local.rs");
    cases.pass("map_soundly.rs");
}

/// Cases that are built with `--cfg name`, this crate included, when they are dropped.
fn cases_with_cfg(name: &str) -> trybuild::TestCases {
    // trybuild ignores `RUSTFLAGS`. This variable replaces its own flags, so it repeats them.
    let flags = [
        "--cfg",
        name,
        "--verbose",
        "--diagnostic-width=140",
        "-Adead_code",
    ];
    // SAFETY: the binary has one test, so no other thread uses the environment.
    unsafe { env::set_var("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f")) };
    trybuild::TestCases::new()
}
