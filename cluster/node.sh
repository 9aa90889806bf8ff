#!/usr/bin/env bash
# Runs one node of a Ray cluster in the foreground, until Ctrl-C or SIGTERM. See docs/cluster.md.
#
#   cluster/node.sh head [OPTIONS]
#   cluster/node.sh worker HEAD:6379 [OPTIONS]
#
# OPTIONS go to `ray start`, such as --num-cpus 8, --memory BYTES or --node-ip-address ADDRESS.
# It uses this checkout's .venv, or the environment whose bin folder is in QBRINK_BIN.
set -euo pipefail
fail() { echo "node.sh: $1" >&2; exit 2; }

token=${RAY_AUTH_TOKEN_PATH:-$HOME/.ray/auth_token}
case "${1:-}" in
    head) role=(--head --include-dashboard=false) && shift ;;
    worker)
        [[ ${2:-} == *:* ]] || fail "give the head's HOST:PORT after 'worker'"
        [ -n "${RAY_AUTH_TOKEN:-}" ] || [ -s "$token" ] || fail "copy the head's token to $token"
        role=(--address "$2") && shift 2
        ;;
    *) fail "begin with 'head', or with 'worker HOST:PORT'" ;;
esac

if [ -z "${QBRINK_BIN:-}" ]; then
    root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
    source "$root/scripts/_environment.sh"
    ensure_environment core
    QBRINK_BIN=$root/.venv/bin
fi

if [ -z "${RAY_AUTH_TOKEN:-}" ]; then
    if [ ! -s "$token" ]; then
        mkdir -p "$(dirname "$token")"
        (umask 077 && "$QBRINK_BIN/python" -c 'import secrets; print(secrets.token_hex(32))' >"$token")
        echo "node.sh: made the token $token. Copy it to the same place on each worker." >&2
    fi
    export RAY_AUTH_TOKEN_PATH=$token
fi
export RAY_AUTH_MODE=token RAY_ENABLE_UV_RUN_RUNTIME_ENV=0
# Ray posts a usage record even when opted out, unless it has no address for it.
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere

# It also asks cloud metadata addresses, unless HOME holds this file and TPUs are counted for it.
export XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache} PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}
export HOME=$XDG_CACHE_HOME/qbrink/ray-home
mkdir -p "$HOME"
echo '{}' >"$HOME/ray_bootstrap_config.yaml"

# Ray would give 30% of the memory to its object store, which qbrink hardly uses.
memory=$("$QBRINK_BIN/python" -c 'import qbrink.support.memory as m; print(m.usable_bytes())')
exec "$QBRINK_BIN/ray" start --block "${role[@]}" --disable-usage-stats --num-gpus 0 \
    --resources '{"TPU": 0}' --object-store-memory 500000000 --memory "$memory" "$@"
