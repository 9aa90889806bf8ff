"""The exact Schmidt values of small circuits, against the bounds that stand in for them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qbrink.hardness.mps.entanglement import fidelity_bounds
from qbrink.hardness.mps.schmidt import schmidt
from qbrink.hardness.mps.simulation import MOST_EXACT_QUBITS
from qbrink.report.content import Curve, Figure, Panel
from qbrink.studies.hardness import cut_families
from qbrink.studies.shared import instances, points
from qbrink.studies.shared.entries import entry_label
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.errors import InputError
from qbrink.support.estimate import cells_with_error, keys_with_error, mean_over
from qbrink.support.json_data import Data
from qbrink.support.parameters import OneOrMore
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec, sweep_size

_LEAST_SHOWN_P_VALUE = 1e-12


class _Spec(TaskSpec):
    processor: OneOrMore[cut_families.StatesFamily]


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    found = schmidt(instances.circuit_of(parameters), tuple(parameters["left"]))
    own = {"purity": found.purity, "distance": found.purity_distance, "p_value": found.p_value}
    return own | {"fidelities": np.minimum(1, np.cumsum(found.weights)).tolist()}


_INSTANCE = Method("schmidt-values", 1, _compute)


class SchmidtValuesStudy(PointsStudy):
    """Each circuit is one unit, with all bonds."""

    spec = _Spec
    shared = cut_families.SHARED
    columns = (
        "depth",
        "bond",
        "instances",
        *keys_with_error("fidelity", "purity"),
        "analytic_bound",
        "numerical_bound",
        "random_state_fidelity",
    )
    method = (
        "Each circuit's exact state is truncated once across the cut. The bounds are Eqs. F14 and "
        "F15 of Morvan et al., “Phase transition in Random Circuit Sampling”, at the mean purity. "
        "Error bars are one standard error over instances.",
        "The Kolmogorov-Smirnov test compares one circuit's Schmidt values with the "
        "Marchenko-Pastur law. The values repel each other, so random states give p near 1.",
    )

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check that the states are small enough."""
        require_few_units(sweep_size(spec.processor, "layout", "instances", "depths"))
        cases = cut_families.cases_of(spec.processor, folder, cut_families.states_cases)
        for case in cases:
            if case["qubits"] > MOST_EXACT_QUBITS:
                raise InputError(
                    f"{case['layout']} has over {MOST_EXACT_QUBITS} qubits. The kind entanglement "
                    "gives the purity at any size."
                )
        return {"cases": cases}

    def _at(self, case: Data, depth: int) -> Iterator[Unit]:
        size = 1 << case["qubits"]
        for number in range(case["instances"]):
            drawn = instances.instance_parameters(case, self.task, depth, number)
            label = f"{case['layout']}, {depth} cycles, instance {number + 1}"
            yield Unit(
                _INSTANCE,
                drawn | {"left": case["left"]},
                label=label,
                task_seed=None,
                memory_bytes=WORKING_BYTES + 80 * size,
                threads=1,
                seconds=0.01 + 5e-10 * size**1.5 + 3e-7 * size,
            )

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each depth and instance."""
        return (unit for depth in case["depths"] for unit in self._at(case, depth))

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the means at each depth and bond, and each circuit's test."""
        sides, rows, tests = (len(case["left"]), case["qubits"] - len(case["left"])), [], []
        for depth in case["depths"]:
            found = [*filter(None, map(results, self._at(case, depth)))]
            tests += [
                {"depth": depth} | {k: each[k] for k in ("distance", "p_value")} for each in found
            ]
            for bond in case["bonds"] if found else ():
                purity = mean_over([each["purity"] for each in found])
                fidelity = mean_over([each["fidelities"][:bond][-1] for each in found])
                bounds = fidelity_bounds(bond, max(0, -math.log2(purity.value)), *sides)
                row = {"depth": depth, "bond": bond, "instances": len(found)}
                row |= cells_with_error("fidelity", fidelity) | cells_with_error("purity", purity)
                rows.append(row | dict(zip(self.columns[-3:], vars(bounds).values(), strict=True)))
        return {"left": case["left"], "circuits": tests, "points": rows}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return how near the fidelity comes to each bound."""
        analytic, numerical = (
            max(point["fidelity"] / point[f"{key}_bound"] for point in entry["points"])
            for key in ("analytic", "numerical")
        )
        return (
            f"{cut_families.label(entry)}: the mean fidelity reaches at most {analytic:.3f} of the "
            f"analytic bound, and {numerical:.3f} of the numerical one."
        )

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the fidelity against its bound, and the test against the purity."""
        entries = [entry for family in families for entry in family]
        truncations, tests = [], []
        for colour, entry in enumerate(entries):
            name, circuits = entry_label(entry), entry["circuits"]
            rows = [p | {"bound": math.log10(p["numerical_bound"])} for p in entry["points"]]
            truncations.append(points.curve(name, rows, "bound", "fidelity", colour, "points"))
            distances = [math.log10(max(1e-3, abs(each["distance"]))) for each in circuits]
            p_values = [max(_LEAST_SHOWN_P_VALUE, each["p_value"]) for each in circuits]
            tests.append(Curve(name, distances, p_values, colour, "points"))
        least = min(min(each.x) for each in truncations)
        truncations.append(Curve("The bound", [least, 0], [10**least, 1], None, "dashed"))
        panel = Panel("log₁₀ numerical bound", "Fidelity", truncations, log_y=True)
        yield Figure("fidelity-bound", "One truncation, at every depth and bond.", [panel])
        panel = Panel("log₁₀ distance of the purity from random states", "p", tests, log_y=True)
        caption = (
            f"Each circuit's test against Marchenko-Pastur, cut off at {_LEAST_SHOWN_P_VALUE}."
        )
        yield Figure("schmidt-law", caption, [panel])
