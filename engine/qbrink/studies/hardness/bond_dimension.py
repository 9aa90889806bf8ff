"""The bond dimension and memory that a matrix product state needs for a fidelity."""

import math
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

from pydantic import Field

from qbrink.circuits.processor import processor_from_data
from qbrink.hardness.mps.entanglement import LEAST_FIDELITY, MIDDLE_CYCLES, MOST_DEPTH, bond_needed
from qbrink.report.content import Figure, Panel
from qbrink.report.legends import shade
from qbrink.studies.hardness import cut_families
from qbrink.studies.shared import points
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.checks import whole_numbers
from qbrink.support.estimate import keys_with_error
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, OneOrMore
from qbrink.support.wording import counted, power_of_ten
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec, sweep_size

_MEMORIES = ((32e9, "32 GB"), (9.2e15, "Frontier's RAM"), (7e17, "Frontier's storage"))


class _Family(cut_families.CliffordFamily):
    depths: Numbers


class _Spec(TaskSpec):
    fidelity: float = Field(ge=LEAST_FIDELITY, le=1)
    middle_cycles: int = Field(MIDDLE_CYCLES, ge=0, le=MOST_DEPTH)
    processor: OneOrMore[_Family]


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    processor = processor_from_data(parameters["processor"])
    found = bond_needed(processor, parameters["depth"], seed=seed, **parameters["arguments"])
    row: Data = {"depth": parameters["depth"], "log10_bytes": math.log10(found.memory_bytes)}
    for key in ("analytic", "numerical"):
        row[f"log10_{key}"] = math.log10(getattr(found, key))
        row[f"log10_{key}_stderr"] = found.relative_stderr / math.log(10)
    return row | {"notes": found.notes}


BOND = Method("bond-needed", 1, _compute)


def _cases(table: _Family, family: int, folder: Path) -> Iterator[Data]:
    depths = whole_numbers(table.depths, "each depth", 1, MOST_DEPTH)
    return (c | {"depths": depths} for c in cut_families.clifford_cases(table, family, folder))


class BondDimensionStudy(PointsStudy):
    """Each layout, cut and depth is one unit."""

    spec = _Spec
    shared = (*cut_families.SHARED, "fidelity")
    columns = ("depth", *keys_with_error("log10_analytic", "log10_numerical"), "log10_bytes")
    method = (
        "The state is held as two blocks. The circuit is run from both ends with one truncation "
        "each, and a few cycles between them exactly, which flatters any real simulation. So these "
        "are lower bounds for the cut: Eq. F53 of Morvan et al., “Phase transition in Random "
        "Circuit Sampling”, with purities from Clifford circuits. The analytic one is proven, and "
        "the numerical one is that paper's observation.",
        "Memory is for the two blocks in complex64, at the numerical bound. A map shows the mean "
        "logarithm over the layouts and cuts of each size.",
    )

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the gates and the cuts."""
        require_few_units(sweep_size(spec.processor, "layout", "cuts", "depths"))
        cases = cut_families.cases_of(spec.processor, folder, _cases)
        cases = [case | {"fidelity": spec.fidelity} for case in cases]
        return {"middle_cycles": spec.middle_cycles, "cases": cases}

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each depth."""
        own = {"fidelity": case["fidelity"], "middle_cycles": self.task["middle_cycles"]}
        for depth in case["depths"]:
            parameters = case["ensemble"] | {"depth": depth, "arguments": case["arguments"] | own}
            seconds = cut_families.CLIFFORD_SECONDS * case["qubits"] * depth * case["instances"]
            yield Unit(
                BOND,
                parameters,
                label=f"{cut_families.label(case)}, {depth} cycles",
                task_seed=self.task["seed"],
                memory_bytes=WORKING_BYTES + 200 * case["instances"],
                threads=1,
                seconds=seconds,
            )

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the bounds at each depth."""
        return {"points": [*filter(None, map(results, self.units_of(case)))]}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the bound at the greatest depth."""
        point = entry["points"][-1]
        bound = (
            f"{cut_families.label(entry)}, {counted(point['depth'], 'cycle')}: a fidelity of "
            f"{entry['fidelity']:g} needs a bond of at least "
            f"{power_of_ten(point['log10_numerical'])}, and "
            f"{power_of_ten(point['log10_bytes'])} bytes."
        )
        return " ".join([bound, *point["notes"]])

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield maps for a family of several sizes and depths, and else the bound against depth."""
        memories = [(math.log10(size), name) for size, name in _MEMORIES]
        for family in families:
            number, name = family[0]["family"] + 1, points.family_name(family)
            for key, label, contours in (
                ("numerical", "log₁₀ bond, numerical bound", ()),
                ("analytic", "log₁₀ bond, analytic bound", ()),
                ("bytes", "log₁₀ bytes", memories),
            ):
                value = itemgetter(f"log10_{key}")
                if heat := points.over_qubits_and_depth(family, value, label, contours):
                    panel = Panel("Qubits", "Cycles", [], heat=heat)
                    caption = f"{name}: what a fidelity of {family[0]['fidelity']:g} needs."
                    yield Figure(f"{key}-map-{number}", caption, [panel])
            if not heat:
                lines = [
                    points.curve(
                        f"{e['layout']}, {e['cut']}",
                        e["points"],
                        "depth",
                        "log10_numerical",
                        shade(index, len(family)),
                    )
                    for index, e in enumerate(family)
                ]
                panel = Panel("Cycles", "log₁₀ bond", lines)
                yield Figure(f"bond-{number}", f"{name}: the numerical bound.", [panel])
