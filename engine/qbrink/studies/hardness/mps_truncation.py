"""The fidelity and XEB of truncated matrix product states, against bond dimension and depth."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import Field

from qbrink.hardness.mps import simulation
from qbrink.hardness.mps.entanglement import MOST_DEPTH
from qbrink.report.content import Curve, Figure, Panel
from qbrink.report.legends import legend_entry, shade
from qbrink.simulate.options import require_memory
from qbrink.studies.hardness import cut_families
from qbrink.studies.shared import instances, points
from qbrink.studies.shared.entries import entry_label
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.estimate import Estimate, cells_with_error, keys_with_error, mean_over
from qbrink.support.json_data import Data
from qbrink.support.parameters import OneOrMore, Word
from qbrink.support.wording import counted
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import ANY_MACHINE, WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec, sweep_size

_KEYS = ("estimated_fidelity", "fidelity", "xeb")
_OPTIONS = ("form", "cycles_per_truncation", "middle_cycles", "bitstrings")


class _Family(cut_families.StatesFamily):
    form: Word = "chain"
    cycles_per_truncation: int = Field(1, ge=1, le=MOST_DEPTH)
    middle_cycles: int | None = Field(None, ge=0, le=MOST_DEPTH)
    bitstrings: int = Field(
        simulation.BITSTRINGS, ge=simulation.LEAST_BITSTRINGS, le=simulation.MOST_BITSTRINGS
    )


class _Spec(TaskSpec):
    processor: OneOrMore[_Family]


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    circuit = instances.circuit_of(parameters)
    found = asdict(simulation.simulate_mps(circuit, seed=seed, **parameters["arguments"]))
    return {key: found[key] for key in _KEYS}


_INSTANCE = Method("mps-truncation", 1, _compute)


def _cases(table: _Family, family: int, folder: Path) -> Iterator[Data]:
    options = {key: getattr(table, key) for key in _OPTIONS}
    for case in cut_families.states_cases(table, family, folder):
        drawn = instances.instance_parameters(case, {"seed": 0}, case["depths"][-1], 0)
        circuit, stretches = (
            instances.circuit_of(drawn),
            (table.cycles_per_truncation, table.middle_cycles),
        )
        left = simulation.block_of(circuit, table.form, case["left"])
        needed = simulation.needed_bytes(circuit, case["bonds"][-1], left, *stretches)
        yield case | options | {"memory_bytes": WORKING_BYTES + needed}


def _mean(found: Sequence[Data | None]) -> Estimate | None:
    """Return the mean over instances, whose spread includes their own errors."""
    if not (estimates := [Estimate(**each) for each in found if each]):
        return None
    return mean_over([each.value for each in estimates]) if estimates[1:] else estimates[0]


def _label(entry: Data) -> str:
    manner = "open" if entry["middle_cycles"] is None else "closed"
    return f"{entry_label(entry)}, {entry['form']}, {manner}"


class MpsTruncationStudy(PointsStudy):
    """Each circuit at each bond is one unit."""

    spec = _Spec
    shared = (*cut_families.SHARED, *_OPTIONS[:3])
    columns = ("depth", "bond", "instances", *keys_with_error(*_KEYS))
    method = (
        "The estimated fidelity is the product of the weights that the truncations kept. It is no "
        "bound. The true fidelity and the linear XEB need the exact state, so they end at "
        f"{simulation.MOST_EXACT_QUBITS} qubits. Error bars are one standard error over instances.",
        "An open simulation runs the whole circuit. A closed one meets in the middle, for random "
        "bitstrings, as in App. F3 of Morvan et al., “Phase transition in Random Circuit "
        "Sampling”.",
    )

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the forms, and that the largest bonds fit."""
        require_few_units(sweep_size(spec.processor, "layout", "instances", "depths", "bonds"))
        cases = cut_families.cases_of(spec.processor, folder, _cases)
        for case in cases:
            limit = memory or ANY_MACHINE
            require_memory(case["memory_bytes"], case["layout"], "Lower the bond.", limit)
        return {"cases": cases}

    def _at(self, case: Data, depth: int, bond: int) -> Iterator[Unit]:
        arguments = {key: case[key] for key in _OPTIONS} | {"bond": bond, "cut": case["left"]}
        runs = 1 if case["middle_cycles"] is None else case["bitstrings"] / 2
        usable = min(bond, 2 ** (case["qubits"] // 2))
        rows = usable if case["form"] == "chain" else 2 ** (case["qubits"] / 2) / case["qubits"]
        seconds = runs * case["qubits"] * depth * (1e-4 + 1e-8 * rows * usable**2)
        for number in range(case["instances"]):
            drawn = instances.instance_parameters(case, self.task, depth, number)
            label = f"{_label(case)}, {depth} cycles, bond {bond}, instance {number + 1}"
            yield Unit(
                _INSTANCE,
                drawn | {"arguments": arguments},
                label=label,
                task_seed=self.task["seed"],
                memory_bytes=case["memory_bytes"],
                threads=1,
                seconds=seconds,
            )

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each depth, bond and instance."""
        for depth, bond in product(case["depths"], case["bonds"]):
            yield from self._at(case, depth, bond)

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the means over instances, and each circuit's own values."""
        rows, circuits = [], []
        for depth, bond in product(case["depths"], case["bonds"]):
            if found := [*filter(None, map(results, self._at(case, depth, bond)))]:
                rows.append({"depth": depth, "bond": bond, "instances": len(found)})
                for key in _KEYS:
                    rows[-1] |= cells_with_error(key, _mean([each[key] for each in found]))
            for each in found:
                circuits.append({"depth": depth, "bond": bond})
                for key in _KEYS:
                    circuits[-1] |= cells_with_error(key, _mean([each[key]]))
        return {"circuits": circuits, "points": rows}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the values at the greatest depth and bond."""
        point = entry["points"][-1]
        values = [
            f"{name} {point[key]:.3g}" + (f" ± {e:.1g}" if (e := point[f"{key}_stderr"]) else "")
            for key, name in zip(_KEYS, ("estimated fidelity", "true fidelity", "XEB"), strict=True)
            if point[key] is not None
        ]
        cycles = counted(point["depth"], "cycle")
        return f"{_label(entry)}, {cycles}, bond {point['bond']}: {', '.join(values)}."

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield each case against depth and bond, and then the estimates against the truth."""
        entries = [entry for family in families for entry in family]
        for number, entry in enumerate(entries, 1):
            if panels := [*_against(entry, "depth", "bond"), *_against(entry, "bond", "depth")]:
                caption = (
                    f"{_label(entry)}: true fidelity (solid), estimate (dashed), XEB (dotted)."
                )
                yield Figure(f"truncation-{number}", caption, panels)
        if exact := [entry for entry in entries if entry["points"][0]["fidelity"] is not None]:
            top = max(each["fidelity"] for entry in exact for each in entry["circuits"])
            for name, rows, x, y, labels in (
                (
                    "estimate",
                    "circuits",
                    "estimated_fidelity",
                    "fidelity",
                    ("Estimate", "True fidelity"),
                ),
                ("xeb", "points", "fidelity", "xeb", ("True fidelity", "Linear XEB")),
            ):
                dots = [
                    points.curve(_label(e), e[rows], x, y, i, "points") for i, e in enumerate(exact)
                ]
                panel = Panel(*labels, [*dots, Curve("Equal", [0, top], [0, top], None, "dashed")])
                caption = "Each circuit." if rows == "circuits" else "The means over circuits."
                yield Figure(f"{name}-and-fidelity", caption, [panel])


def _against(entry: Data, x: str, fixed: str) -> Iterator[Panel]:
    if len({point[x] for point in entry["points"]}) > 1:
        values, lines = sorted({point[fixed] for point in entry["points"]}), []
        for index, value in enumerate(values):
            rows, colour = (
                [p for p in entry["points"] if p[fixed] == value],
                shade(index, len(values)),
            )
            name = legend_entry(f"{fixed} {value}", index, len(values))
            lines.append(points.curve(name, rows, x, "estimated_fidelity", colour, "dashed"))
            lines.append(points.curve("", rows, x, "fidelity", colour))
            lines.append(points.curve("", rows, x, "xeb", colour, "dotted"))
        label = "Bond" if x == "bond" else "Cycles"
        yield Panel(label, "Fidelity or XEB", lines, log_y=True, log_x=x == "bond")
