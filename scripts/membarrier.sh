#!/usr/bin/env bash
# Shows that the races in tests/membarrier can fail: they must pass as they are, and both go wrong
# in a scratch copy whose writers skip the membarrier call, and whose readers skip the fence when
# they leave. It needs Linux and two idle cores.
#
# usage: [MEMBARRIER_ROUNDS=5000] scripts/membarrier.sh [check|build|run]
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/target/membarrier
export MEMBARRIER_ROUNDS=${MEMBARRIER_ROUNDS:-5000}

barrier=src/sys/barrier/membarrier.rs
skip_the_call='s/barrier = || membarrier(.*)/barrier = || Ok::<(), Failure>(())/'
readers=src/raw/rw/bias.rs
skip_the_fence='/fn left_slot/,/^    }/s/fence(SeqCst)/barrier::light()/'
tests=without_a_fence
faults=("writes overlapped a read" "writers were stranded")

# Fails unless the patterns above match the source.
check() {
    if [[ -z $(sed -n "${skip_the_call}p" "$barrier") ]]; then
        echo "error: $skip_the_call changes nothing in $barrier" >&2 && exit 1
    fi
    if [[ -z $(sed -n "${skip_the_fence}p" "$readers") ]]; then
        echo "error: $skip_the_fence changes nothing in $readers" >&2 && exit 1
    fi
    for text in "fn .*$tests" "${faults[@]}"; do
        grep -rq "$text" tests/membarrier || { echo "error: tests/membarrier has no '$text'" >&2 && exit 1; }
    done
}

# Builds the test in the scratch copy, and keeps it as $1.
compile() {
    cargo test --manifest-path "$work/Cargo.toml" --release --test membarrier --no-run \
        --message-format=json-render-diagnostics |
        sed -n 's/.*"executable":"\([^"]*\)".*/\1/p' | xargs -I{} cp {} "$work/$1"
}

build() {
    check
    rm -rf "$work/src" "$work/tests"
    mkdir -p "$work/tests/support"
    cp -r src Cargo.lock "$work"
    cp -r tests/membarrier "$work/tests"
    cp tests/support/system.rs "$work/tests/support"
    # Without the examples, the benchmark and what only they depend on.
    awk '/^\[/ { keep = !/^\[\[|^\[target.*dev-dependencies/ } keep' Cargo.toml >"$work/Cargo.toml"
    compile with

    sed -i "$skip_the_call" "$work/$barrier"
    sed -i "$skip_the_fence" "$work/$readers"
    compile without
}

run() {
    echo "== as it is"
    "$work/with" --test-threads 1 "$tests"
    echo "== without the call and the fence"
    local report
    report=$("$work/without" --test-threads 1 "$tests" || true)
    for fault in "${faults[@]}"; do
        grep "$fault" <<<"$report" || { echo "error: no $fault; are two cores idle?" >&2 && exit 1; }
    done
}

case "${1:-}" in
"") build; run ;;
check | build | run) "$1" ;;
*) echo "usage: $0 [check|build|run]" >&2 && exit 2 ;;
esac
