#!/bin/sh
# Solves a problem inline, then proves the optimum of another in a queued job. Needs curl and jq.
set -eu
url=${STLS_URL:-http://127.0.0.1:8000}
data='"A": [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], "y": [1.1, 0.1]'

call() {
    path=$1
    shift
    reply=$(curl -sS --fail-with-body -H 'Content-Type: application/json' \
        ${STLS_API_KEY:+-H "Authorization: Bearer $STLS_API_KEY"} "$@" "$url$path") ||
        { echo "$reply" >&2; return 1; }
    echo "$reply"
}

job=$(call /v1/solve -d "{$data, \"lambda\": 0.02}")
echo "$job" | jq -r '.result | "\(.termination) x = \(.x | join(" "))"'

job=$(call /v1/solve -d "{$data, \"mu\": 1, \"solver\": \"branch_and_bound\"}")
while [ "$(echo "$job" | jq .finished_at)" = null ]; do
    job=$(call "/v1/jobs/$(echo "$job" | jq -r .id)?wait=30")
done
echo "$job" | jq -r '.result | "\(.termination) x = \(.x | join(" "))"'
