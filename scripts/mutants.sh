#!/usr/bin/env bash
# Runs cargo-mutants (`cargo install cargo-mutants`) over the policies and the state machines, and
# fails if a mutant survives that scripts/survivors.txt does not explain. One that hangs is caught.
#
#   scripts/mutants.sh                 every mutant
#   scripts/mutants.sh --shard 0/8     flags of cargo-mutants choose some: also --re, --list
#
# Each mutant meets the suite's quick tests, and only what they leave meets the rest. Logs and
# patches end up in target/mutants/{quick,full}/mutants.out.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/target/mutants
export CARGO_PROFILE_DEV_DEBUG=false RUST_BACKTRACE=0

# A copy that keeps its build between runs. cargo-mutants skips unsafe functions, so it has none.
rm -rf "$work"/{quick,full,tree/src,tree/tests}
mkdir -p "$work/tree"
git ls-files -z --cached --others --exclude-standard | tar -c --null -T - | tar -xmC "$work/tree"
find "$work/tree/src/raw" -name '*.rs' -exec perl -pi -e 's/unsafe fn/       fn/' {} +

# usage: mutate PASS FLAGS -- -- ARGUMENTS_OF_THE_TESTS
mutate() {
    local status=0
    # `--fail-fast` is unstable, and the runner unlocks it for the test programs alone.
    cargo mutants --dir "$work/tree" --in-place --output "$work/$1" \
        --file 'src/policy/**/*.rs' --file 'src/raw/**/*.rs' \
        --exclude probe.rs --exclude tests.rs --exclude-re 'tests::' \
        --cargo-arg="--config=target.'cfg(all())'.runner='env RUSTC_BOOTSTRAP=1'" \
        --cargo-arg=--test=suite "${@:2}" -Zunstable-options --fail-fast --test-threads=1 ||
        status=$?
    # 2 and 3 say that some mutants survived or hung.
    ((status == 0 || status == 2 || status == 3))
}

mutate quick --timeout 10 "$@" -- -- --skip={budget,condvar,mixed,races,runtimes,aliasing}:: \
    --skip=a_timeout_that_races
[[ -d $work/quick ]] || exit 0

# A timeout gets a second chance, since a busy machine may have caused it.
left=$(cat "$work"/quick/mutants.out/{missed,timeout}.txt | sed 's/[][\.*+?^$|(){}]/\\&/g' | paste -sd'|' -)
[[ -n $left ]] || exit 0
mutate full --timeout 40 --cargo-arg=--lib --re "^($left)\$" -- --

awk 'NR == FNR { if (/^[0-9]/) { room[++lines] = $1; sub(/^[0-9]+ +/, ""); pattern[lines] = $0 }; next }
    { for (i = 1; i <= lines; i++) if ($0 ~ pattern[i] && room[i]-- > 0) next }
    { print "unexplained: " $0; failed = 1 }
    END { exit failed }' scripts/survivors.txt "$work/full/mutants.out/missed.txt"
