"""An experiment's analysis: score each circuit, correct each kind, and place the full circuit."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from qbrink.benchmarks.rcs.recipe import kind_name
from qbrink.experiments import keys, page, verdict
from qbrink.experiments.families import Member, families_of, member_of
from qbrink.experiments.left_out import left_out_lines
from qbrink.experiments.reduction import Reduction
from qbrink.experiments.units import scoring_unit
from qbrink.report.content import Page, Table
from qbrink.studies.shared.entries import table_of
from qbrink.studies.shared.points import table
from qbrink.support.estimate import keys_with_error, keys_with_interval
from qbrink.support.json_data import Data
from qbrink.support.wording import counted
from qbrink.sweep.unit import Attachment, FollowUps, Unit
from qbrink.workflow.study import Results, Search, Study
from qbrink.xeb.pairing import QUICK_QUBITS

_LATER_UNITS, _LATER_SECONDS = 7, 35.0
_POINT_COLUMNS = (
    *("method", "kind", "depth", "circuits", "shots"),
    *keys_with_interval("fidelity", "raw"),
    *("gate_factor", "bias_factor", "predicted", "predicted_raw"),
)
_FIT_COLUMNS = (
    "kind",
    *keys_with_error("error_per_cycle", "amplitude", "raw_error_per_cycle", "raw_amplitude"),
    "p_value",
)


class ExperimentAnalysis(Study):
    """All its units are follow-ups, so that its folder can take a file that was mended or added."""

    spec = keys.AnalysisSpec

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Find and pair the files."""
        return keys.resolved(spec, folder, memory)

    def __init__(self, task: Data) -> None:
        self._task, recipes = task, [Attachment({"recipe": each}) for each in task["recipes"]]
        self._unit = cache(
            lambda place, *limits: scoring_unit(task["circuits"][place], task, recipes, *limits)
        )
        self._quick = min(QUICK_QUBITS, task["max_qubits"])
        self._asked_for: set[str] = set()

    def units(self) -> Iterator[Unit]:
        """Yield none."""
        return iter(())

    def searches(self) -> Iterator[Search]:
        """Yield the one search, since each correction needs all the scores of its family."""
        yield self._search

    def _search(self, results: Results) -> FollowUps:
        scores, missing = self._scores(results)
        is_new = any(unit.id not in self._asked_for for unit in missing)
        self._asked_for.update(unit.id for unit in missing)
        if is_new:
            return FollowUps(missing, _LATER_UNITS, _LATER_SECONDS)
        # A score that was asked for and is still missing has failed, and must not hold up the rest.
        later = [unit for each in self._reductions(scores) for unit in each.missing(results)]
        return FollowUps(missing + later)

    def _scores(self, results: Results) -> tuple[dict[int, list[Data]], list[Unit]]:
        """Return each file's best result so far, and the units that are to be run.

        A circuit's size is known only once it is read, so a large one is read again with more room.
        Of those that need a contraction, one of each size is tried before the others.
        """
        scores, missing, too_costly = {}, [], dict[tuple[int, ...], Data | None]()
        for place in range(len(self._task["circuits"])):
            if not (found := results(unit := self._unit(place, self._quick))):
                missing.append(unit)
                continue
            scores[place] = found["circuits"]
            if not (large := [each for each in scores[place] if each.get("unscored")]):
                continue
            size = max(len(piece) for each in large for piece in each["shape"]["pieces"])
            gates = sum(len(cycle) for each in large for cycle in each["shape"]["cycles"])
            if size <= self._task["max_qubits"]:
                unit = self._unit(place, size)
            elif not self._task["max_seconds"]:
                continue
            elif (size, gates) in too_costly:
                if refused := too_costly[size, gates]:
                    scores[place] = [
                        each | {"unscored": refused["unscored"]} if each.get("unscored") else each
                        for each in scores[place]
                    ]
                continue
            else:
                unit = self._unit(place, self._quick, self._task["max_seconds"])
            if found := results(unit):
                scores[place] = found["circuits"]
            else:
                missing.append(unit)
            refused = next((each for each in scores[place] if each.get("unscored")), None)
            if refused and size > self._task["max_qubits"]:
                too_costly[size, gates] = refused if found else None
        return scores, missing

    def _labelled(self, scores: dict[int, list[Data]]) -> Iterator[tuple[int, str, Data]]:
        """Yield each circuit's source, its label and its result. A file may hold several."""
        for place, found in scores.items():
            entry = self._task["circuits"][place]
            for number, each in enumerate(found, 1):
                label = f"{entry['label']}, circuit {number}" if found[1:] else entry["label"]
                yield entry["source"], label, each

    def _reductions(self, scores: dict[int, list[Data]]) -> list[Reduction]:
        alike: dict[tuple[int, tuple[int, ...], str], list[Member]] = defaultdict(list)
        for source, label, found in self._labelled(scores):
            if "shape" in found:
                key = source, (*found["numbers"],), found["gate_class"]
                alike[key].append(member_of(label, found))
        families = [
            family
            for (source, numbers, _), members in alike.items()
            for family in families_of(self._task["sources"][source], numbers, members)
        ]
        families.sort(key=lambda family: (-family.qubits, -len(family.members)))
        return [Reduction(family, self._task["seed"]) for family in families]

    def reduce(self, results: Results) -> Data:
        """Return the families' entries, the largest first, and all that was left out."""
        scores, _ = self._scores(results)
        circuits, reductions = [*self._labelled(scores)], self._reductions(scores)
        entries = [each.entry(results) for each in reductions]
        left_out = [*self._task["left_out"]]
        left_out += [[label, each["problem"]] for _, label, each in circuits if "problem" in each]
        remarks = self._task["remarks"] + [
            [label, text] for _, label, each in circuits for text in each.get("warnings", ())
        ]
        reasons = {label: each["unscored"] for _, label, each in circuits if each.get("unscored")}
        unscored = [
            {"file": each.label, "kind": each.shape.kind, "depth": each.shape.depth}
            | {"qubits": reduction.family.qubits, "reason": reasons[each.label]}
            for reduction in reductions
            for each in reduction.family.members
            if not each.raw
        ]
        return {
            "answer": verdict.answer(entries),
            "findings": [*verdict.findings(entries)],
            "warnings": [
                *left_out_lines(left_out),
                *_unscored_lines(unscored),
                *left_out_lines(remarks, "On"),
                *verdict.warnings(entries),
            ],
            "left_out": [{"name": name, "reason": reason} for name, reason in left_out],
            "unscored": unscored,
            "processors": entries,
        }

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the report."""
        return page.page(summary)

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return what was left out, the fits, the fitted fidelities and the points."""
        shared = ("name", "qubits")
        return [
            table("left-out", "", {"name": "name", "reason": "reason"}, summary["left_out"]),
            table_of(summary, "fits", shared, _FIT_COLUMNS),
            table_of(
                summary, "curve", shared, ("depth", *keys_with_interval("fidelity"), "predicted")
            ),
            table_of(summary, "points", shared, _POINT_COLUMNS),
        ]


def _unscored_lines(unscored: list[Data]) -> Iterator[str]:
    alike = defaultdict(list)
    for each in unscored:
        alike[each["kind"], each["qubits"], each["depth"]].append(each)
    for (kind, qubits, depth), own in sorted(alike.items()):
        yield (
            f"The shots of {counted(len(own), f'{kind_name(kind)} circuit')} of {qubits} qubits "
            f"and {depth} cycles, such as {own[0]['file']}, are not scored: {own[0]['reason']}."
        )
