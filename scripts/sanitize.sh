#!/usr/bin/env bash
# Runs tests under ThreadSanitizer or AddressSanitizer. The standard library is instrumented too,
# since ThreadSanitizer reports false races in one that is not.
#
#   scripts/sanitize.sh                            the unit tests and the suite, for data races
#   scripts/sanitize.sh address                    the same, for memory errors and leaks
#   scripts/sanitize.sh thread --test suite order  other arguments go to `cargo test`
#
# The exit status is 77 if the toolchain cannot be had: see toolchain.sh.
set -euo pipefail
cd "$(dirname "$0")/.."

sanitizer=${1:-thread}
case $sanitizer in
thread | address) ;;
*) echo "usage: $0 [thread|address [ARGUMENTS OF cargo test]]" >&2 && exit 2 ;;
esac
if (($# > 1)); then shift; else set -- --lib --test suite; fi

toolchain=$(scripts/toolchain.sh 1.96.0 rust-src)
export PATH=$toolchain:$PATH RUSTC_BOOTSTRAP=1
export RUSTFLAGS=-Zsanitizer=$sanitizer RUSTDOCFLAGS=-Zsanitizer=$sanitizer
exec cargo test -Zbuild-std --target "$(rustc --print host-tuple)" \
    --target-dir "${CARGO_TARGET_DIR:-target}/$sanitizer-sanitizer" "$@"
