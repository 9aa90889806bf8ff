"""The [[processor]] tables of the studies that cut a layout in two."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field

from qbrink.circuits.processor import gate_on, processor_from_data
from qbrink.hardness.mps.clifford import nearest_clifford
from qbrink.hardness.mps.cuts import Cut, candidate_cuts
from qbrink.hardness.mps.entanglement import MOST_DEPTH, MOST_INSTANCES
from qbrink.studies.shared import instances
from qbrink.studies.shared.entries import IDENTITY, entry_label
from qbrink.studies.shared.processors import FamilySpec
from qbrink.support.checks import whole_numbers
from qbrink.support.errors import located
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, OneOrMore

SHARED = (*IDENTITY, "cut")

# A rough time for one qubit in one cycle of one Clifford circuit.
CLIFFORD_SECONDS = 4e-6
Table = TypeVar("Table", bound=FamilySpec)


class CliffordFamily(FamilySpec):
    """Layouts, each with one or more cuts, to average over Clifford circuits."""

    cuts: OneOrMore[str | list[int]] = Field(["best"])
    instances: int = Field(1000, ge=2, le=MOST_INSTANCES)


class StatesFamily(instances.EnsembleSpec):
    """Layouts whose circuits are simulated one by one, and truncated."""

    depths: Numbers
    bonds: Numbers
    cut: str | list[int] = "best"


def cases_of(
    tables: Sequence[Table], folder: Path, cases: Callable[[Table, int, Path], Iterator[Data]]
) -> list[Data]:
    """Return the cases of all tables, with each error under its table's number."""
    found: list[Data] = []
    for family, table in enumerate(tables):
        with located(f"processor {family + 1}"):
            found += cases(table, family, folder)
    return found


def _cut_name(cut: Any) -> str:
    return cut.strip().lower() if isinstance(cut, str) else " ".join(map(str, sorted(set(cut))))


def clifford_cases(table: CliffordFamily, family: int, folder: Path) -> Iterator[Data]:
    """Yield a case for each layout and cut. Its "arguments" are those of `entanglement`."""
    for case, _ in instances.ensembles_of(table, family, folder):
        processor = processor_from_data(case["ensemble"]["processor"])
        layout = processor.layout
        for pair in layout.couplers:
            nearest_clifford(gate_on(processor, pair))
        for name, cut in {_cut_name(cut): cut for cut in table.cuts}.items():
            if name != "best":
                cut = [*candidate_cuts(cut, layout.qubits, (), layout.coordinates)[0]]
            arguments = {"cut": cut if name != "best" else name, "instances": table.instances}
            yield case | {"cut": name, "arguments": arguments}


def states_cases(table: StatesFamily, family: int, folder: Path) -> Iterator[Data]:
    """Yield a case for each layout. Its cut is the same for all depths and instances."""
    depths = whole_numbers(table.depths, "each depth", 1, MOST_DEPTH)
    bonds = whole_numbers(table.bonds, "each bond", 1, 1 << 30)
    for case, found in instances.ensembles_of(table, family, folder):
        layout = found.layout
        deepest = instances.circuit_of(
            instances.instance_parameters(case, {"seed": 0}, depths[-1], 0)
        )
        pairs = [(a, b) for a, b in deepest.targets.tolist() if b >= 0]
        if table.cut == "best" and layout.random_pairing:
            pairs = []
        left: Cut = candidate_cuts(table.cut, layout.qubits, pairs, layout.coordinates)[0]
        yield case | {
            "cut": _cut_name(table.cut),
            "left": [*left],
            "depths": depths,
            "bonds": bonds,
        }


def label(entry: Data) -> str:
    """Return a name that tells an entry from the others."""
    return f"{entry_label(entry)}, cut: {entry['cut']}"
