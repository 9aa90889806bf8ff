"""What runs inside a Ray worker."""

import time
import traceback
from collections.abc import Sequence

from qbrink.sweep.unit import Outcome, Unit, canonical_json


def run_batch(units: Sequence[Unit], threads: int) -> list[Outcome]:
    """Compute units one after another on `threads` threads. One that raises stops no other."""
    import numba
    from threadpoolctl import threadpool_limits

    # Workers are reused, so the caps are set for every batch.
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    with threadpool_limits(threads):
        return [_run(unit) for unit in units]


def _run(unit: Unit) -> Outcome:
    start = time.perf_counter()
    try:
        result = canonical_json(unit.compute())
    except Exception as error:
        message = f"{type(error).__name__}: {error}\n\n{traceback.format_exc()}"
        return Outcome(None, message, time.perf_counter() - start)
    return Outcome(result, None, time.perf_counter() - start)
