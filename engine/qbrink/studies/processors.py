"""The [[processor]] tables of a task file, turned into cases."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import model_validator

from qbrink.averages.choice import METHODS, choose
from qbrink.averages.cost import PRECISIONS
from qbrink.averages.sampled import BUDGET_SECONDS, Goal
from qbrink.averages.search import CROSSING_TOLERANCE
from qbrink.circuits.checks import Pair
from qbrink.circuits.lattices import line
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import FULLY_RANDOM, Noise, PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import KNOBS, Ramp
from qbrink.devices.names import look_up
from qbrink.devices.patches import Patch
from qbrink.errors import InputError, located, unknown
from qbrink.studies.cases import CURVE_ERROR, Case
from qbrink.studies.schema import Numbers, OneOrMore, Spec, TaskSpec, Word, sweep_size
from qbrink.sweep.unit import Data

_MOST_ROWS = 1_000_000
_PAIR_KEY = re.compile(r"(\d{1,9})\s*[-,]\s*(\d{1,9})")

ChooseDepths = Callable[[Layout, Any], list[int]]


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
            if key in CrossingsSpec.model_fields:
                raise InputError(f"{key!r} is a key of the task. Move it above all [[processor]].")
        return table


class ProcessorsSpec(TaskSpec):
    """A task that averages over the circuits of some processors."""

    method: Word = "auto"
    precision: Word = "float32"
    relative_error: float = CURVE_ERROR
    budget_seconds: float = BUDGET_SECONDS
    processor: OneOrMore[ProcessorSpec]


class CrossingsSpec(ProcessorsSpec):
    """A task that also finds each processor's critical noise."""

    crossing_tolerance: float = CROSSING_TOLERANCE


def resolve_cases(
    spec: ProcessorsSpec, folder: Path, memory: int | None, choose_depths: ChooseDepths
) -> Data:
    """Return the task data: one checked case for each layout of each [[processor]]."""
    if spec.precision not in PRECISIONS:
        raise unknown("precision", spec.precision, PRECISIONS)
    if spec.method not in METHODS:
        raise unknown("method", spec.method, METHODS)
    goal = Goal(spec.relative_error, spec.budget_seconds)
    # The default depths depend on the layout, but their number does not.
    defaults = len(choose_depths(line(2), None))
    rows = (
        sweep_size([table], "layout", "depths", *KNOBS) * (1 if table.depths else defaults)
        for table in spec.processor
    )
    if sum(rows) > _MOST_ROWS:
        raise InputError(f"the task asks for over {_MOST_ROWS:,} results. Split it.")
    cases = []
    for family, table in enumerate(spec.processor):
        with located(f"processor {family + 1}"):
            knob, levels = knob_of(table, KNOBS)
            for name in dict.fromkeys(table.layout):
                found = look_up(name, folder)
                with located(f"layout {name!r}"):
                    processor = processor_in(table, found)
                    depths = choose_depths(processor.layout, table.depths)
                    parts, reason = choose(
                        processor, depths, spec.method, spec.precision, goal.budget_seconds, memory
                    )
                    ramp = Ramp(processor.layout, base_noise(table, found, knob), knob)
                    for level in (levels[0], levels[-1]):
                        PlacedNoise(ramp.at(level), processor.layout)
                patch = found if isinstance(found, Patch) else None
                case = Case(
                    family=family,
                    family_name=table.name,
                    layout_name=name.strip(),
                    processor=processor,
                    ramp=ramp,
                    levels=levels,
                    depths=depths,
                    precision=spec.precision,
                    parts=parts,
                    physical_qubits=patch.physical_qubits if patch else None,
                    left_out_qubits=patch.left_out_qubits if patch else (),
                    method_reason=reason,
                    relative_error=goal.relative_error,
                    budget_seconds=goal.budget_seconds,
                    seed=spec.seed,
                )
                cases.append(case.to_data())
    return {"cases": cases}


def processor_in(table: FamilySpec, found: Layout | Patch) -> Processor:
    """Return the processor that a table puts on one of its layouts."""
    return processor_on(found, table.gate, _by_pair(table.coupler_gates), table.one_qubit_gates)


def processor_on(
    found: Layout | Patch, gate: Any, coupler_gates: dict[Pair, Any] | None, one_qubit_gates: str
) -> Processor:
    """Return the processor on a layout. With no gate named it is iSWAP, or a patch's own."""
    native = found.processor if isinstance(found, Patch) else Processor(found)
    if gate is None:
        gate = native.gate
        replaced = {frozenset(pair) for pair in coupler_gates or ()}
        kept = {k: v for k, v in native.coupler_gates.items() if frozenset(k) not in replaced}
        coupler_gates = kept | (coupler_gates or {})
    return Processor(
        native.layout, gate, coupler_gates=coupler_gates, one_qubit_gates=one_qubit_gates
    )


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


def base_noise(table: ProcessorSpec, found: Layout | Patch, knob: str) -> Noise:
    """Return the errors that a table lists, over those of a calibration that it scales."""
    base = found.noise if isinstance(found, Patch) and knob == "noise_scale" else Noise()
    listed = {kind: errors for kind in FULLY_RANDOM if (errors := getattr(table, kind)) is not None}
    if isinstance(table.coupler_errors, dict):
        listed["coupler_errors"] = _by_pair(table.coupler_errors)
    return replace(base, **listed)


def _by_pair(table: dict[str, Any] | None) -> dict[Pair, Any]:
    pairs = {}
    for key, value in (table or {}).items():
        if not (match := _PAIR_KEY.fullmatch(key)):
            raise InputError(f'a coupler is named by its two qubits, as in "0-1", not {key!r}')
        if (pair := (int(match[1]), int(match[2]))) in pairs:
            raise InputError(f"the coupler {list(pair)} is given twice. Remove one.")
        pairs[pair] = value
    return pairs
