#!/usr/bin/env bash
# Shows that the hooks of the `diagnostics` feature cost nothing without it.
#
# Builds hook-cost/probe.rs against three scratch copies of the working tree: with every hook call
# deleted, as it is, and with the feature on. Prints callgrind's instructions per operation, and
# type sizes. Fails unless the first two agree and the third differs. Fast paths and sizes must
# agree exactly. The path through the queue may be off by 0.5%: the compiler orders its cold blocks
# differently, which costs or saves a jump. Needs valgrind and perl.
#
# Valgrind is so slow that the feature falls back on the system's clock, so its counts are too high
# by about 100 for each reading: two for an acquisition, and one more if it queues.
#
# usage: scripts/hook-cost.sh
set -euo pipefail
cd "$(dirname "$0")/.."
command -v valgrind >/dev/null || { echo "error: valgrind is not installed" >&2; exit 1; }

root=$PWD
scratch=$root/target/hook-cost
rm -rf "$scratch/herdless"
mkdir -p "$scratch/herdless"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$scratch/herdless"
cd "$scratch"
cp "$root/Cargo.lock" .
cat >Cargo.toml <<TOML
[package]
name = "probe"
edition = "2024"

[[bin]]
name = "probe"
path = "$root/scripts/hook-cost/probe.rs"

[dependencies]
herdless = { path = "herdless" }

[workspace]
exclude = ["herdless"]

# How code is split into units depends on its size before optimisation.
[profile.release]
codegen-units = 1
TOML

# Writes a line of "name<tab>figure" for each case and type to the file $1. The rest goes to cargo.
measure() {
    local out=$1 dump=0 name figure
    shift
    cargo build --quiet --release --target-dir target "$@"
    rm -f dump*
    valgrind --quiet --tool=callgrind --callgrind-out-file=dump --toggle-collect=measured \
        --dump-after=measured target/release/probe >cases
    while IFS=$'\t' read -r name figure; do
        if [[ $name != "size of"* ]]; then
            dump=$((dump + 1))
            figure=$(awk -v runs="$figure" '/^totals:/ { printf "%.1f", $2 / runs }' "dump.$dump")
        fi
        printf '%s\t%s\n' "$name" "$figure"
    done <cases >"$out"
}

measure on --features herdless/diagnostics
measure off

# The hook types become `()`, which has no methods, so a call that is missed here fails the build.
printf 'pub(crate) type %s = ();\n' LockTrace WaiterTrace AcquireTrace Detail >herdless/src/trace.rs
echo 'pub(crate) use crate::kind::*;' >>herdless/src/trace.rs
sed -i '1i #![allow(warnings)]' herdless/src/lib.rs
find herdless/src -name '*.rs' -exec perl -0pi -e '
    s/#\[track_caller\]//g;
    s/self\.detail\.write_lines\(f\)/Ok(())/;
    s/\bWaiterTrace::NONE\b/()/g;
    s/\s*\.(?:guarding::<T>|watched)\([\w.]*\)//g;
    s/self\.core\.trace\(\)\.set_label\(&label\)/()/g;
    s/\b(?: LockTrace::new | AcquireTrace::start\w* | (?:\w+\s*\.)* \w*trace \s*\.\w+ )
      (\( (?:[^()]++ | (?1))* \))/()/gx' {} +
measure deleted

paste deleted off on | awk -F'\t' '
    BEGIN { row = "%-40s %14s %12s %11s%s\n"; printf row, "instructions, or bytes", "hooks deleted", "feature off", "feature on", "" }
    { printf row, $1, $2, $4, $6, ($2 == $4 ? "" : "  <- differs") }
    { margin = $1 ~ /queue/ ? $2 * 0.005 : 0 }
    $4 > $2 + margin || $4 < $2 - margin { costly = 1 }
    $4 == $6 { blind = 1 }
    END {
        if (costly) print "error: the hooks change something without the feature"
        if (blind || NR == 0) print "error: the probe does not see the hooks even with the feature"
        exit costly || blind || NR == 0
    }'
