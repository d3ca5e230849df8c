#!/usr/bin/env bash
# Runs the model checks in src/models.
#
#   scripts/models.sh                          loom's, then shuttle's
#   scripts/models.sh loom upgrade             one checker; the rest goes to `cargo test`
#   MODEL_EFFORT=1 scripts/models.sh loom      one more preemption: about ten times as long
#   MODEL_EFFORT=5000 scripts/models.sh shuttle    that many more schedules for each case
set -euo pipefail
cd "$(dirname "$0")/.."

check() {
    # The time goes into the checker, so the crate itself is built quickly and with its checks on.
    local own=profile.release.package.herdless
    RUSTFLAGS="--cfg herdless_$1" cargo test --lib --release --no-default-features \
        --target-dir "${CARGO_TARGET_DIR:-target}/$1" \
        --config $own.opt-level=1 \
        --config $own.debug-assertions=true \
        --config $own.overflow-checks=true \
        "${@:2}"
}

case "${1:-}" in
"") check loom models:: && check shuttle models:: ;;
loom | shuttle) if (($# > 1)); then check "$@"; else check "$1" models::; fi ;;
*) echo "usage: $0 [loom|shuttle [arguments of cargo test]]" >&2 && exit 2 ;;
esac
