"""QUES over sizes, degrees and noise. Each circuit is a unit."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field

from qbrink.benchmarks.ques import measure
from qbrink.benchmarks.ques.parameters import DEFAULTS, MOST_INSTANCES, QuesParameters
from qbrink.benchmarks.ques.scores import Tally, ques_of
from qbrink.report.content import Figure, Heat, Panel, Table
from qbrink.studies.benchmarks.device_cases import (
    DeviceSpec,
    DevicesStudy,
    backend_label,
    case_label,
    circuit_seconds,
    device_cases,
)
from qbrink.studies.benchmarks.swept_panels import axis_label
from qbrink.studies.shared.stored_devices import device_from_data
from qbrink.support.checks import whole_numbers
from qbrink.support.estimate import cells_with_error, keys_with_error
from qbrink.support.json_data import Data
from qbrink.support.limits import MOST_DEGREE, MOST_SHOTS
from qbrink.support.parameters import Numbers, OneOrMore, Word
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec

_CIRCUIT_KEYS = ("time", "unitary", "layers", "twirl")
_FIDELITIES = {
    "fidelity": "From QUES",
    "sxes_fidelity": "From sXES",
    "model_fidelity": "Error model",
}
_AXES = ("qubits", "level")
_MOST_PANELS = 9


class _DeviceSpec(DeviceSpec):
    qubits: Numbers
    degrees: Numbers
    unitary: Word = DEFAULTS.unitary
    layers: int | None = DEFAULTS.layers
    twirl: bool = DEFAULTS.twirl


class _Spec(TaskSpec):
    time: float = DEFAULTS.time
    instances: int = Field(DEFAULTS.instances, ge=2, le=MOST_INSTANCES)
    shots: int = Field(DEFAULTS.shots, ge=1, le=MOST_SHOTS)
    device: OneOrMore[_DeviceSpec]


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    device, degree = device_from_data(parameters["device"]), parameters["degree"]
    given = QuesParameters(**{key: parameters[key] for key in _CIRCUIT_KEYS})
    experiment = measure.checked_experiment(device, degree, given, parameters["seed"])
    [tally] = experiment.tallies([parameters["instance"]], parameters["shots"])
    return {"tally": vars(tally), "error": experiment.phases.max_error}


_INSTANCE = Method("ques-instance", 1, _compute)


class QuesStudy(DevicesStudy):
    """A case is one backend at one size and level of noise."""

    spec = _Spec
    swept = ("degrees",)
    columns = (
        "degree",
        "instances",
        "ques",
        "ques_stderr",
        "ques_low",
        "ques_high",
        *keys_with_error("fidelity", "sxes_fidelity"),
        "fidelity_low",
        "fidelity_high",
        "model_fidelity",
        "ideal_ques",
        "approximation_error",
        "two_qubit_gates",
    )
    method = (
        "QUES is the chance that the ancilla of the minimal QSVT circuit ends in 0, averaged over "
        "random circuits U: Dong, Whaley and Lin, “A quantum Hamiltonian simulation benchmark”. It "
        "is 1 with no noise, and 1/2 with no signal. Intervals are 95%, over instances and shots.",
        "The fidelities from QUES and from sXES assume globally depolarizing noise. Relaxation and "
        "readout that favour 0 raise QUES. A high score alone shows no quantum advantage, as a "
        "circuit that leaves the ancilla alone scores 1.",
    )

    @classmethod
    def cases_of(cls, spec: Any, table: Any, folder: Path, memory: int | None) -> Iterator[Data]:
        """Yield a case for each device and size, after checking its circuits at every degree."""
        degrees = whole_numbers(table.degrees, "each degree", 2, MOST_DEGREE)
        sizes = whole_numbers(table.qubits, "each number of qubits", 1, 9_999)
        given = QuesParameters.gathered(spec, table)
        for case, device in device_cases(table, sizes, 1, folder, memory):
            experiment = [measure.checked_experiment(device, d, given, spec.seed) for d in degrees][
                -1
            ]
            own = {key: getattr(experiment, key) for key in (*_CIRCUIT_KEYS, "seed")}
            yield case | {"settings": own, "degrees": degrees}

    def _at(self, case: Data, degree: int) -> Iterator[Unit]:
        own = case["settings"] | {
            "device": case["device"],
            "degree": degree,
            "shots": self.task["shots"],
        }
        gates = (
            degree
            * own["layers"]
            * (case["qubits"] + 1)
            * (1 if own["unitary"] == "layers" else 12)
        )
        seconds = circuit_seconds(case, gates)
        for number in range(self.task["instances"]):
            label = f"{case_label(case)}, degree {degree}, instance {number + 1}"
            yield Unit(
                _INSTANCE, own | {"instance": number}, label, None, case["memory_bytes"], 1, seconds
            )

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each degree and instance."""
        return (unit for degree in case["degrees"] for unit in self._at(case, degree))

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the score at each degree that has two instances."""
        rows = []
        for degree in case["degrees"]:
            if len(found := [*filter(None, map(results, self._at(case, degree)))]) > 1:
                score = ques_of(
                    [Tally(**each["tally"]) for each in found], max(e["error"] for e in found)
                )
                row = {"degree": degree, "ques_low": score.ques.low, "ques_high": score.ques.high}
                row |= dict(
                    zip(("fidelity_low", "fidelity_high"), score.fidelity_bounds, strict=True)
                )
                for key in ("ques", "fidelity", "sxes_fidelity"):
                    row |= cells_with_error(key, getattr(score, key))
                rest = (*(key for key in self.columns if key not in row), "warnings")
                rows.append(row | {key: getattr(score, key) for key in rest})
        return {"physical_qubits": case["physical_qubits"], "points": rows}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the score at the highest degree."""
        point = entry["points"][-1]
        return (
            f"{case_label(entry)}, degree "
            f"{point['degree']}: QUES is {point['ques']:.3f} (95%: {point['ques_low']:.3f} to "
            f"{point['ques_high']:.3f})" + "".join(f"; {w[:-1]}" for w in point["warnings"]) + "."
        )

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield maps of QUES and the fidelities, over degree and size or noise."""
        for family in families:
            number, axis = family[0]["family"] + 1, _varied(family)
            other = "level" if axis == "qubits" else "qubits"
            groups: dict[str, list[Data]] = {}
            for entry in family:
                detail = f", {entry[other]:g}" if len({each[other] for each in family}) > 1 else ""
                groups.setdefault(backend_label(entry) + detail, []).append(entry)
            maps = [_map(group, axis, "ques", name, 0.5) for name, group in groups.items()]
            caption = "QUES. The table has its intervals."
            if len(groups) == 1:
                maps += [_map(family, axis, key, title, 0) for key, title in _FIDELITIES.items()]
                caption += " The other panels are fidelities."
            for first in range(0, len(maps), _MOST_PANELS):
                yield Figure(
                    f"ques-{number}-{first + 1}", caption, maps[first : first + _MOST_PANELS]
                )

    @staticmethod
    def shown_tables(entries: Sequence[Data]) -> list[Table]:
        """Return every point."""
        keys = ("degree", "ques", "ques_low", "ques_high", *_FIDELITIES)
        rows = [
            [backend_label(e), e["qubits"], e["level"], *map(p.get, keys)]
            for e in entries
            for p in e["points"]
        ]
        columns = (
            "Backend",
            "Qubits",
            "Noise",
            "Degree",
            "QUES",
            "95% from",
            "95% to",
            *_FIDELITIES.values(),
        )
        return [Table("scores", "The last three columns are fidelities.", columns, rows)]


def _varied(family: Sequence[Data]) -> str:
    return max(_AXES, key=lambda key: len({entry[key] for entry in family}))


def _map(group: Sequence[Data], axis: str, key: str, title: str, least: float) -> Panel:
    found = {(entry[axis], p["degree"]): p[key] for entry in group for p in entry["points"]}
    rows, degrees = (sorted({place[side] for place in found}) for side in (0, 1))
    values = [[found.get((row, degree)) for degree in degrees] for row in rows]
    label = axis_label(group[0], axis)
    return Panel(
        "Degree, 2d", label, [], title, heat=Heat("", degrees, rows, values, (), "z.2f", (least, 1))
    )
