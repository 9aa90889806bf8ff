"""The experiment that an assessment recommends, and the files that run it."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from qbrink.assessment.summary import (
    CRITERIA,
    AssessedPoint,
    SizeEntry,
)
from qbrink.benchmarks.rcs.partitions import balanced_partitions
from qbrink.circuits.layout import Layout, layout_to_data
from qbrink.circuits.noise import PER_QUBIT_KINDS
from qbrink.circuits.processor import gate_on
from qbrink.formats.text import toml_lines
from qbrink.report.legends import spread
from qbrink.studies.averages.cases import Case
from qbrink.studies.hardness.goals import Goals, log10_shots_for
from qbrink.support.json_data import Data

TASK_FILE, CAMPAIGN_FILE = "experiment.toml", "campaign.toml"

# A laptop scores so many qubits in a moment, and Aer's density matrix takes seconds for so many.
_MOST_SCORED_QUBITS, _MOST_AER_QUBITS = 20, 10
_INSTANCES, _MOST_DEPTHS = 20, 3
_SHOT_NOISE, _LEAST_SHOTS = 0.03, 1000
# More are taken only where the fidelity cannot be resolved with fewer.
_AMPLE_SHOTS, _MOST_CAMPAIGN_SHOTS = 100_000, 10**8
# Twice a generous estimate, as a job is sent only if twice its own estimate fits.
_QPU_SECONDS_PER_SHOT, _SPARE_QPU_SECONDS = 1e-3, 30

_TASK_HEADING = """\
# The experiment that `qbrink assess` recommends, simulated with the errors that it assessed.
# Run it with: qbrink run FILE
# The assessment writes this folder again with each report, so edit a copy."""
_CAMPAIGN_HEADING = """\
# The experiment that `qbrink assess` recommends, in the backend's native gates.
# See its cost with `qbrink plan FILE`, and run it with `qbrink campaign start FILE`.
# A backend whose name begins with ibm_ is real, and spends device time. Edit a copy of this."""


def _tests_passed(point: AssessedPoint) -> int:
    """Return how many tests a point passes in a row, from the one that an experiment needs most."""
    passed = [*map(point.get, ("resolvable", "faithful", "costly")), False]
    return next(place for place, each in enumerate(passed) if not each)


def _best(entries: Sequence[SizeEntry]) -> Data | None:
    """Return the depths that pass most tests: on the most qubits if faithful, else the fewest."""
    ranked = [(max(map(_tests_passed, e["points"])), e) for e in entries if e["points"]]
    if not ranked:
        return None
    most = max(passed for passed, _ in ranked)
    entry = [each for passed, each in ranked if passed == most][-1 if most > 1 else 0]
    points = [point for point in entry["points"] if _tests_passed(point) == most]
    points = [points[k] for k in spread(len(points), _MOST_DEPTHS)] if most else points[:1]
    return {
        "qubits": entry["qubits"],
        "physical_qubits": entry["physical_qubits"],
        "in_patches": entry["qubits"] > _MOST_SCORED_QUBITS,
        **{test: all(point.get(test) for point in points) for test in CRITERIA},
        "depths": [point["depth"] for point in points],
        "xebs": [point["xeb"] for point in points],
        "digital_fidelities": [point["digital_fidelity"] for point in points],
    }


def recommended(entries: Sequence[SizeEntry], goals: Goals) -> Data | None:
    """Return a patch whose XEB can be scored, and any size that passes every test."""
    small = _best([entry for entry in entries if entry["qubits"] <= _MOST_SCORED_QUBITS])
    large = _best([entry for entry in entries if entry["qubits"] > _MOST_SCORED_QUBITS])
    if small and large and not all(map(large.get, CRITERIA)):
        large = None
    if not (parts := [*filter(None, (small, large))]):
        return None
    least = max(parts[0]["digital_fidelities"][-1], 1e-9)
    precise, needed = 1 / (least * _SHOT_NOISE) ** 2, 10 ** log10_shots_for(math.log(least))
    wanted = max(min(precise / _INSTANCES, _AMPLE_SHOTS), 1.05 * needed / _INSTANCES, _LEAST_SHOTS)
    shots = min(int(float(f"{wanted:.2g}")), goals.shots // _INSTANCES)
    return {"instances": _INSTANCES, "shots": shots, "parts": parts}


def has_campaign(task: Data, experiment: Data) -> bool:
    """Tell whether the experiment is worth device time, on a backend as it was assessed."""
    part = experiment["parts"][0]
    can_run = not part["in_patches"] and experiment["shots"] <= _MOST_CAMPAIGN_SHOTS
    return bool(task["ibm_name"] and task["noise_scale"] == 1 and can_run and part["resolvable"])


def qpu_budget(experiment: Data) -> int:
    """Return the most device time that the campaign may spend, in seconds."""
    shots = experiment["instances"] * experiment["shots"] * len(experiment["parts"][0]["depths"])
    return math.ceil(float(shots) * _QPU_SECONDS_PER_SHOT) + _SPARE_QPU_SECONDS


def files_of(task: Data, experiment: Data, cases: Sequence[Case]) -> Iterator[tuple[str, str]]:
    """Yield the task file, its layouts, and for an IBM backend a campaign."""
    by_size, parts = {case.processor.layout.qubits: case for case in cases}, experiment["parts"]
    title = f"XEB on {task['backend']}"
    simulator = "aer" if parts[-1]["qubits"] <= _MOST_AER_QUBITS else "auto"
    keys = {"kind": "noisy-circuits", "title": title, "simulator": simulator}
    blocks = [f"{_TASK_HEADING}\n{toml_lines(keys | {'shots': experiment['shots']})}"]
    for part in parts:
        case, name = by_size[part["qubits"]], f"layout-{part['qubits']}.json"
        yield name, json.dumps(layout_to_data(case.processor.layout)) + "\n"
        table = {"layout": name, "instances": experiment["instances"], "depths": part["depths"]}
        blocks.append(f"{_remarks(part)}\n[[processor]]\n{toml_lines(table | _keys(case, part))}")
    yield TASK_FILE, "\n\n".join(blocks) + "\n"
    if has_campaign(task, experiment):
        yield CAMPAIGN_FILE, _campaign(task["ibm_name"], title, experiment)


def _remarks(part: Data) -> str:
    place = f"# The device's qubits {part['physical_qubits']}, in that order."
    if part["in_patches"]:
        return f"{place}\n# So many cannot be scored, so patches check the error model instead."
    return f"{place}\n# The linear XEB to expect: {', '.join(f'{x:.3g}' for x in part['xebs'])}."


def _keys(case: Case, part: Data) -> Data:
    processor, layout = case.processor, case.processor.layout
    noise: Any = case.ramp.base
    others = {f"{a}-{b}": gate_on(processor, (a, b)).name for a, b in processor.coupler_gates}
    return {
        "gate": processor.gate.name,
        "coupler_gates": others or None,
        "patches": _patches(layout) if part["in_patches"] else None,
        "noise_scale": 1,
        **{kind: getattr(noise, kind) for kind in PER_QUBIT_KINDS},
        "coupler_errors": {f"{a}-{b}": error for (a, b), error in noise.coupler_errors.items()},
    }


def _patches(layout: Layout) -> list[list[int]] | None:
    return next(iter(balanced_partitions(layout, _MOST_SCORED_QUBITS, 1, seed=0)), None)


def _campaign(backend: str, title: str, experiment: Data) -> str:
    part, counts = experiment["parts"][0], {k: experiment[k] for k in ("instances", "shots")}
    study = {"kind": "xeb", "qubits": part["qubits"], "depths": part["depths"]} | counts
    tables: dict[str, Data] = {
        _CAMPAIGN_HEADING: {"kind": "campaign", "title": title, "backends": [backend]},
        "[schedule]": {"every": "1d", "rounds": 1},
        "[budget]": {"qpu_seconds": qpu_budget(experiment)},
        "[[study]]": study | {"physical_qubits": {backend: part["physical_qubits"]}},
    }
    return "\n".join(f"{heading}\n{toml_lines(keys)}\n" for heading, keys in tables.items())
