"""Finish a calculation in the calling process."""

import hashlib
import json
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from qbrink.averages.compute import compute
from qbrink.averages.jobs import AveragingJob, LookUp, UnfinishedError, Value
from qbrink.support.checks import checked_seed, checked_threads
from qbrink.support.json_data import Data


def finish(
    calculate: Callable[[LookUp], Value],
    seed: int,
    threads: int | None,
    compute: Callable[[str, Mapping[str, Any], int, int], Data] = compute,
) -> Value:
    """Run the jobs that `calculate` asks for, until it returns. Replicas share out the threads."""
    seed, count = checked_seed(seed), checked_threads(threads)
    results: dict[AveragingJob, Data] = {}

    def run(job: AveragingJob) -> None:
        content = json.dumps([job.parameters, seed], sort_keys=True).encode()
        own_seed = int.from_bytes(hashlib.sha256(content).digest()[:8])
        results[job] = compute(job.method, job.parameters, own_seed, count)

    pool = ThreadPoolExecutor(count)
    try:
        while True:
            try:
                return calculate(results.get)
            except UnfinishedError as lacking:
                jobs = list(dict.fromkeys(lacking.jobs))
            for job in jobs:
                if job.method != "sampled":
                    run(job)
            list(pool.map(run, [job for job in jobs if job.method == "sampled"]))
    finally:
        pool.shutdown(cancel_futures=True)
