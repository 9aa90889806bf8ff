"""The smallest pieces of a calculation, and how it asks for those that it lacks.

A calculation is written as if every job's result were at hand. Where one is not, it raises
`UnfinishedError`; the caller runs those jobs, in threads or as units on Ray, and calls it again.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from qbrink.averages.cost import Cost
from qbrink.circuits.noise import Noise, PlacedNoise, noise_from_data
from qbrink.circuits.processor import Processor, processor_from_data

Data = dict[str, Any]
Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Job:
    """One run of a method.

    Attributes:
        method: "exact", "mps" or "sampled".
        parameters: All that decides the result, as JSON data.
        cost: What it takes.
        label: Names it in messages.
    """

    method: str
    parameters: Mapping[str, Any] = field(repr=False)
    cost: Cost
    label: str


LookUp = Callable[[Job], Data | None]


class UnfinishedError(Exception):
    """Some jobs must run first, and about `later_jobs` more will then take `later_seconds`."""

    def __init__(self, jobs: Sequence[Job], later_jobs: int = 0, later_seconds: float = 0) -> None:
        self.jobs, self.later_jobs, self.later_seconds = list(jobs), later_jobs, later_seconds


def gather(work: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Return `work(item)` for all items, or ask at once for the jobs that any of them lacks."""
    values, lacking = [], UnfinishedError([])
    for item in items:
        try:
            values.append(work(item))
        except UnfinishedError as more:
            lacking.jobs += more.jobs
            lacking.later_jobs += more.later_jobs
            lacking.later_seconds += more.later_seconds
    if lacking.jobs:
        raise lacking
    return values


def results_of(jobs: Sequence[Job], look_up: LookUp) -> list[Data]:
    """Return the result of each job, or ask for those that have none."""
    results = [look_up(job) for job in jobs]
    if lacking := [job for job, result in zip(jobs, results, strict=True) if result is None]:
        raise UnfinishedError(lacking)
    return [result for result in results if result is not None]


def compute(method: str, parameters: Mapping[str, Any], seed: int, threads: int) -> Data:
    """Run a job. Only this loads Numba, which plans and reports do without."""
    if method == "sampled":
        from qbrink.averages.replica import run_replica

        return run_replica(parameters, seed)
    processor = processor_from_data(parameters["processor"])
    noise = noise_from_data(parameters["noise"])
    if method == "mps":
        return _mps(processor, noise, parameters)
    from qbrink.averages.exact import exact_points

    depths, placed = parameters["depths"], PlacedNoise(noise, processor.layout)
    points = exact_points(processor, noise, depths, parameters["precision"], threads)
    return {
        "ln_xeb": [point.ln_xeb for point in points],
        "fidelity": [point.fidelity for point in points],
        "ln_digital_fidelity": [placed.ln_digital_fidelity(depth) for depth in depths],
    }


def _mps(processor: Processor, noise: Noise, parameters: Mapping[str, Any]) -> Data:
    from qbrink.averages.mps import mps_average, mps_sketch

    placed, depths = PlacedNoise(noise, processor.layout), parameters["depths"]
    if "rank" in parameters:
        return {"ln_xeb": _finite(mps_sketch(processor, placed, depths, parameters["rank"]))}
    options = (parameters[key] for key in ("tolerance", "budget_seconds"))
    found = mps_average(processor, placed, depths, *options)
    names = ("ln_xeb", "ln_fidelity", "xeb_error", "fidelity_error")
    return {"bond": found.bond} | {name: _finite(getattr(found, name)) for name in names}


def _finite(values: Iterable[float]) -> list[float | None]:
    """JSON has no infinity."""
    return [float(value) if math.isfinite(value) else None for value in values]
