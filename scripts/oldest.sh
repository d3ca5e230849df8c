#!/usr/bin/env bash
# Checks the library on the oldest Rust that Cargo.toml allows, with every feature but `lock_api`:
# first with the dependencies of Cargo.lock, then with the oldest that it allows, tokio among them.
#
# The exit status is 77 if the toolchain cannot be had: see toolchain.sh.
set -euo pipefail
cd "$(dirname "$0")/.."

toolchain=$(scripts/toolchain.sh "$(sed -n 's/^rust-version = "\(.*\)"/\1.0/p' Cargo.toml)")
features=$(scripts/features.sh | grep -vx lock_api | paste -sd, -)
export PATH=$toolchain:$PATH CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/oldest
rustc --version

cargo check --lib --locked --no-default-features
cargo check --lib --locked --features "$features"

# The tests need a newer tokio, so the oldest is resolved for a package that only uses the library.
user=$CARGO_TARGET_DIR/user
mkdir -p "$user/src"
touch "$user/src/lib.rs"
cat >"$user/Cargo.toml" <<END
package = { name = "user", edition = "2024" }
dependencies.herdless = { path = '$PWD', features = ["${features//,/\", \"}"] }
[workspace]
END
RUSTC_BOOTSTRAP=1 cargo generate-lockfile --quiet --manifest-path "$user/Cargo.toml" -Zminimal-versions
# tracing-subscriber's slab asks for an older lazy_static than it can be built with.
cargo update --quiet --manifest-path "$user/Cargo.toml" lazy_static
cargo check --manifest-path "$user/Cargo.toml"
cargo tree --manifest-path "$user/Cargo.toml" --package herdless --depth 1
