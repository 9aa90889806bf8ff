"""Each score on each device over the rounds, from the analysed circuits."""

import math
from collections.abc import Iterator, Sequence

from qbrink.campaigns.analysis import Measured
from qbrink.campaigns.benchmarks.benchmark import Reading
from qbrink.campaigns.benchmarks.registry import benchmark_from
from qbrink.campaigns.drift import Night, changes
from qbrink.campaigns.summary_records import ScorePoint, ScoreSeries
from qbrink.devices.calibration.model import LayerFidelity
from qbrink.devices.jobs.journal import digest_of
from qbrink.devices.jobs.records import is_simulated
from qbrink.support.json_data import Data, canonical_json
from qbrink.workflow.study import Results

_Analysed = list[tuple[Measured, Data]]


def series_of(
    measured: Sequence[Measured], results: Results, least_drift: float
) -> Iterator[ScoreSeries]:
    """Yield an entry for each score and backend, with a point wherever enough circuits are done."""
    groups: dict[tuple[str, str], dict[int, _Analysed]] = {}
    for each in measured:
        if result := results(each.unit):
            rounds = groups.setdefault((each.score, each.part.backend), {})
            rounds.setdefault(each.part.id, []).append((each, result))
    for (score, backend), rounds in groups.items():
        found = [*filter(None, map(_point, rounds.values()))]
        found.sort(key=lambda pair: (pair[0]["time"], pair[0]["round"]))
        drifts = changes([night for _, night in found], least_drift)
        points = [point for point, _ in found]
        for point, change in zip(points, drifts, strict=True):
            if change:
                point["change"], point["change_stderr"] = change.change, change.change_stderr
                point["p_value"], point["drift"] = change.p_value, change.drift
        if points:
            kind = next(iter(rounds.values()))[0][0].part.study["keys"]["kind"]
            yield {
                "score": score,
                "kind": kind,
                "backend": backend,
                "simulated": is_simulated(backend),
                "points": points,
            }


def device_warnings(measured: Sequence[Measured], results: Results) -> list[str]:
    """Return the warnings on Aer's noise from each score's latest circuit on each backend."""
    latest = {(m.score, m.part.backend): found for m in measured if (found := results(m.unit))}
    return [*dict.fromkeys(line for each in latest.values() for line in each.get("warnings", ()))]


def layer_fidelities(measured: Sequence[Measured], results: Results) -> list[str]:
    """Compare the measured error with the modelled one, in each backend's latest calibration."""
    latest = {
        each.part.backend: found
        for each in measured
        # Aer runs with the modelled errors, so the measurement says nothing of its results.
        if not is_simulated(each.part.backend) and (found := results(each.unit))
    }
    return [
        f"{layers.sentence(backend)} The predictions use the modelled errors."
        for backend, result in latest.items()
        if (layers := _layer_fidelity(result))
    ]


def _layer_fidelity(result: Data) -> LayerFidelity | None:
    return LayerFidelity(**found) if (found := result.get("layer_fidelity")) else None


def _point(analysed: _Analysed) -> tuple[ScorePoint, Night] | None:
    part, readings = analysed[0][0].part, [Reading(**each["reading"]) for _, each in analysed]
    study, jobs = benchmark_from(part.study["keys"]), [j for m, _ in analysed for j in m.jobs]
    if not study.is_scored(readings):
        return None
    mean, shares = study.mean(readings), study.shares(readings)
    shot_stderr = math.hypot(*shares * [each.stderr for each in readings])
    layers = _layer_fidelity(analysed[0][1])
    point: ScorePoint = {
        "round": part.round,
        "time": min(job.ran or job.changed for job in jobs),
        "value": mean.value,
        "stderr": mean.stderr,
        "low": mean.low,
        "high": mean.high,
        "shot_stderr": shot_stderr,
        "predicted": study.combined_at(readings, "predicted"),
        "exact": study.combined_at(readings, "exact"),
        "instances": len(readings),
        "shots": sum(each.shots for each in readings),
        "physical_qubits": part.qubits,
        "calibrated": analysed[0][1]["calibrated"],
        "calibration_at_run_time": all(job.calibration for job in jobs),
        "layer_error_ratio": layers.error_ratio if layers else None,
        "job_ids": [*dict.fromkeys(job.name for job in jobs)],
        "change": None,
        "change_stderr": None,
        "p_value": None,
        "drift": False,
        "warnings": [*study.warnings(readings, mean.stderr)],
    }
    # Twirled shots come in blocks that share their random gates.
    names = canonical_json([each.unit.parameters["circuit"] for each, _ in analysed])
    circuits = digest_of(names.encode()) if study.twirling == "none" else None
    return point, Night(mean, shot_stderr, study.independent(readings), circuits)
