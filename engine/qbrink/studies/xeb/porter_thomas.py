"""How many cycles ideal circuits need to reach the Porter-Thomas distribution."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qbrink.report.content import Curve, Figure, Page, Panel, Table
from qbrink.report.legends import legend_entry, shade
from qbrink.studies.shared import instances
from qbrink.studies.shared.entries import (
    IDENTITY,
    UNFINISHED,
    by_family,
    entry_label,
    heading_of,
    table_of,
)
from qbrink.studies.xeb.ideal_instances import IdealStudy
from qbrink.support.estimate import mean_over
from qbrink.support.json_data import Data
from qbrink.support.wording import counted
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.study import Results
from qbrink.xeb.porter_thomas import MOMENTS, porter_thomas

_MOMENT_KEYS = tuple(f"moment_{order}" for order in MOMENTS)
_KEYS = ("entropy", "expected_entropy", "ideal_xeb", "ks_distance", *_MOMENT_KEYS)
_CONVERGENCE = ("instances", "unconverged", "converged_depth", "converged_depth_stderr")
# A cycle at a time fuses fewer gates, and each is followed by a pass to measure.
_RUNS = 4
_METHOD = (
    "The ideal output is compared with that of a uniformly random state after every cycle. An "
    "instance has converged at the first depth from which its entropy stays within four standard "
    "deviations of that of random states, as in Boixo et al., “Characterizing Quantum Supremacy in "
    "Near-Term Devices”. The mean is given only if every instance has. Error bars are one standard "
    "error over instances."
)


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    found = porter_thomas(instances.circuit_of(parameters), precision=parameters["precision"])
    rows = [[*(getattr(step, key) for key in _KEYS[:4]), *step.moments] for step in found.by_depth]
    return {"converged_depth": found.converged_depth} | dict(
        zip(_KEYS, np.transpose(rows).tolist(), strict=True)
    )


_INSTANCE = Method("porter-thomas-instance", 1, _compute)


def _entry(case: Data, found: Sequence[Data]) -> Data:
    points: list[Data] = [{"depth": depth} for depth in range(case["depth"] + 1) if found]
    for point in points:
        for key in _KEYS:
            mean = mean_over([result[key][point["depth"]] for result in found])
            point |= {key: mean.value, f"{key}_stderr": mean.stderr if found[1:] else None}
    depths = [result["converged_depth"] for result in found]
    depth = mean_over(depths) if found and None not in depths else None
    error = depth.stderr if depth and found[1:] else None
    outcome = len(found), depths.count(None), depth and depth.value, error
    return heading_of(case) | dict(zip(_CONVERGENCE, outcome, strict=True)) | {"points": points}


def _finding(entry: Data) -> str:
    if entry["unconverged"]:
        cycles = counted(entry["points"][-1]["depth"], "cycle")
        return (
            f"{entry_label(entry)}: {entry['unconverged']} of {entry['instances']} instances "
            f"have not reached Porter-Thomas after {cycles}."
        )
    error = entry["converged_depth_stderr"]
    depth = f"{entry['converged_depth']:.1f}" + ("" if error is None else f" ± {error:.1f}")
    return f"{entry_label(entry)} reaches Porter-Thomas after {depth} cycles."


def _series(name: str, rows: Sequence[Data], x: str, y: str, colour: float) -> Curve:
    errors = [row[f"{y}_stderr"] or 0 for row in rows]
    return Curve(name, [row[x] for row in rows], [row[y] for row in rows], colour, "marked", errors)


def _figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
    converged = [
        _series(family[0]["name"] or family[0]["layout"], rows, "qubits", "converged_depth", number)
        for number, family in enumerate(families)
        if (rows := [entry for entry in family if entry["converged_depth"] is not None])
    ]
    if converged:
        panel = Panel("Qubits", "Cycles to reach Porter-Thomas", converged, y_limits=(0, None))
        yield Figure("converged-depth", "The depth from which the entropy has settled.", [panel])
    for family in families:
        entropies, last = [], family[-1]
        for index, entry in enumerate(family):
            colour, points = shade(index, len(family)), entry["points"]
            name = legend_entry(entry["layout"], index, len(family))
            excess = [p | {"entropy": p["entropy"] - p["expected_entropy"]} for p in points]
            entropies.append(_series(name, excess, "depth", "entropy", colour))
        moments = [
            _series(
                f"k = {k}" if k % 2 == 0 else "",
                last["points"],
                "depth",
                key,
                shade(i, len(MOMENTS)),
            )
            for i, (k, key) in enumerate(zip(MOMENTS, _MOMENT_KEYS, strict=True))
        ]
        panels = [
            Panel("Cycles, d", "Entropy less that of random states", entropies),
            Panel(
                "Cycles, d", "Σ pᵏ over that of random states", moments, last["layout"], log_y=True
            ),
        ]
        caption = f"{last['name'] or last['layout']}: the entropy, in nats, and the moments."
        yield Figure(f"entropy-and-moments-{last['family'] + 1}", caption, panels)


class PorterThomasStudy(IdealStudy):
    """Each instance is one unit, with all its depths."""

    states = 1

    def units(self) -> Iterator[Unit]:
        """Yield every instance."""
        for case in self.cases:
            yield from self.units_of(case, _INSTANCE, _RUNS)

    def reduce(self, results: Results) -> Data:
        """Return the means over the finished instances."""
        entries = [
            _entry(case, [*filter(None, map(results, self.units_of(case, _INSTANCE, _RUNS)))])
            for case in self.cases
        ]
        done = [entry for entry in entries if entry["instances"]]
        answer = _finding(by_family(done)[0][-1]) if done else UNFINISHED
        return {"answer": answer, "findings": [*map(_finding, done)], "processors": entries}

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the depth to converge, and the way there."""
        families = by_family(entry for entry in summary["processors"] if entry["instances"])
        return Page(
            title=summary["title"],
            answer=summary["answer"],
            findings=summary["findings"],
            figures=[*_figures(families)],
            tables=[],
            method=[_METHOD],
        )

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the depths to converge, and the points."""
        columns = (*IDENTITY, *_CONVERGENCE)
        rows = [[*map(entry.get, columns)] for entry in summary["processors"]]
        own = ("depth", *(key + ending for key in _KEYS for ending in ("", "_stderr")))
        points = table_of(summary, "points", IDENTITY, own)
        return [Table("convergence", "", columns, rows), points]
