#!/usr/bin/env bash
# Finds or installs a Rust toolchain, and prints the directory to put first on the PATH.
#
#   scripts/toolchain.sh 1.85.0
#   scripts/toolchain.sh 1.96.0 rust-src wasm32-unknown-unknown   with std's source and a target
#
# It takes rustup's toolchain of that version if that has every part. Otherwise, if micromamba is on
# the PATH, it installs conda-forge's under $TOOLCHAIN_DIR (target/toolchains). The exit status is
# 77 if the toolchain cannot be had.
set -euo pipefail
cd "$(dirname "$0")/.."

version=${1:?usage: $0 VERSION [rust-src] [TARGET...]}
parts=("${@:2}")

is_complete() {
    local part
    [[ -x $1/bin/cargo ]] || return 1
    for part in ${parts[@]+"${parts[@]}"}; do
        [[ -d $1/lib/rustlib/${part/rust-src/src} ]] || return 1
    done
}

if root=$(RUSTUP_AUTO_INSTALL=0 rustup run "$version" rustc --print sysroot 2>/dev/null) &&
    is_complete "$root"; then
    echo "$root/bin"
    exit
fi

root=${TOOLCHAIN_DIR:-$PWD/target/toolchains}/$version
packages=("rust=$version")
rustup_flags=
for part in ${parts[@]+"${parts[@]}"}; do
    case $part in
    rust-src) packages+=("rust-src=$version") rustup_flags+=" --component $part" ;;
    *) packages+=("rust-std-$part=$version") rustup_flags+=" --target $part" ;;
    esac
done

if ! is_complete "$root" && command -v micromamba >/dev/null; then
    [[ -d $root/conda-meta ]] && action=install || action=create
    micromamba "$action" --yes --quiet --prefix "$root" --override-channels --channel conda-forge \
        "${packages[@]}" >&2 || true
fi
if ! is_complete "$root"; then
    echo "Rust $* is not installed. Put micromamba on the PATH, or run:" >&2
    echo "  rustup toolchain install $version$rustup_flags" >&2
    exit 77
fi
echo "$root/bin"
