"""The records in an assessment's summary. docs/results.md describes each key.

A part that is unfinished has no keys, and neither has one that older summaries lack.
"""

from typing import TypedDict

from qbrink.studies.averages.summary import Chip
from qbrink.support.json_data import Data

CRITERIA = ("faithful", "resolvable", "costly")

DepthRange = list[int]
"""The first and the last number of cycles."""


class AssessedPoint(TypedDict, total=False):
    """The averages at one depth, with its shots, its costs and the three criteria."""

    depth: int
    xeb: float
    xeb_stderr: float
    digital_fidelity: float
    order_parameter: float
    log10_shots_for_xeb: float
    log10_shots_for_fidelity: float
    log10_multiply_adds: float | None
    log10_machine_seconds: float | None
    log10_matching_multiply_adds: float | None
    cheapest_way: str | None
    spoof_xeb: float | None
    log10_bond: float | None
    log10_bond_stderr: float | None
    faithful: bool
    resolvable: bool
    costly: bool | None


class DepthCost(TypedDict, total=False):
    """The least costs that were found for one amplitude, and for matching the device's XEB."""

    depth: int
    log10_multiply_adds: float
    matched_xeb: float
    spoof_xeb: float
    cheapest_way: str
    log10_matching_multiply_adds: float


class SizeEntry(TypedDict, total=False):
    """One patch. It also has the keys of a `CurveEntry`."""

    qubits: int
    physical_qubits: list[int]
    gate: str
    method: str
    depths: list[int]
    refused: list[Data]
    error_per_cycle: float
    broken_couplers: list[list[int]]
    bond_notes: list[str]
    phase: str
    is_asymptotic: bool
    critical_error_per_cycle: float | None
    critical_low: float | None
    critical_high: float | None
    margin: float | None
    no_crossing_reason: str | None
    crossing_error_per_cycle: float | None
    crossing_depths: list[int]
    depth_drift: float | None
    warnings: list[str]
    weakest_qubits: list[int]
    ranges: dict[str, DepthRange | None]
    deepest_tried: int
    costs: list[DepthCost]
    last_spoofed_depth: int | None
    fall: float | None
    fall_depth: int | None
    points: list[AssessedPoint]


class Advice(TypedDict):
    """One change to the whole device's layout, and the transition after it."""

    dropped_qubits: list[int]
    layer_order: list[int]
    critical_error_per_cycle: float
    margin: float


class MeasuredErrors(TypedDict):
    """The largest size with its gate errors scaled to the layer fidelity that IBM measured.

    Attributes:
        layer_fidelity: The fields of a `LayerFidelity`.
        error_ratio: The factor on the errors.
        error_per_cycle: With that factor.
        phase: Likewise, or None until it is known.
        margin: Likewise.
        size: Its whole assessment, which is made unless the noise is strong.
    """

    layer_fidelity: Data
    error_ratio: float
    error_per_cycle: float
    phase: str | None
    margin: float | None
    size: SizeEntry | None


class Window(TypedDict):
    """The depths at which one size passes."""

    qubits: int
    depths: list[int]


class Summary(TypedDict, total=False):
    """The whole of it."""

    title: str
    answer: str
    findings: list[str]
    backend: str
    source: str
    noise_scale: float
    goals: Data
    matches_xeb: bool
    phase: str | None
    error_per_cycle: float
    critical_error_per_cycle: float | None
    margin: float | None
    windows: list[Window]
    fall: float | None
    experiment: Data | None
    error_budget: Data
    couplers: list[Data]
    ques: list[Data]
    chip: Chip | None
    advice: list[Advice]
    improved: SizeEntry | None
    measured: MeasuredErrors | None
    processors: list[SizeEntry]


def passing_depths(entry: SizeEntry, criteria: tuple[str, ...] = CRITERIA) -> list[int]:
    """Return the depths that meet some criteria: their common range, or else of those tried."""
    if "ranges" not in entry:
        return [p["depth"] for p in entry["points"] if all(map(p.get, criteria))]
    ranges = [found for name in criteria if (found := entry["ranges"][name])]
    if len(ranges) < len(criteria):
        return []
    return [*range(max(first for first, _ in ranges), min(last for _, last in ranges) + 1)]


def windows_of(entries: list[SizeEntry], criteria: tuple[str, ...] = CRITERIA) -> list[Window]:
    """Return each size that has depths which meet some criteria."""
    return [
        Window(qubits=entry["qubits"], depths=depths)
        for entry in entries
        if (depths := passing_depths(entry, criteria))
    ]
