"""The XEB of a classical sampler that omits gates, against depth and beside the device's."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from qbrink.averages.cost import MOST_DEPTH
from qbrink.circuits.noise import Noise, noise_from_data, noise_to_data
from qbrink.circuits.processor import processor_from_data
from qbrink.devices.names import ResolvedName
from qbrink.hardness.spoofing import spoof
from qbrink.hardness.spoofing.parts import checked_limit, checked_parts
from qbrink.hardness.spoofing.search import MOST_PART_QUBITS
from qbrink.report.content import Curve, Figure, Panel, Table
from qbrink.studies.hardness import cut_families
from qbrink.studies.shared import instances, points
from qbrink.studies.shared.entries import IDENTITY, entry_label
from qbrink.studies.shared.points import PointsStudy
from qbrink.studies.shared.processors import FamilySpec, listed_errors
from qbrink.support.checks import whole_numbers
from qbrink.support.errors import located
from qbrink.support.estimate import cells_with_interval, keys_with_interval
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, OneOrMore, Word
from qbrink.support.wording import counted, joined
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES, require_few_units
from qbrink.workflow.study import Results
from qbrink.workflow.task_spec import TaskSpec, sweep_size

_OPTIONS = ("method", "relative_error", "budget_seconds", "search_seconds")
# A rough time for the final averages, for plans only.
_SECONDS_PER_QUBIT_AND_CYCLE = 4e-3


class _Family(FamilySpec):
    depths: Numbers
    parts: list[list[int]] | None = None
    max_part_qubits: int = MOST_PART_QUBITS
    error_per_cycle: float | None = None
    qubit_errors: Any = None
    idle_errors: Any = None
    coupler_errors: Any = None
    readout_errors: Any = None


class _Spec(TaskSpec):
    method: Word = "auto"
    relative_error: float = spoof.RELATIVE_ERROR
    budget_seconds: float = spoof.BUDGET_SECONDS
    search_seconds: float = spoof.SEARCH_SECONDS
    processor: OneOrMore[_Family]


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    noise = parameters["noise"] and noise_from_data(parameters["noise"])
    processor = processor_from_data(parameters["processor"])
    found = spoof.spoof_xeb(
        processor, parameters["depth"], noise=noise, seed=seed, threads=1, **parameters["arguments"]
    )
    point: Data = {"depth": found.depth} | cells_with_interval("spoof_xeb", found.xeb)
    point |= cells_with_interval("device_xeb", found.device_xeb)
    point |= cells_with_interval("share_of_device", found.share_of_device)
    keys = ("omitted_gates", "is_lower_bound", "method", "parts", "notes")
    return point | {key: getattr(found, key) for key in keys}


_SPOOF = Method("omitted-gates", 1, _compute)


def _noise(table: _Family, found: ResolvedName) -> Noise | None:
    """Return the listed errors, or else the device's own, or None if neither is known."""
    listed = listed_errors(table)
    if table.error_per_cycle is not None:
        listed["error_per_cycle"] = table.error_per_cycle
    return Noise(**listed) if listed else found.errors


def _cases(table: _Family, family: int, folder: Path) -> Iterator[Data]:
    depths = whole_numbers(table.depths, "each depth", 1, MOST_DEPTH)
    limit = checked_limit(table.max_part_qubits)
    for case, found in instances.ensembles_of(table, family, folder):
        with located(f"layout {case['layout']!r}"):
            noise, parts = _noise(table, found), None
            spoof.require_scorable(processor_from_data(case["ensemble"]["processor"]), noise)
            if table.parts is not None:
                parts = checked_parts(table.parts, range(case["qubits"]), limit)
        yield case | {
            "depths": depths,
            "parts": parts,
            "max_part_qubits": limit,
            "noise": noise and noise_to_data(noise),
            "coordinates": found.layout.coordinates,
        }


class SpoofStudy(PointsStudy):
    """Each layout and depth is one unit."""

    spec = _Spec
    shared = (*IDENTITY, "max_part_qubits")
    columns = (
        "depth",
        *keys_with_interval("spoof_xeb", "device_xeb", "share_of_device"),
        "omitted_gates",
        "is_lower_bound",
        "method",
    )
    method = (
        "The attacker cuts the qubits into parts, omits the gates between them, and samples each "
        "part without noise. The samples are scored against the whole circuit. This is the attack "
        "of Gao et al., “Limitations of linear cross-entropy as a measure for quantum advantage”, "
        "without their post-processing, which raises the score further.",
        "Both XEBs are means over Haar-random one-qubit gates, found by population dynamics. Error "
        "bars are one standard error of the method, and do not show the spread between circuits. "
        "Unless the task names the parts, they are the best that a search found at each depth, and "
        "better ones may exist.",
    )

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Check the parts, the errors and the options."""
        require_few_units(sweep_size(spec.processor, "layout", "depths"))
        spoof.checked_averaging(spec.method, spec.relative_error, spec.budget_seconds, 0, 1)
        spoof.checked_search_seconds(spec.search_seconds)
        options = {key: getattr(spec, key) for key in _OPTIONS}
        return {"options": options, "cases": cut_families.cases_of(spec.processor, folder, _cases)}

    def units_of(self, case: Data) -> Iterator[Unit]:
        """Yield a unit for each depth."""
        options = self.task["options"]
        arguments = options | {key: case[key] for key in ("parts", "max_part_qubits")}
        searches = case["parts"] is None and case["qubits"] > case["max_part_qubits"]
        # The exact method holds a float64 for each state, at worst of the whole layout.
        vector_bytes = 8 << min(case["qubits"], 40) if options["method"] == "exact" else 0
        for depth in case["depths"]:
            yield Unit(
                _SPOOF,
                case["ensemble"] | {"depth": depth, "noise": case["noise"], "arguments": arguments},
                label=f"{entry_label(case)}, {counted(depth, 'cycle')}",
                task_seed=self.task["seed"],
                memory_bytes=WORKING_BYTES + max(vector_bytes, spoof.DEVICE_BYTES),
                threads=1,
                seconds=searches * options["search_seconds"]
                + _SECONDS_PER_QUBIT_AND_CYCLE * case["qubits"] * depth,
            )

    def results_of(self, case: Data, results: Results) -> Data:
        """Return the attack at each finished depth."""
        found = [*filter(None, map(results, self.units_of(case)))]
        return {"coordinates": case["coordinates"], "points": found}

    @staticmethod
    def finding(entry: Data) -> str:
        """Return the attack on the deepest circuits, and the depths at which it wins."""
        last = entry["points"][-1]
        sentence = (
            f"{entry_label(entry)}: at {counted(last['depth'], 'cycle')}, an attacker who omits "
            f"{counted(last['omitted_gates'], 'gate')} scores an XEB of "
            f"{'at least ' if last['is_lower_bound'] else ''}{last['spoof_xeb']:.3g}"
        )
        if last["share_of_device"] is None:
            return " ".join([f"{sentence}.", *last["notes"]])
        sentence += (
            f", which is {_share(last['share_of_device'])} the device's {last['device_xeb']:.3g}."
        )
        matched = [p["depth"] for p in entry["points"] if (p["share_of_device"] or 0) >= 1]
        wins = [f"The attacker matches the device at {joined(matched)} cycles."] if matched else []
        return " ".join([sentence, *wins, *last["notes"]])

    @staticmethod
    def figures(families: Sequence[Sequence[Data]]) -> Iterator[Figure]:
        """Yield for each layout both XEBs against depth, and the parts at the greatest depth."""
        for family in families:
            for number, entry in enumerate(family, 1):
                rows = entry["points"]
                curves = [
                    points.curve("Device", rows, "depth", "device_xeb", None),
                    points.curve("Attacker", rows, "depth", "spoof_xeb", 0),
                ]
                shown = [curve for curve in curves if curve.x]
                is_positive = all(y > 0 for curve in shown for y in curve.y)
                panels = [Panel("Cycles", "Mean linear XEB", shown, log_y=is_positive)]
                if entry["coordinates"]:
                    panels.append(_parts_panel(rows[-1], entry["coordinates"]))
                caption = (
                    f"{entry_label(entry)}: the XEB of an attacker who omits the gates between "
                    f"parts of up to {max(len(p) for row in rows for p in row['parts'])} qubits."
                )
                yield Figure(f"spoof-{entry['family'] + 1}-{number}", caption, panels)

    @classmethod
    def shown_tables(cls, entries: Sequence[Data]) -> list[Table]:
        """Return every attack."""
        headings = {
            "layout": "Layout",
            "depth": "Cycles",
            "sizes": "Qubits in each part",
            "omitted_gates": "Gates omitted",
            "spoof_xeb": "Spoofed XEB",
            "spoof_xeb_stderr": "Its error",
            "device_xeb": "Device's XEB",
            "share_of_device": "Spoofed / device's",
            "how": "Method",
        }
        rows = [
            point
            | {
                "layout": entry_label(entry),
                "sizes": ", ".join(str(len(part)) for part in point["parts"]),
                "how": point["method"] + (", a lower bound" if point["is_lower_bound"] else ""),
            }
            for entry in entries
            for point in entry["points"]
        ]
        return [points.table("attacks", "The attack at each depth.", headings, rows)]


def _share(ratio: float) -> str:
    return f"{ratio:.3g} times" if ratio >= 1 else f"{100 * ratio:.3g}% of"


def _parts_panel(point: Data, coordinates: Sequence[Sequence[float]]) -> Panel:
    curves = []
    for colour, part in enumerate(point["parts"], 1):
        rows, columns = zip(*(coordinates[qubit] for qubit in part), strict=True)
        curves.append(Curve("", columns, rows, colour, "points"))
    every_row = [row for row, _ in coordinates]
    top_down = max(every_row) + 0.5, min(every_row) - 0.5
    title = f"The parts at {counted(point['depth'], 'cycle')}"
    return Panel("Column", "Row", curves, title, y_limits=top_down)
