//! What every example needs: the policies, and a flag that names one.

use std::sync::LazyLock;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use herdless::Policy;

pub const POLICIES: [Policy; 5] = [
    Policy::Fair,
    Policy::WriterPreferring,
    Policy::ReaderPreferring,
    Policy::PhaseFair,
    Policy::Barging,
];

/// Parses a policy, and lets clap list the names in `--help` and in errors.
#[allow(
    dead_code,
    reason = "the soak runs every policy, so it has no such flag"
)]
pub fn policy_parser() -> impl TypedValueParser<Value = Policy> {
    static NAMES: LazyLock<[String; POLICIES.len()]> =
        LazyLock::new(|| POLICIES.map(|policy| policy.to_string()));
    let names = NAMES.iter().map(String::as_str);
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Policy>())
}

/// The message with which the command line `P` refuses `flags`.
#[cfg(test)]
pub fn refusal<P: clap::Parser>(flags: &[&str]) -> String {
    let Err(error) = P::try_parse_from(["example"].iter().chain(flags)) else {
        panic!("{flags:?} was accepted");
    };
    assert_eq!(error.exit_code(), 2, "{error}");
    error.to_string()
}
