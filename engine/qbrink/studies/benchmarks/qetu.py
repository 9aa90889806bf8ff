"""Ground-state energies by QETU, over sizes, degrees and noise."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qbrink.benchmarks.method_error import ROUGH_FILTER, beyond_error_bar
from qbrink.benchmarks.qetu import ground_states
from qbrink.benchmarks.qetu.energy import settings_for
from qbrink.benchmarks.qetu.parameters import (
    THESIS,
    FilterParameters,
    GroundStateParameters,
    preparation_of,
)
from qbrink.benchmarks.qetu.preparation import SCALED_WIDTH
from qbrink.report.content import Figure, Panel, Table
from qbrink.studies.benchmarks import device_cases, swept_panels
from qbrink.studies.benchmarks.device_cases import (
    HEADING,
    DeviceSpec,
    DevicesStudy,
    case_label,
    knob_label,
    rows_of,
)
from qbrink.studies.shared import points
from qbrink.studies.shared.stored_devices import device_from_data
from qbrink.support.errors import located
from qbrink.support.estimate import keys_with_error, keys_with_interval
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, OneOrMore
from qbrink.support.wording import counted
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec

_NEAR = 0.01
_SCALING = {
    "mu": "μ",
    "gap": "Δ",
    "sigma_plus": "σ₊",
    "sigma_minus": "σ₋",
    "c1": "c₁",
    "c2": "c₂",
    "overlap": "γ",
}


class _Device(DeviceSpec, FilterParameters):
    qubits: Numbers | None = None


class _Spec(TaskSpec):
    shots: int = GroundStateParameters.key("shots")
    device: OneOrMore[_Device]


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    plan = preparation_of(parameters["problem"], parameters["setting"])
    device = device_from_data(parameters["device"])
    found = ground_states.measured_state(device, plan, parameters["shots"], seed)
    return points.flattened(vars(found)) | {"scaling": vars(found.scaling)}


_ENERGY = Method("qetu-energy", 1, _compute)


class QetuStudy(DevicesStudy):
    """A case is one Hamiltonian on one device. Each degree is a unit."""

    spec = _Spec
    shared = (*HEADING, "hamiltonian", "initial")
    swept = ("degrees",)
    columns = (
        "degree",
        *keys_with_interval("energy"),
        "noiseless_energy",
        "polynomial_energy",
        "exact_energy",
        "polynomial_fidelity",
        *keys_with_error("success_probability"),
        "approximation_error",
        "amplifications",
        "queries",
        "two_qubit_gates",
        "model_fidelity",
    )
    method = (
        f"QETU is from chapter 6 of {THESIS}. A polynomial of the time evolution filters the "
        "initial state down to the ground state, where the ancilla ends in 0. The energy is from "
        "those shots, in a few Pauli bases. The filter is placed by a classical solution.",
        "Error bars are one standard error, from the shots alone. “Polynomial” has exact time "
        "evolution, and “noiseless” has the circuit's Trotter formula. Noise pulls the energy "
        "towards the middle of the spectrum, and does so sooner if few shots should succeed.",
    )

    @classmethod
    def cases_of(cls, spec: Any, table: Any, folder: Path, memory: int | None) -> Iterator[Data]:
        """Yield a case for each Hamiltonian and device, if enough shots would pass its filters."""
        plans_for = partial(table.preparations, shots=spec.shots)
        for problem in table.problems(table.qubits, folder, plans_for):
            qubits, settings = len(problem["initial"]), table.settings()
            with located(f"{table.model}, {counted(qubits, 'qubit')}"):
                plans = plans_for(problem)
            bases = len(settings_for(problem["terms"]))
            own = {"hamiltonian": table.model, "initial": problem["initial"], "problem": problem}
            own |= {"settings": settings, "gates": [bases * plan.gates for plan in plans]}
            flags = len(plans[0].stages)
            for case, _ in device_cases.device_cases(table, [qubits], flags, folder, memory):
                case["memory_bytes"] += plans[0].levels.needed_bytes
                yield case | own

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each degree."""
        own = {key: case[key] for key in ("device", "problem")} | {"shots": self.task["shots"]}
        for setting, gates in zip(case["settings"], case["gates"], strict=True):
            label = f"{_label(case)}, degree {setting['degree'] or 'for its accuracy'}"
            yield Unit(
                _ENERGY,
                own | {"setting": setting},
                label=label,
                task_seed=self.task["seed"],
                memory_bytes=case["memory_bytes"],
                threads=1,
                seconds=0.1 + device_cases.circuit_seconds(case, 3 * gates),
            )

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the finished degrees. That of several filters is their sum."""
        found = [dict(each) for each in map(results, self.units_of(case)) if each]
        scalings = [each.pop("scaling") for each in found]
        rows = [{"degree": sum(each["degrees"])} | each for each in found]
        for row in rows:
            error = row["noiseless_energy"] - row["exact_energy"]
            row["warnings"] = [*beyond_error_bar(error, row["energy_stderr"], ROUGH_FILTER)]
        own = {"scaling": scalings[0] if found else None, "points": rows}
        return {"physical_qubits": case["physical_qubits"]} | own

    def reduce(self, results: Results) -> Data:
        """Answer with the most noise that each size can bear, if the noise was varied."""
        summary = super().reduce(results)
        rows = rows_of(entry for entry in summary["processors"] if entry["family"] == 0)
        if swept_panels.varied(rows, "level"):
            borne = []
            for name, own in swept_panels.grouped(rows, "backend", "qubits").items():
                near = [row["level"] for row in own if _share_of_width(row) < _NEAR]
                borne.append(
                    (f"{max(near):g}" if near else "none tried") + (f" for {name}" if name else "")
                )
            summary["answer"] = (
                f"Some degree keeps the energy's error within {_NEAR:.0%} of the spectrum's width "
                f"up to this {knob_label(rows[0])}: {'; '.join(borne)}."
            )
        return summary

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the least degree that is near the best. The lowest estimate is low by luck."""
        best = min(entry["points"], key=lambda each: each["energy"])
        point = next(
            each
            for each in entry["points"]
            if each["energy"] - best["energy"]
            <= 3 * math.hypot(each["energy_stderr"], best["energy_stderr"])
        )
        choice = ", and no other degree is clearly better" if len(entry["points"]) > 1 else ""
        return (
            f"{_label(entry)}: at degree {point['degree']} the energy is {point['energy']:.5g} ± "
            f"{point['energy_stderr']:.2g}{choice}. With no noise it would be "
            f"{point['noiseless_energy']:.5g}, and the exact one is {point['exact_energy']:.5g}."
            + "".join(f" Note that {warning}" for warning in point["warnings"])
        )

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the energy against the degree, and its error."""
        for family in families:
            groups = swept_panels.grouped(rows_of(family), "backend", "qubits")
            number, caption = family[0]["family"] + 1, f"The energy of {family[0]['hamiltonian']}"
            yield from swept_panels.figures_of(f"energy-{number}", f"{caption}.", groups, _energies)
            caption += ": its distance from the exact one."
            yield from swept_panels.figures_of(f"error-{number}", caption, groups, _errors)

    @staticmethod
    def shown_tables(entries: Sequence[Data]) -> list[Table]:
        """Return each Hamiltonian's scaling, and every point."""
        heading = {"hamiltonian": "Hamiltonian", "qubits": "Qubits"}
        keys = (*heading, "initial")
        scalings = {
            (*map(e.get, keys), *e["scaling"].values()): e
            | {k: f"{x:.4f}" for k, x in e["scaling"].items()}
            for e in entries
        }
        caption = (
            "The gap Δ and its middle μ in the spectrum of c₁H + c₂, and the initial overlap γ."
        )
        columns = {"backend": "Backend", "qubits": "Qubits", "level": "Noise", "degree": "Degree"}
        columns |= {"energy": "Energy", "energy_stderr": "Standard error"}
        columns |= {"noiseless_energy": "Noiseless", "exact_energy": "Exact"}
        columns |= {"success_probability": "Success", "two_qubit_gates": "Two-qubit gates"}
        return [
            points.table(
                "scaling", caption, heading | {"initial": "From"} | _SCALING, scalings.values()
            ),
            points.table("energies", "Every energy.", columns, rows_of(entries)),
        ]


def _share_of_width(row: Data) -> float:
    return float((row["energy"] - row["exact_energy"]) * row["scaling"]["c1"] / SCALED_WIDTH)


def _label(entry: Data) -> str:
    return f"{entry['hamiltonian']} on {case_label(entry)}"


def _energies(rows: list[Data], has_exact: bool = True) -> Panel:
    each = sorted({row["degree"]: row for row in rows}.values(), key=lambda row: row["degree"])
    curves = []
    if has_exact:
        curves.append(points.curve("exact", each, "degree", "exact_energy", None, "line"))
    curves += [
        points.curve("polynomial", each, "degree", "polynomial_energy", None, "dotted"),
        points.curve("noiseless", each, "degree", "noiseless_energy", None, "dashed"),
    ]
    measured = swept_panels.curves_of(rows, "degree", "energy", "level")
    return Panel(
        "Degree", "Energy", curves + [replace(c, label=c.label or "measured") for c in measured]
    )


def _errors(rows: list[Data]) -> Panel:
    keys = ("energy", "polynomial_energy", "noiseless_energy")
    errors = [row | {key: abs(row[key] - row["exact_energy"]) for key in keys} for row in rows]
    floor = min(row["energy_stderr"] for row in rows) / 30 or None
    return replace(_energies(errors, False), y_label="Error", log_y=True, y_limits=(floor, None))
