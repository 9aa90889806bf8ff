#!/usr/bin/env bash
# Runs a task as shards, for a site that has only job arrays. From a checkout:
#
#   scripts/qbrink --version                             # installs once
#   sbatch --array=1-16 cluster/slurm-array.sbatch TASK
#   scripts/qbrink merge results/*-shard-*-of-16 --out results/whole
#
# To repeat some shards, give their numbers and the count: SHARDS=16 sbatch --array=3,7 ...
#SBATCH --job-name=qbrink-shard
#SBATCH --cpus-per-task=8
#SBATCH --mem=32G
#SBATCH --time=04:00:00
set -euo pipefail
bin=${QBRINK_BIN:-${QBRINK_CHECKOUT:-$SLURM_SUBMIT_DIR}/scripts}
exec "$bin/qbrink" run "$@" --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}"
