#!/usr/bin/env bash
# Runs a task on a Ray cluster of the job's nodes. Submit it from a checkout that they all can read:
#
#   sbatch --nodes 8 cluster/slurm.sbatch TASK [OPTIONS OF qbrink run]
#
# If the job ends early, submit it again, and it resumes.
#SBATCH --job-name=qbrink
#SBATCH --nodes=2
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --no-kill
set -euo pipefail
root=${QBRINK_CHECKOUT:-$SLURM_SUBMIT_DIR}
# Installs once, before any node needs it.
[ -n "${QBRINK_BIN:-}" ] || "$root/scripts/qbrink" --version
export QBRINK_BIN=${QBRINK_BIN:-$root/.venv/bin}

# A token for this job alone. srun passes it on in the environment, never on a command line.
RAY_AUTH_TOKEN=$("$QBRINK_BIN/python" -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token

# The batch script runs on the first node, which is the head, and the only one to write results.
mapfile -t hosts < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
port=$((20000 + SLURM_JOB_ID % 10000))
trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
"$root/cluster/node.sh" head --port "$port" &
for _ in {1..120}; do
    (: <>"/dev/tcp/${hosts[0]}/$port") 2>/dev/null && break
    sleep 1
done

# A step for each node, so that one that fails ends no other.
for host in "${hosts[@]:1}"; do
    srun --nodes=1 --ntasks=1 --nodelist="$host" --whole \
        "$root/cluster/node.sh" worker "${hosts[0]}:$port" &
done
"$QBRINK_BIN/qbrink" run "$@" --address "${hosts[0]}:$port"
