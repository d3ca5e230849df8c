#!/usr/bin/env bash
# Loads examples/service with wrk on loopback, on herdless's locks and on tokio's, in interleaved
# rounds, and prints the medians and their ratio. Takes about a minute after the build.
#
# usage: [ROUNDS=10] [ROUND_SECONDS=3] [CONNECTIONS=64] [WRITE_PERCENT=1] [POLICY=fair] scripts/wrk.sh
set -euo pipefail
export LC_ALL=C
cd "$(dirname "$0")/.."

: "${ROUNDS:=10}" "${ROUND_SECONDS:=3}" "${CONNECTIONS:=64}" "${WRITE_PERCENT:=1}" "${POLICY:=fair}"

fail() { echo "error: $*" >&2; exit 1; }

(($# == 0)) || fail "settings are variables. $(sed -n 's/^# usage: //p' scripts/wrk.sh)"
for name in ROUNDS ROUND_SECONDS CONNECTIONS; do
    [[ ${!name} =~ ^[1-9][0-9]*$ ]] || fail "$name must be a whole number above 0"
done
[[ $WRITE_PERCENT =~ ^(100|[1-9]?[0-9])$ ]] || fail "WRITE_PERCENT must be a whole number from 0 to 100"
command -v wrk >/dev/null || fail "wrk is not installed (Debian: apt-get install wrk)"

service=$(cargo build --release --example service --message-format json-render-diagnostics |
    sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
work=$(mktemp -d)
server=
trap '[[ -z $server ]] || kill "$server" 2>/dev/null; rm -rf "$work"' EXIT

# Reads go to 256 keys and writes to 16 of them. Each reload evicts the rest, so fills never stop.
cat >"$work/load.lua" <<LUA
local reads, writes = {}, {}
function init()
  for key = 1, 256 do reads[key] = wrk.format("GET", "/entries/" .. key) end
  for key = 1, 16 do writes[key] = wrk.format("POST", "/entries/" .. key) end
end
function request()
  local from = math.random(100) <= $WRITE_PERCENT and writes or reads
  return from[math.random(#from)]
end
function done(summary, latency)
  local e = summary.errors
  print(string.format("result %.0f %.0f %.0f %d", summary.requests / summary.duration * 1e6,
    latency:percentile(50), latency:percentile(99), e.connect + e.read + e.write + e.timeout + e.status))
end
LUA

# One round on a fresh server. Appends "requests/s p50 p99 errors" to the file named after the locks.
measure() {
    local locks=$1 policy=$2 url=
    : >"$work/log"
    "$service" --port 0 --locks "$locks" --policy "$policy" >"$work/log" &
    server=$!
    for _ in {1..200}; do
        url=$(sed -n 's/^listening on //p' "$work/log")
        if [[ -n $url ]] || ! kill -0 "$server" 2>/dev/null; then break; fi
        sleep 0.05
    done
    [[ -n $url ]] || fail "the service did not start"
    wrk -t 1 -c "$CONNECTIONS" -d "${ROUND_SECONDS}s" -s "$work/load.lua" "$url" |
        sed -n 's/^result //p' >>"$work/$locks"
    kill "$server"
    wait "$server" 2>/dev/null || true
    server=
    echo "round $round of $ROUNDS, $locks: $(tail -n 1 "$work/$locks" | cut -d ' ' -f 1) requests/s" >&2
}

# Each goes first in half the rounds.
for ((round = 1; round <= ROUNDS; round++)); do
    if ((round % 2)); then
        measure herdless "$POLICY"
        measure tokio fair
    else
        measure tokio fair
        measure herdless "$POLICY"
    fi
done

column() { cut -d ' ' -f "$2" "$work/$1" | sort -n; }
median() { column "$@" | awk '{ v[NR] = $1 } END { printf "%.0f", (v[int((NR + 1) / 2)] + v[int(NR / 2) + 1]) / 2 }'; }
row() { printf '%-9s %11s %17s %8s %8s %7s\n' "$@"; }

echo
echo "Medians of $ROUNDS rounds of $ROUND_SECONDS s: $POLICY, $CONNECTIONS connections, $WRITE_PERCENT% writes"
row locks requests/s range "p50 us" "p99 us" errors
for locks in herdless tokio; do
    row "$locks" "$(median $locks 1)" "$(column $locks 1 | sed -n '1h; ${ x; G; s/\n/-/p; }')" \
        "$(median $locks 2)" "$(median $locks 3)" "$(awk '{ n += $4 } END { print n }' "$work/$locks")"
done
awk -v ours="$(median herdless 1)" -v theirs="$(median tokio 1)" \
    'BEGIN { printf "herdless / tokio: %.3f\n", ours / theirs }'
awk '$4 > 0 { exit 1 }' "$work/herdless" "$work/tokio" || fail "some requests failed, and the rates count them"
