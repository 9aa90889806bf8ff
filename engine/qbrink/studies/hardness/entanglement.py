"""How the purity of half the qubits falls with depth, at any size."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field

from qbrink.circuits.processor import processor_from_data
from qbrink.hardness.mps import random_states
from qbrink.hardness.mps.entanglement import MOST_DEPTH, entanglement
from qbrink.report.content import Curve, Figure, Panel
from qbrink.studies.hardness import cut_families
from qbrink.studies.shared import points
from qbrink.studies.shared.points import PointsStudy
from qbrink.support.estimate import cells_with_error, keys_with_error
from qbrink.support.json_data import Data
from qbrink.support.parameters import OneOrMore
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec, sweep_size

_RESOLVED = 3
# Beyond this the spread of purities is below the range of floats.
_MOST_SIDE = 550


class _Family(cut_families.CliffordFamily):
    depth: int = Field(ge=1, le=MOST_DEPTH)


class _Spec(TaskSpec):
    processor: OneOrMore[_Family]


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    processor = processor_from_data(parameters["processor"])
    found = entanglement(processor, parameters["depth"], seed=seed, **parameters["arguments"])
    sides = len(found.left), found.qubits - len(found.left)
    limit, rows = random_states.mean_purity(*sides), []
    for depth, entropy in enumerate(found.entropies):
        purity, distance, error = found.purity(depth), None, None
        if min(sides) <= _MOST_SIDE and purity.value - limit > _RESOLVED * purity.stderr:
            spread = random_states.purity_spread(*sides)
            distance, error = (purity.value - limit) / spread, purity.stderr / spread
        row = (
            {"depth": depth}
            | cells_with_error("entropy", entropy)
            | cells_with_error("purity", purity)
        )
        rows.append(row | {"distance": distance, "distance_stderr": error})
    most = math.log2((1 << found.qubits) + 1) - math.log2(sum(1 << side for side in sides))
    return {"left": found.left, "notes": found.notes, "limit_entropy": most, "points": rows}


_PURITIES = Method("clifford-purities", 1, _compute)


def _cases(table: _Family, family: int, folder: Path) -> Iterator[Data]:
    return (c | {"depth": table.depth} for c in cut_families.clifford_cases(table, family, folder))


class EntanglementStudy(PointsStudy):
    """Each layout and cut is one unit."""

    spec = _Spec
    shared = cut_families.SHARED
    columns = ("depth", *keys_with_error("entropy", "purity", "distance"))
    method = (
        "The purity of one side of the cut is averaged over random Clifford circuits, which have "
        "the same mean as the processor's own. The entropy is −log₂ of that mean. Error bars are "
        "one standard error. This follows App. F5 of Morvan et al., “Phase transition in Random "
        "Circuit Sampling”.",
        "The distance from random states is in units of that paper's Eq. F51. It is given only "
        "while it is over three standard errors, as single Clifford purities spread far more.",
    )

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the gates and the cuts."""
        require_few_units(sweep_size(spec.processor, "layout", "cuts"))
        return {"cases": cut_families.cases_of(spec.processor, folder, _cases)}

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a case's one unit."""
        parameters = case["ensemble"] | {key: case[key] for key in ("depth", "arguments")}
        seconds = (
            2 * cut_families.CLIFFORD_SECONDS * case["qubits"] * case["depth"] * case["instances"]
        )
        yield Unit(
            _PURITIES,
            parameters,
            label=cut_families.label(case),
            task_seed=self.task["seed"],
            memory_bytes=WORKING_BYTES + 100 * case["depth"] * case["instances"],
            threads=1,
            seconds=seconds,
        )

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the purity at each depth."""
        return results(next(self.units_of(case))) or {"points": []}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return when the entropy comes within a bit of its limit."""
        limit, last = entry["limit_entropy"], entry["points"][-1]
        near = [point["depth"] for point in entry["points"] if point["entropy"] > limit - 1]
        outcome = (
            f"is within one bit of the {limit:.1f} of random states after {near[:1] and near[0]}"
        )
        if not near:
            outcome = f"is {last['entropy']:.1f} of at most {limit:.1f} bits after {last['depth']}"
        return " ".join(
            [f"{cut_families.label(entry)}: the entropy {outcome} cycles.", *entry["notes"]]
        )

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield the purity and its distance from the limit, for each family and cut."""
        for family in families:
            for number, cut in enumerate(dict.fromkeys(entry["cut"] for entry in family), 1):
                purities, distances = [], []
                for colour, entry in enumerate(e for e in family if e["cut"] == cut):
                    rows, limit = entry["points"], 2 ** -entry["limit_entropy"]
                    purities.append(points.curve("", rows, "depth", "purity", colour))
                    purities.append(
                        Curve("", [0, rows[-1]["depth"]], [limit] * 2, colour, "dashed")
                    )
                    distances.append(
                        points.curve(entry["layout"], rows, "depth", "distance", colour)
                    )
                panels = [
                    Panel("Cycles", "Mean purity", purities, log_y=True),
                    Panel("Cycles", "Distance from random states", distances, log_y=True),
                ]
                caption = (
                    f"{points.family_name(family)}, cut: {cut}. Dashed lines are random states."
                )
                yield Figure(f"purity-{family[0]['family'] + 1}-{number}", caption, panels)
