#!/usr/bin/env bash
# Runs cargo-mutants (`cargo install cargo-mutants`) over the policies and the state machines.
# The unit tests and tests/suite must catch each mutant; one that hangs them counts as caught.
# Survivors are listed in mutants.out/missed.txt. One that only a race can show should fail
# scripts/models.sh: apply its patch from mutants.out/diff to see.
#
# usage: scripts/mutants.sh [flags of cargo-mutants, such as --list, --shard 0/8 or --iterate]
set -euo pipefail
cd "$(dirname "$0")/.."

status=0
cargo mutants --file 'src/policy/**/*.rs' --file 'src/raw/**/*.rs' \
    --exclude probe.rs --exclude tests.rs \
    --cargo-arg=--lib --cargo-arg=--test=suite \
    --cap-lints true --timeout-multiplier 3 "$@" || status=$?

# Status 3 says that some mutants hung, whether or not others survived.
if ((status == 3)) && [[ ! -s mutants.out/missed.txt ]]; then
    status=0
fi
exit "$status"
