"""What one X or Z error leaves of a circuit's output, wherever it strikes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qbrink.circuits.circuit import on_single_qubits, padded, with_gates
from qbrink.circuits.gates import PAULIS
from qbrink.report.content import Curve, Figure, Page, Panel, Table
from qbrink.simulate.state import final_state
from qbrink.studies.shared import instances
from qbrink.studies.shared.entries import IDENTITY, UNFINISHED, entry_label, heading_of, table_of
from qbrink.studies.xeb.ideal_instances import IdealStudy
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.study import Results

_ERRORS = {"X": padded(PAULIS[1:2]), "Z": padded(PAULIS[3:4])}
_RANK_GROUPS = 128
# An output that varies less than this, over its mean, is uniform but for rounding.
_LEAST_SPREAD = 1e-4
_METHOD = (
    "One Pauli error is put on each qubit in turn, after each cycle and its one-qubit gates. The "
    "correlation is Pearson's, between the probabilities with and without it; where either is "
    "uniform it counts as 0. See App. A of Boixo et al., “Characterizing Quantum Supremacy in "
    "Near-Term Devices”. Every place is simulated, so the values are exact for these instances."
)


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    circuit, stage = instances.circuit_of(parameters), np.array([2 * parameters["cycle"]])
    options, qubits = instances.unit_options(parameters, circuit.qubits), range(circuit.qubits)
    ideal = final_state(circuit, options).probabilities(qubits) * 2**circuit.qubits
    total, result = np.zeros(len(ideal)), {}
    for name, pauli in _ERRORS.items():
        correlations = []
        for qubit in qubits:
            faulty = with_gates(circuit, on_single_qubits([qubit]), pauli, stage)
            scaled = final_state(faulty, options).probabilities(qubits) * len(ideal)
            total += scaled / (len(_ERRORS) * len(qubits))
            spreads = ideal.std(), scaled.std()
            covariance = (ideal - 1) @ (scaled - 1) / len(ideal)
            varies = min(spreads) > _LEAST_SPREAD
            correlations.append(float(covariance / np.prod(spreads)) if varies else 0.0)
        result[name] = correlations
    groups = np.array_split(np.argsort(ideal, kind="stable"), min(_RANK_GROUPS, len(ideal)))
    return result | {
        name: [float(values[group].mean()) for group in groups]
        for name, values in (("ideal_by_rank", ideal), ("faulty_by_rank", total))
    }


_CYCLE = Method("single-errors", 1, _compute)


def _finding(entry: Data) -> str:
    means = (
        np.mean([p["correlation"] for p in entry["points"] if p["error"] == e]) for e in _ERRORS
    )
    return (
        "{}: after one error, the output's correlation with the ideal one is on average {:.3f} "
        "for X and {:.3f} for Z."
    ).format(entry_label(entry), *means)


def _figures(number: int, entry: Data) -> Iterator[Figure]:
    ranks = ((np.arange(len(entry["ideal_by_rank"])) + 0.5) / len(entry["ideal_by_rank"])).tolist()
    lines = [
        Curve("No error", ranks, entry["ideal_by_rank"], 0),
        Curve("One error, mean over places", ranks, entry["faulty_by_rank"], 1),
    ]
    panel = Panel(
        "Rank of a bitstring by its ideal probability", "Probability over the mean", lines
    )
    yield Figure(f"by-rank-{number}", f"{entry_label(entry)}: sorted probabilities.", [panel])
    panels = [
        _correlations(name, [p for p in entry["points"] if p["error"] == name]) for name in "ZX"
    ]
    caption = f"{entry_label(entry)}: a point for each qubit and instance, and their mean."
    yield Figure(f"correlations-{number}", caption, panels)


def _correlations(name: str, points: Sequence[Data]) -> Panel:
    x, y = np.transpose([(point["cycle"], point["correlation"]) for point in points])
    cycles = np.unique(x).tolist()
    lines = [
        Curve("", x.tolist(), y.tolist(), 0, "points"),
        Curve("", cycles, [y[x == cycle].mean() for cycle in cycles], 1),
    ]
    return Panel("Cycles before the error", "Correlation with the ideal", lines, f"{name} error")


class SingleErrors(IdealStudy):
    """All the errors after one cycle of one instance are one unit."""

    states = 8

    def _units(self, case: Data) -> Iterator[tuple[int, int, Unit]]:
        for cycle in range(case["depth"] + 1):
            units = self.units_of(case, _CYCLE, len(_ERRORS) * case["qubits"], cycle=cycle)
            yield from ((cycle, instance, unit) for instance, unit in enumerate(units, 1))

    def units(self) -> Iterator[Unit]:
        """Yield every cycle of every instance."""
        return (unit for case in self.cases for *_, unit in self._units(case))

    def reduce(self, results: Results) -> Data:
        """Return each error's correlation, and the mean probabilities by rank."""
        entries = []
        for case in self.cases:
            done = [(c, i, found) for c, i, unit in self._units(case) if (found := results(unit))]
            entry = heading_of(case)
            for key in ("ideal_by_rank", "faulty_by_rank"):
                entry[key] = np.mean([found[key] for *_, found in done] or [[]], axis=0).tolist()
            entry["points"] = [
                {"instance": i, "cycle": c, "error": name, "qubit": qubit, "correlation": value}
                for c, i, found in done
                for name in _ERRORS
                for qubit, value in enumerate(found[name])
            ]
            entries.append(entry)
        findings = [_finding(entry) for entry in entries if entry["points"]]
        answer = findings[0] if findings else UNFINISHED
        return {"answer": answer, "findings": findings, "processors": entries}

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the sorted probabilities and the correlations."""
        entries = enumerate(summary["processors"], 1)
        figures = [
            f for number, entry in entries if entry["points"] for f in _figures(number, entry)
        ]
        return Page(
            summary["title"], summary["answer"], summary["findings"], figures, [], [_METHOD]
        )

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the correlations."""
        own = ("instance", "cycle", "error", "qubit", "correlation")
        return [table_of(summary, "points", IDENTITY, own)]
