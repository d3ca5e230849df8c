#!/usr/bin/env bash
# Loads the session route of examples/service with wrk, on tokio's locks and on these in turn, and
# prints throughput and latency before and after one request has held the lock for 20 ms.
#
# The service has 2 workers. 500 connections pause at random between requests, so that together they
# ask for LOAD percent of twice what a single connection gets. One wrk keeps 400 of them going
# throughout. A second one runs the other 100 for 2 seconds at a time, and gives the latency.
#
# It needs wrk and curl, and takes 2 seconds and 10 more for each round. SERVICE names a program
# that is already built. Arguments go to the service.
#
# usage: [ROUNDS=3] [LOAD=75] [SERVICE=PATH] scripts/service-stall.sh [--token-rounds N] [--save-ms N]
set -euo pipefail
cd "$(dirname "$0")/.."
for tool in wrk curl; do
    command -v "$tool" >/dev/null || { echo "error: $tool is not installed" >&2 && exit 1; }
done
if [[ -z ${SERVICE:-} ]]; then
    cargo build --quiet --release --example service
    SERVICE=${CARGO_TARGET_DIR:-target}/release/examples/service
fi
flags=("$@")
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -r "$scratch"' EXIT

cat >"$scratch/wrk.lua" <<'LUA'
local pause
function init(args)
    pause = tonumber(args[1])
    math.randomseed(tonumber(args[2]))
end
function delay()
    return math.floor(-pause * math.log(1 - math.random()) + 0.5)
end
function done(summary, latency)
    local e = summary.errors
    assert(summary.requests > 0 and e.connect + e.read + e.write + e.status + e.timeout == 0, "requests failed")
    print("result", summary.duration / 1e6, latency:percentile(50) / 1e3, latency:percentile(99) / 1e3)
end
LUA

# Starts the service on the locks $1, and sets $server and $url.
start() {
    rm -f "$scratch/out" && mkfifo "$scratch/out"
    TOKIO_WORKER_THREADS=2 "$SERVICE" --port 0 --locks "$1" ${flags[@]+"${flags[@]}"} >"$scratch/out" &
    server=$!
    read -r _ _ url <"$scratch/out"
}

stop() {
    kill "$@"
    wait "$@" 2>/dev/null || true
}

# Asks for /sessions, with curl's arguments $@, and prints the number of visits so far.
visits() {
    curl --silent --show-error --fail --noproxy '*' --max-time 10 "$@" "$url/sessions" | sed 's/.*visits=//'
}

# Runs $1 connections for 2 seconds, with a mean pause of $2 ms. Prints the requests a second that
# the service answered from anyone, and these connections' median and p99 latency in milliseconds.
measure() {
    local before after result
    before=$(visits)
    result=$(wrk -t1 -c"$1" -d2s -s "$scratch/wrk.lua" "$url/sessions/1" -- "$2" 1 | grep ^result) || return
    after=$(visits)
    awk -v served=$((after - before)) '{ printf "%.0f %.2f %.2f\n", served / $2, $3, $4 }' <<<"$result"
}

start tokio
alone=$(measure 1 0)
stop "$server"
rate=$((2 * ${alone%% *} * ${LOAD:-75} / 100))
pause=$((500 * 1000 / rate))
echo "A single connection gets ${alone%% *} requests a second. 500 will ask for up to $rate."

row='%-9s %-7s %10s %10s %10s\n'
printf "$row" locks stall requests/s "median ms" "p99 ms"
for ((round = 0; round < ${ROUNDS:-3}; round++)); do
    for locks in tokio herdless; do
        start "$locks"
        wrk -t1 -c400 -d1m -s "$scratch/wrk.lua" "$url/sessions/2" -- "$pause" 2 >/dev/null &
        load=$!
        sleep 0.3
        before=$(measure 100 "$pause")
        visits -X POST >/dev/null
        after=$(measure 100 "$pause")
        stop "$load" "$server"
        printf "$row" "$locks" before $before "$locks" after $after
    done
done
