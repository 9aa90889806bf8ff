"""The [[processor]] tables of a task file: layouts, gates and noise."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pydantic import model_validator

from qbrink.averages.monte_carlo.pooling import BUDGET_SECONDS
from qbrink.averages.transition.crossing_search import CROSSING_TOLERANCE
from qbrink.circuits.couplers import Pair
from qbrink.circuits.noise import FULLY_RANDOM, Noise
from qbrink.circuits.processor import Processor
from qbrink.devices.names import ResolvedName
from qbrink.support.errors import InputError
from qbrink.support.parameters import Numbers, OneOrMore, Spec, Word
from qbrink.workflow.task_spec import TaskSpec

CURVE_ERROR = 0.03
"""The relative error of a task's sampled curves, unless it asks for another."""

_PAIR_KEY = re.compile(r"(\d{1,9})\s*[-,]\s*(\d{1,9})")


class AveragingKeys(TaskSpec):
    """The keys that choose how averages over circuits are computed."""

    method: Word = "auto"
    precision: Word = "float32"
    relative_error: float = CURVE_ERROR
    budget_seconds: float = BUDGET_SECONDS


class CrossingKeys(AveragingKeys):
    """The same, for a task that also finds each processor's critical noise."""

    crossing_tolerance: float = CROSSING_TOLERANCE
    sampled_crossing: bool = False


class FamilySpec(Spec):
    """A family of processors that differ only in layout."""

    layout: OneOrMore[str]
    name: str = ""
    gate: Any = None
    coupler_gates: dict[str, Any] | None = None
    one_qubit_gates: Word = "haar"


class ProcessorSpec(FamilySpec):
    """A family, and the noise to try it at."""

    depths: Numbers | None = None
    error_per_cycle: Numbers | None = None
    error_per_qubit: Numbers | None = None
    noise_scale: Numbers | None = None
    qubit_errors: Any = None
    idle_errors: Any = None
    coupler_errors: Any = None
    readout_errors: Any = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_task_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key in CrossingKeys.model_fields.keys() | {"processor"}:
                raise InputError(f"{key!r} is a key of the task. Move it above all [[processor]].")
        return table


def processor_in(table: FamilySpec, found: ResolvedName) -> Processor:
    """Return the processor that a table puts on one of its layouts."""
    return found.processor(table.gate, _by_pair(table.coupler_gates), table.one_qubit_gates)


def knob_of(table: ProcessorSpec, knobs: Sequence[str]) -> tuple[str, Sequence[float]]:
    """Return which noise a table varies, and its ascending values."""
    given = [knob for knob in knobs if getattr(table, knob) is not None]
    if len(given) != 1:
        raise InputError(
            f"give exactly one of {', '.join(knobs)} as the noise to vary, as in "
            "error_per_cycle = { start = 0, stop = 1, step = 0.05 }"
        )
    levels = sorted(set(getattr(table, given[0])))
    if levels[0] < 0:
        raise InputError(f"{given[0]} must be 0 or more, not {levels[0]:g}")
    return given[0], levels


def listed_errors(table: FamilySpec) -> dict[str, Any]:
    """Return the kinds of error that a table lists, as arguments of `Noise`."""
    listed = {kind: errors for kind in FULLY_RANDOM if (errors := getattr(table, kind)) is not None}
    if isinstance(listed.get("coupler_errors"), dict):
        listed["coupler_errors"] = _by_pair(listed["coupler_errors"])
    return listed


def base_noise(table: ProcessorSpec, found: ResolvedName) -> Noise:
    """Return the errors that a table lists, over those of a calibration that it scales."""
    listed = listed_errors(table)
    base = found.errors if _scales_own_errors(table, found) else None
    return replace(base or Noise(), **listed)


def name_in_report(table: ProcessorSpec, found: ResolvedName) -> str:
    """Return a family's name, which says so if it has a chip's second-hand errors."""
    if found.has_second_hand_errors and _scales_own_errors(table, found):
        return f"{table.name or found.text}, second-hand errors"
    return table.name


def _scales_own_errors(table: ProcessorSpec, found: ResolvedName) -> bool:
    # Errors that are listed for a published chip replace all of its own.
    has_listed = any(getattr(table, kind) is not None for kind in FULLY_RANDOM)
    return table.noise_scale is not None and (bool(found.patch) or not has_listed)


def _by_pair(table: dict[str, Any] | None) -> dict[Pair, Any]:
    pairs = {}
    for key, value in (table or {}).items():
        if not (match := _PAIR_KEY.fullmatch(key)):
            raise InputError(f'a coupler is named by its two qubits, as in "0-1", not {key!r}')
        if (pair := (int(match[1]), int(match[2]))) in pairs:
            raise InputError(f"the coupler {list(pair)} is given twice. Remove one.")
        pairs[pair] = value
    return pairs
