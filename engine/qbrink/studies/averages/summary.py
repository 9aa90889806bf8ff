"""The records in the summary of a study of average XEB. docs/results.md describes each key.

Summaries are stored, so fields are only ever added, and each new one has a default.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from itertools import groupby
from typing import Any, Literal, Self, TypedDict, TypeVar

from qbrink.support.json_data import Data

_SETTLED_DRIFT = 0.05

SearchStatus = Literal["crossing", "outside-range", "none", "refused", "unfinished"]


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """The averages at one level of noise and one depth."""

    level: float
    error_per_cycle: float
    depth: int
    xeb: float
    fidelity: float
    digital_fidelity: float
    order_parameter: float
    xeb_stderr: float = 0.0
    fidelity_stderr: float = 0.0
    method: str = "exact"


@dataclass(frozen=True, kw_only=True)
class RefusedPoint:
    """A point that is left out because its method cannot be trusted there."""

    level: float
    depth: int
    reason: str


@dataclass(frozen=True, kw_only=True)
class CurveEntry:
    """One layout of a [[processor]] table, and its finished points."""

    family: int
    name: str
    layout: str
    qubits: int
    physical_qubits: list[int] | None
    left_out_qubits: list[int] = field(default_factory=list)
    gate: str
    one_qubit_gates: str
    method: str = "exact"
    method_reason: str = ""
    precision: str
    knob: str
    depths: list[int]
    refused: list[RefusedPoint] = field(default_factory=list)
    points: list[CurvePoint]

    def to_data(self) -> Data:
        """Return the entry as summary.json has it, with the long list of points last."""
        data = asdict(self)
        points = data.pop("points")
        return data | {"points": points}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """Return the entry in a summary of any version."""
        values = _own(cls, data)
        values["refused"] = [RefusedPoint(**each) for each in data.get("refused", ())]
        values["points"] = [CurvePoint(**_own(CurvePoint, each)) for each in data["points"]]
        return cls(**values)

    @classmethod
    def all_in(cls, summary: Data) -> list[Self]:
        """Return every entry of a summary."""
        return [cls.from_data(each) for each in summary["processors"]]

    @property
    def gates_label(self) -> str:
        """The two-qubit gates, and the one-qubit gates unless they are Haar-random."""
        return f"{self.gate}, discrete" if self.one_qubit_gates == "discrete" else self.gate

    @property
    def label(self) -> str:
        """A name that tells the entry from the others."""
        return f"{self.layout} ({self.name or self.gates_label})"


class Chip(TypedDict):
    """What the map of a chip shows. Couplers name their qubits by their places in `qubits`."""

    qubits: list[int]
    shares: list[float]
    coordinates: list[list[float]] | None
    couplers: list[list[int]]
    coupler_errors: list[float]


class NoiseDepthMap(TypedDict):
    """ln XEB and ln F^d, with a row for each depth and a column for each error per cycle."""

    errors_per_cycle: list[float]
    depths: list[int]
    ln_xeb: list[list[float | None]]
    ln_digital_fidelity: list[list[float]]


@dataclass(frozen=True)
class CriticalValue:
    """A critical error per cycle, the longer side of its interval, and a crossing's drift."""

    value: float
    half_interval: float
    depth_drift: float | None

    @classmethod
    def in_entry(cls, entry: Mapping[str, Any]) -> Self:
        """Return that of an entry which has one."""
        value = entry["critical_error_per_cycle"]
        ends = entry["critical_low"], entry["critical_high"]
        half = max((abs(end - value) for end in ends if end is not None), default=0.0)
        return cls(value, half, None if entry.get("is_asymptotic") else entry["depth_drift"])

    @property
    def uncertainty(self) -> float:
        """The drift and the half interval together."""
        return abs(self.depth_drift or 0) + self.half_interval

    @property
    def is_unsettled(self) -> bool:
        """Whether it still moves much with depth."""
        return abs(self.depth_drift or 0) > _SETTLED_DRIFT * self.value

    def text(self, digits: int = 3) -> str:
        """Return the value, with its interval unless that is below the last digit."""
        value, half = f"{self.value:.{digits}f}", self.half_interval * 10**digits
        return value if half < 0.5 else f"{value} ± {math.ceil(half) / 10**digits:.{digits}f}"


@dataclass(frozen=True, kw_only=True)
class PhaseEntry(CurveEntry):
    """The same, with the layout's noise-induced transition."""

    status: SearchStatus
    critical_error_per_cycle: float | None
    critical_low: float | None = None
    critical_high: float | None = None
    depth_drift: float | None
    critical_noise_scale: float | None
    crossing_depths: list[int]
    no_crossing_reason: str | None
    operating_error_per_cycle: float | None
    operating_order_parameter: float | None
    range: list[float]
    weak_link_estimate: float
    links_per_cycle: float
    # Older summaries have the crossing of two depths as their critical value, and none of the rest.
    is_asymptotic: bool = False
    is_settled: bool = True
    critical_lower_bound: float | None = None
    critical_method: str | None = None
    crossing_error_per_cycle: float | None = None
    crossing_low: float | None = None
    crossing_high: float | None = None
    crossing_noise_scale: float | None = None
    crossing_reason: str | None = None
    warnings: list[str] = field(default_factory=list)
    weakest_qubits: list[int] = field(default_factory=list)
    chip: Chip | None = None
    noise_depth_map: NoiseDepthMap | None = None

    @property
    def has_critical(self) -> bool:
        """Whether a critical error per cycle was found."""
        return self.critical_error_per_cycle is not None

    @property
    def critical(self) -> float:
        """The critical error per cycle of an entry that has one."""
        assert self.critical_error_per_cycle is not None
        return self.critical_error_per_cycle

    @property
    def critical_value(self) -> CriticalValue:
        """The same, with its interval and its drift."""
        return CriticalValue.in_entry(vars(self))


def _own(kind: Any, data: Mapping[str, Any]) -> Data:
    """An assessment's entries and points have more keys than these records."""
    return {each.name: data[each.name] for each in fields(kind) if each.name in data}


Entry = TypeVar("Entry", bound=CurveEntry)


def families_of(entries: Iterable[Entry]) -> list[list[Entry]]:
    """Group entries by the [[processor]] table that they came from."""
    return [list(members) for _, members in groupby(entries, lambda entry: entry.family)]
