"""What the studies of average XEB share: their units, and how their curves are summarised."""

import math
from abc import ABC
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from qbrink.circuits.processor import gate_on
from qbrink.report.content import Table
from qbrink.studies.cases import Case
from qbrink.studies.processors import ProcessorsSpec
from qbrink.studies.study import Results, Study
from qbrink.sweep.unit import Data, Unit

ERROR_PER_CYCLE = "Error per cycle, K"
ORDER_PARAMETER = "Order parameter, Fᵈ / XEB"
KNOB_LABELS = {
    "error_per_cycle": "error per cycle",
    "error_per_qubit": "error per qubit",
    "noise_scale": "noise scale",
}
IDENTITY = ("name", "layout", "qubits", "gate", "one_qubit_gates")

_POINT_COLUMNS = (
    "level",
    "error_per_cycle",
    "depth",
    "xeb",
    "fidelity",
    "digital_fidelity",
    "order_parameter",
)
_LARGEST_EXPONENT = 700
_MOST_LEGEND_ENTRIES = 8


class CurveStudy(Study, ABC):
    """A study with one unit for each case and level of noise."""

    spec = ProcessorsSpec

    def __init__(self, task: Data) -> None:
        self.cases = [Case.from_data(case) for case in task["cases"]]

    def units(self) -> Iterator[Unit]:
        """Yield every level that the task lists."""
        return (case.unit(level) for case in self.cases for level in case.levels)


def describe(case: Case, results: Results) -> Data:
    """Return a case's entry in a summary: what it is, and its finished points."""
    layout = case.processor.layout
    gates = {gate_on(case.processor, pair).name for pair in layout.couplers}
    return {
        "family": case.family,
        "name": case.family_name,
        "layout": case.layout_name,
        "qubits": layout.qubits,
        "physical_qubits": case.physical_qubits,
        "gate": " + ".join(sorted(gates)),
        "one_qubit_gates": case.processor.one_qubit_gates,
        "precision": case.precision,
        "knob": case.ramp.knob,
        "depths": case.depths,
        "points": list(_points(case, results)),
    }


def _points(case: Case, results: Results) -> Iterator[Data]:
    for level, result in case.finished(results):
        error_per_cycle = case.ramp.error_per_cycle(level)
        for index, depth in enumerate(case.depths):
            ln_xeb, ln_digital = result["ln_xeb"][index], result["ln_digital_fidelity"][index]
            order = order_parameter(result, index)
            values = math.exp(ln_xeb), result["fidelity"][index], math.exp(ln_digital), order
            yield dict(zip(_POINT_COLUMNS, (level, error_per_cycle, depth, *values), strict=True))


def ln_order_parameter(result: Data, index: int) -> float:
    """Return ln(F^d / XEB) at one of a unit's depths."""
    return float(result["ln_digital_fidelity"][index] - result["ln_xeb"][index])


def order_parameter(result: Data, index: int) -> float:
    """Return F^d / XEB at one of a unit's depths."""
    return math.exp(min(ln_order_parameter(result, index), _LARGEST_EXPONENT))


def families(entries: Iterable[Data]) -> list[list[Data]]:
    """Group a summary's entries by the [[processor]] table that they came from."""
    return [list(members) for _, members in groupby(entries, itemgetter("family"))]


def family_label(family: Sequence[Data]) -> str:
    """Return the user's name for a family, or one made from its layouts."""
    layouts = family[0]["layout"] + (" and others" if len(family) > 1 else "")
    return str(family[0]["name"] or f"{layouts}, {gates_label(family[0])}")


def label(entry: Data) -> str:
    """Return a name that tells an entry from the others."""
    return f"{entry['layout']} ({entry['name'] or gates_label(entry)})"


def gates_label(entry: Data) -> str:
    """Return an entry's two-qubit gates, and its one-qubit gates unless they are Haar's."""
    return str(entry["gate"] + (", discrete" if entry["one_qubit_gates"] == "discrete" else ""))


def series(entry: Data, x: str, y: str, **fixed: float) -> tuple[list[float], list[float]]:
    """Return two columns of an entry's points, where others have the `fixed` values."""
    points = [point for point in entry["points"] if fixed.items() <= point.items()]
    return [point[x] for point in points], [point[y] for point in points]


def shade(index: int, count: int) -> float:
    """Return the place on the colour gradient of one of `count` ordered curves."""
    return index / max(1, count - 1)


def legend_entry(name: str, index: int, count: int) -> str:
    """Return `name` for a few evenly spaced curves out of `count`, and "" for the rest."""
    return name if index in spread(count, _MOST_LEGEND_ENTRIES) else ""


def spread(count: int, most: int) -> list[int]:
    """Return up to `most` evenly spaced indices below `count`, the first and last among them.

    >>> spread(3, 5), spread(9, 3)
    ([0, 1, 2], [0, 4, 8])
    """
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most) if count})


def points_table(summary: Data) -> Table:
    """Return one row for each layout, level of noise and depth."""
    shared = (*IDENTITY, "knob")
    rows = [
        [*itemgetter(*shared)(entry), *itemgetter(*_POINT_COLUMNS)(point)]
        for entry in summary["processors"]
        for point in entry["points"]
    ]
    return Table("points", "", (*shared, *_POINT_COLUMNS), rows)


def shared_method(summary: Data) -> list[str]:
    """Return the report's paragraphs on the circuits, the noise and the averaging."""
    entries = summary["processors"]
    rounding = "10⁻⁶" if entries[0]["precision"] == "float32" else "10⁻¹⁴"
    patches = {e["layout"]: e["physical_qubits"] for e in entries if e["physical_qubits"]}
    return [
        "A cycle is a random one-qubit gate on every qubit, a layer of two-qubit gates, then "
        "depolarizing noise. One more random layer precedes measurement. Errors are Pauli errors. "
        "Fᵈ is the digital error model: the chance of no error in d cycles and the readout. The "
        "error per cycle K is −ln of the chance that one cycle has no error; uniform noise gives "
        "each of n qubits the error 1 − exp(−K/n). Fidelity is the overlap of the noisy state "
        "with the ideal one before readout, and tends to 2⁻ⁿ.",
        "Linear XEB and fidelity are exact averages over all circuits, from the population "
        "dynamics of Morvan et al., “Phase transition in Random Circuit Sampling”, App. D. They "
        f"have no sampling error. Rounding in {entries[0]['precision']} is about {rounding} of "
        "a value, and grows with depth. Crosstalk, leakage and coherent errors are not modelled.",
        *(
            f"{name} uses the device's qubits {', '.join(map(str, qubits))}, in that order."
            for name, qubits in patches.items()
        ),
    ]
