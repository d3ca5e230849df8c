#!/usr/bin/env bash
# Checks the library for other systems, and runs tests on those that x86-64 Linux can emulate.
#
#   scripts/cross.sh                                     everything below
#   scripts/cross.sh check [SYSTEM...]                   clippy, with no feature and with all
#   scripts/cross.sh test [SYSTEM...]                    the unit tests, the suite and a short soak
#   scripts/cross.sh test aarch64 -- --test suite order  what follows `--` goes to cargo instead
#
#   SYSTEM    tests run under   which needs these Debian packages
#   windows   wine              wine wine64 gcc-mingw-w64-x86-64
#   aarch64   QEMU              qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
#   i686      QEMU              qemu-user gcc-i686-linux-gnu libc6-dev-i386-cross
#   wasm32    node              nodejs (it has no threads, and runs tests/wasm alone)
#   macos     -
#   freebsd   -
#
# The exit status is 77 if the toolchain or a program is missing: see toolchain.sh.
set -euo pipefail
cd "$(dirname "$0")/.."

usage() {
    echo "usage: $0 [check|test [SYSTEM...] [-- ARGUMENTS OF cargo]]" >&2
    echo "Both take windows, aarch64, i686 and wasm32. Only check takes macos and freebsd." >&2
    exit 2
}

need() {
    for program; do
        command -v "$program" >/dev/null && continue
        echo "$program is not installed: the top of $0 lists the packages" >&2
        exit 77
    done
}

# Sets `target` to cargo's flags for a target whose standard library comes with the toolchain.
prebuilt() {
    toolchain=$(scripts/toolchain.sh 1.96.0 "$1")
    target=(--target "$1")
}

# The same for a target whose standard library has to be compiled.
from_source() {
    toolchain=$(scripts/toolchain.sh 1.96.0 rust-src)
    target=(--target "$1" -Zbuild-std)
}

# Runs a command of cargo for `target`.
cross() {
    PATH=$toolchain:$PATH RUSTC_BOOTSTRAP=1 cargo "$1" "${target[@]}" "${@:2}"
}

check_system() {
    case $1 in
    windows) prebuilt x86_64-pc-windows-msvc ;;
    macos) prebuilt aarch64-apple-darwin ;;
    wasm32) prebuilt wasm32-unknown-unknown ;;
    aarch64 | i686) from_source "$1-unknown-linux-gnu" ;;
    freebsd) from_source x86_64-unknown-freebsd ;;
    *) usage ;;
    esac
    shift
    (($#)) || set -- --lib
    cross clippy --no-default-features "$@" -- -D warnings
    cross clippy --all-features "$@" -- -D warnings
}

# Arguments: the target, its linker, and the command that runs its programs.
emulated() {
    need "$2" "${3%% *}"
    from_source "$1"
    target+=(--config "target.$1.linker='$2'" --config "target.$1.runner='$3'")
}

test_wasm32() {
    need node
    prebuilt wasm32-unknown-unknown
    # A package of its own, since the other tests' dependencies do not build for this target.
    local guest=$CARGO_TARGET_DIR/guest features
    mkdir -p "$guest"
    cp Cargo.lock "$guest"
    cat >"$guest/Cargo.toml" <<END
package = { name = "guest", edition = "2024" }
lib = { path = '$PWD/tests/wasm/guest.rs', crate-type = ["cdylib"] }
features.diagnostics = ["herdless/diagnostics"]
dependencies.herdless.path = '$PWD'
dependencies.tokio = { version = "1", features = ["rt"] }
[workspace]
END
    for features in "" diagnostics; do
        cross build --manifest-path "$guest/Cargo.toml" --features "$features"
        node tests/wasm/host.mjs "$CARGO_TARGET_DIR/wasm32-unknown-unknown/debug/guest.wasm"
    done
}

test_system() {
    case $1 in
    # The standard library for Windows 10 calls functions that Debian's wine lacks.
    windows) emulated x86_64-win7-windows-gnu x86_64-w64-mingw32-gcc wine ;;
    aarch64) emulated aarch64-unknown-linux-gnu aarch64-linux-gnu-gcc "qemu-aarch64 -L /usr/aarch64-linux-gnu" ;;
    i686) emulated i686-unknown-linux-gnu i686-linux-gnu-gcc "qemu-i386 -L /usr/i686-linux-gnu" ;;
    wasm32) test_wasm32; return ;;
    *) usage ;;
    esac
    shift
    # The skipped test starts its own program again, which would run outside the emulator.
    (($#)) || set -- --lib --test suite --test soak -- --skip short_lived_threads_leave
    WINEPREFIX=$(realpath -m "$CARGO_TARGET_DIR/wine") WINEDEBUG=-all cross test "$@"
}

if (($# == 0)); then
    scripts/cross.sh check
    exec scripts/cross.sh test
fi

action=$1
shift
systems=()
while (($#)) && [[ $1 != -- ]]; do
    systems+=("$1")
    shift
done
(($# == 0)) || shift
case $action in
check) ((${#systems[@]})) || systems=(windows macos wasm32 aarch64 i686 freebsd) ;;
test) ((${#systems[@]})) || systems=(wasm32 i686 aarch64 windows) ;;
*) usage ;;
esac

export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/cross
for system in "${systems[@]}"; do
    echo "-- $action $system"
    "${action}_system" "$system" "$@"
done
