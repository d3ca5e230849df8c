#!/usr/bin/env bash
# Runs the model checks in src/models.
#
#   scripts/models.sh                             loom's, then shuttle's
#   scripts/models.sh loom upgrade                one checker's models with that in their name
#   scripts/models.sh build loom                  only prints where the test program is
#   MODEL_EFFORT=1 scripts/models.sh loom         one more preemption, which takes far longer
#   MODEL_EFFORT=5000 scripts/models.sh shuttle   that many more schedules for each case and role
set -euo pipefail
cd "$(dirname "$0")/.."

build() {
    # The time goes into the checker, so the crate itself is built quickly and with its checks on.
    local own=profile.release.package.herdless
    RUSTFLAGS="--cfg herdless_$1" cargo test --lib --release --no-default-features --no-run \
        --target-dir "${CARGO_TARGET_DIR:-target}/$1" --message-format json-render-diagnostics \
        --config $own.opt-level=1 \
        --config $own.debug-assertions=true \
        --config $own.overflow-checks=true |
        sed -n 's/.*"executable":"\([^"]*\)".*/\1/p'
}

run_one() {
    local output
    if ! output=$("$1" --exact "$2" --nocapture 2>&1); then
        printf '%s\nFAILED %s\n' "$output" "$2" >&2
        return 1
    fi
    printf 'ok %18s  %s\n' "$(grep -oE '[0-9]+ executions' <<<"$output")" "${2#models::}"
}
export -f run_one

# Each model gets a process. A failure can abort it, and loom maps a stack for each thread of each
# execution, which is slow while other threads of the process run.
check() {
    local program
    program=$(build "$1")
    "$program" --list "${2:-}" | sed -n 's/^\(models::.*\): test$/\1/p' |
        xargs -P "$(getconf _NPROCESSORS_ONLN)" -I{} bash -c 'run_one "$@"' - "$program" {} |
        awk -v checker="$1" '{ print; fflush(); executions += $2 }
            END { print checker ": " NR " models passed, " executions + 0 " executions"; exit !NR }'
}

case "${1:-} ${2:-}" in
" ") check loom; check shuttle ;;
"loom "* | "shuttle "*) check "$@" ;;
"build loom" | "build shuttle") build "$2" ;;
*) echo "usage: $0 [loom|shuttle [NAME]] | build loom|shuttle" >&2 && exit 2 ;;
esac
