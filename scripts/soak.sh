#!/usr/bin/env bash
# Checks that 10,000 short-lived threads reuse the slot table's rows, queues a million waiters on
# each kind of lock, then runs ten minutes of mixed load. Fails on a violation, a hang or memory
# growth. The test is tests/soak; --help explains its flags.
#
# usage: scripts/soak.sh [--seconds 600] [--waiters 1000000] [--seed N]
set -euo pipefail
cd "$(dirname "$0")/.."

# The table is private, so this check is a unit test. The grep fails if no test has the name.
rows=short_lived_threads_leave_no_rows_to_scan
result=$(cargo test --lib "$rows") || { echo "$result" >&2; exit 1; }
grep -- "$rows ... ok" <<<"$result" || { echo "error: no test is named $rows" >&2; exit 1; }

SOAK_FLAGS="$*" exec cargo test --release --test soak -- --ignored --nocapture
