"""Stored shots as units of a sweep: one for each circuit of each round."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from typing import Any

from qbrink.campaigns.benchmarks.benchmark import Benchmark
from qbrink.campaigns.benchmarks.registry import benchmark_from
from qbrink.devices.calibration.layer_fidelity import measured_calibration_of
from qbrink.devices.calibration.snapshots import Snapshot, snapshot_from
from qbrink.devices.device import unplaced
from qbrink.devices.forecast import MOST_EXACT_QUBITS, Forecast
from qbrink.devices.jobs import blobs
from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.records import PREPARED, Job, StudyRun, is_simulated
from qbrink.devices.jobs.results import shots_of
from qbrink.devices.jobs.tick_context import marked_if_simulated
from qbrink.devices.loading import device_on
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES

_SECONDS, _SECONDS_PER_BYTE = 0.1, 1e-8
_BYTES_PER_THREAD = 64 << 20


@lru_cache(maxsize=8)
def _forecast(snapshot: Snapshot, qubits: tuple[int, ...], idling: bool) -> Forecast | None:
    """There is none if the qubits were broken or cut apart by the time the job ran."""
    with suppress(InputError):
        return Forecast(device_on(snapshot, qubits), snapshot, idling)
    return None


@lru_cache(maxsize=8)
def _layer_fidelity(snapshot: Snapshot) -> Data | None:
    errors = measured_calibration_of(snapshot)
    return asdict(errors.layer_fidelity) if errors.layer_fidelity else None


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    content, qubits = parameters["content"], (*parameters["qubits"],)
    circuit = unplaced(blobs.circuit_from(content["circuit"]), qubits)
    samples = blobs.samples_from(content["shots"], circuit.num_clbits)
    snapshot = snapshot_from(content["calibration"].decode())
    forecast = _forecast(snapshot, qubits, not parameters["simulated"])
    forecast = forecast if forecast and forecast.covers(circuit) else None
    study = benchmark_from(parameters["study"])
    reading = study.reading(circuit, samples, forecast)
    warnings = forecast.device.warnings if forecast and study.runs_on_aer else ()
    if not parameters["simulated"]:
        is_on_aer = len(qubits) <= MOST_EXACT_QUBITS
        warnings = (*(f"For the predictions, {each}" for each in warnings if is_on_aer),)
    return {
        "reading": vars(reading),
        "calibrated": snapshot.calibrated,
        "layer_fidelity": _layer_fidelity(snapshot),
        "warnings": warnings,
    }


_READING = Method("campaign-reading", 1, _compute)


@dataclass(frozen=True)
class Measured:
    """A circuit of a round that has shots, the jobs that gave them, and the unit that scores it."""

    part: StudyRun
    score: str
    jobs: list[Job]
    unit: Unit


def unit_cost(study: Benchmark) -> tuple[int, int, float]:
    """Return the memory, threads and rough seconds for one of a study's circuits."""
    size = study.analysis_bytes
    return WORKING_BYTES + size, 1 + size // _BYTES_PER_THREAD, _SECONDS + _SECONDS_PER_BYTE * size


def measured_in(journal: Journal) -> Iterator[Measured]:
    """Yield every such circuit. The units name their blobs, and `with_content` adds them."""
    for part in journal.all(StudyRun, state=PREPARED):
        study = benchmark_from(part.study["keys"])
        shared = {"study": part.study["keys"], "version": study.version, "qubits": part.qubits}
        shared["simulated"] = is_simulated(part.backend)
        cost = unit_cost(study)
        for place, found in sorted(shots_of(journal, part).items()):
            (score, circuit), jobs = part.circuits[place], [job for job, _ in found]
            if not study.is_analysed(score):
                continue
            own = {"circuit": circuit, "shots": [digest for _, digest in found]}
            own["calibration"] = jobs[0].calibration or part.calibration
            backend = marked_if_simulated(part.backend)
            label = f"round {part.round}, {backend}, {score}, circuit {place + 1}"
            yield Measured(part, score, jobs, Unit(_READING, shared | own, label, None, *cost))


def with_content(journal: Journal, units: list[Unit]) -> list[Unit]:
    """Return the units with their blobs, so that workers need no shared disk."""
    blob = cache(journal.blob)

    def loaded(unit: Unit) -> Unit:
        content: Data = {key: blob(unit.parameters[key]) for key in ("circuit", "calibration")}
        content["shots"] = [*map(blob, unit.parameters["shots"])]
        return replace(unit, unhashed_inputs={"content": content})

    return [*map(loaded, units)]
