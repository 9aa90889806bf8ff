"""Running one job of a calculation, by the method that it names."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from qbrink.circuits.noise import Noise, PlacedNoise, noise_from_data
from qbrink.circuits.processor import Processor, processor_from_data
from qbrink.support.json_data import Data


def compute(method: str, parameters: Mapping[str, Any], seed: int, threads: int) -> Data:
    """Run a job. Only this loads Numba, which plans and reports do without."""
    if method == "sampled":
        from qbrink.averages.monte_carlo.replica import run_replica

        return run_replica(parameters, seed)
    processor = processor_from_data(parameters["processor"])
    noise = noise_from_data(parameters["noise"])
    if method == "mps":
        return _mps(processor, noise, parameters)
    from qbrink.averages.exact.dense import exact_points

    depths, placed = parameters["depths"], PlacedNoise(noise, processor.layout)
    points = exact_points(processor, noise, depths, parameters["precision"], threads)
    return {
        "ln_xeb": [point.ln_xeb.value for point in points],
        "fidelity": [point.fidelity.value for point in points],
        "ln_digital_fidelity": [placed.ln_digital_fidelity(depth) for depth in depths],
    }


def _mps(processor: Processor, noise: Noise, parameters: Mapping[str, Any]) -> Data:
    from qbrink.averages.mps.convergence import mps_average, mps_sketch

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
