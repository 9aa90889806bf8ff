"""The engine against a bare process pool, and how far one driver goes. About ten minutes.

Each sweep is a whole task, from its file to its report, in a process of its own.
"""

import json
import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import qbrink
from qbrink.report.content import Page, Table
from qbrink.studies.registry import STUDIES
from qbrink.support.json_data import Data
from qbrink.sweep.session import ray_session
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.study import Results, Study
from qbrink.workflow.task_spec import TaskSpec

LONG_UNITS, REPEATS = 30, 3


def spin(seconds: float) -> None:
    """Use so much CPU time. A shared host's changing speed then cancels, but a lost turn shows."""
    end = time.thread_time() + seconds
    while seconds and time.thread_time() < end:
        sum(range(1000))


class _Spec(TaskSpec):
    count: int
    work: float
    seconds: float


class Spinning(Study):
    """Units that do nothing but spin."""

    spec = _Spec

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Return the keys."""
        return {key: getattr(spec, key) for key in ("count", "work", "seconds")}

    def __init__(self, task: Data) -> None:
        self.task = task

    def units(self) -> Iterator[Unit]:
        """Yield them all."""

        def compute(parameters: Mapping[str, Any], seed: int) -> Data:
            spin(parameters["work"])
            return {"value": seed % 10}

        method, task = Method("spin", 1, compute), self.task
        for number in range(task["count"]):
            own = {"number": number, "work": task["work"]}
            yield Unit(method, own, f"unit {number}", task["seed"], seconds=task["seconds"])

    def reduce(self, results: Results) -> Data:
        """Read every result, as a real study does."""
        total = sum(result["value"] for result in map(results, self.units()) if result)
        return {"answer": f"The sum is {total}.", "findings": []}

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the answer."""
        return Page(summary["title"], summary["answer"], [], [], [], [])

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """There are none."""
        return []


def run_here(folder: Path, workers: int, count: int, work: float, seconds: float) -> Data:
    """Run a task of spinning units on a Ray that has started and has its workers."""
    STUDIES.add("spinning", f"{__name__}:Spinning")

    def timed(out: str, units: int, cpu: float, each: float) -> float:
        keys = f"count = {units}\nwork = {cpu}\nseconds = {each}"
        (folder / "task.toml").write_text(f'kind = "spinning"\n{keys}')
        start = time.perf_counter()
        assert qbrink.run_task(folder / "task.toml", folder / out, progress=True).complete
        return time.perf_counter() - start

    with ray_session(None, workers):
        timed("warm", 2 * workers, 1, 1)
        before = time.process_time()
        found = {"seconds": timed("out", count, work, seconds)}
        found["driver_seconds"] = time.process_time() - before
    found["peak_mib"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return found | {"resume_seconds": timed("out", count, work, seconds)}


def run_apart(*arguments: float) -> Data:
    """Return `run_here` from a new process, which has a peak of memory of its own."""
    command = [sys.executable, __file__, json.dumps(arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def pool_seconds() -> float:
    """Return the time of the long sweep on two plain processes."""
    with multiprocessing.Pool(2) as pool:
        start = time.perf_counter()
        pool.map(spin, [1] * LONG_UNITS, chunksize=1)
        return time.perf_counter() - start


def long_units() -> None:
    """Print the gain from a second worker, and the overhead."""
    gains, overheads = [], []
    for _ in range(REPEATS):
        one, two = (run_apart(workers, LONG_UNITS, 1, 1)["seconds"] for workers in (1, 2))
        pool = pool_seconds()
        print(
            f"{LONG_UNITS} one-second units: {one:.2f} s on 1, {two:.2f} s on 2, pool {pool:.2f} s"
        )
        gains.append(one / two)
        overheads.append(two / pool - 1)
    print(f"Medians: two workers are {statistics.median(gains):.2f} times one,", end=" ")
    print(f"and take {statistics.median(overheads):+.1%} against the pool")


def tiny_units() -> None:
    """Print the rate and the memory, and the driver's time for a unit that is sent alone."""
    for count in (100_000, 300_000, 1_000_000):
        found = run_apart(2, count, 0, 0.0001)
        print(
            f"{count:,} tiny units: {count / found['seconds']:,.0f} a second, "
            f"{1e6 * found['driver_seconds'] / count:.0f} us of the driver's each, "
            f"peak {found['peak_mib']:.0f} MiB, resumed in {found['resume_seconds']:.1f} s"
        )
    found = run_apart(2, 10_000, 0, 1)
    print(
        f"10,000 units, each a task of its own: {10_000 / found['seconds']:,.0f} a second, "
        f"{found['driver_seconds'] / 10:.2f} ms of the driver's each"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            print(json.dumps(run_here(Path(scratch), *json.loads(sys.argv[1]))))
    else:
        long_units()
        tiny_units()
