//! Unsound uses of guards do not compile. The `.stderr` file beside each case has the reasons;
//! `TRYBUILD=overwrite cargo test --test types` rewrites them.

#![cfg(not(miri))]

use std::env;

#[test]
fn unsound_uses_of_guards_do_not_compile() {
    // trybuild checks every dev-dependency of the manifest that it finds. This one has none.
    let cases = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/types/cases");
    // SAFETY: this is the binary's only test, so no other thread uses the environment.
    unsafe {
        env::set_var("CARGO_MANIFEST_DIR", cases);
        env::set_var("CARGO_TARGET_DIR", env!("CARGO_TARGET_TMPDIR"));
    }
    env::set_current_dir(cases).unwrap();

    // Named one by one, because a pattern that matches nothing would pass.
    let cases = trybuild::TestCases::new();
    cases.compile_fail("downgrade_a_mapped_guard.rs");
    cases.compile_fail("send_an_owned_guard.rs");
    cases.compile_fail("send_or_share_a_guard.rs");
    cases.compile_fail("shorten_a_lifetime.rs");
}
