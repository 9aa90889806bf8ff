"""The keys of a task that averages over circuits, turned into cases."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qbrink.averages.choice import METHODS, choose
from qbrink.averages.cost import PRECISIONS
from qbrink.averages.monte_carlo.pooling import PrecisionGoal
from qbrink.circuits.lattices import line
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.ramp import KNOBS, Ramp
from qbrink.devices.names import resolve_name
from qbrink.studies.averages.cases import Case
from qbrink.studies.shared.processors import (
    AveragingKeys,
    CrossingKeys,
    ProcessorSpec,
    base_noise,
    knob_of,
    name_in_report,
    processor_in,
)
from qbrink.support.errors import InputError, located, unknown
from qbrink.support.json_data import Data
from qbrink.support.parameters import OneOrMore
from qbrink.workflow.task_spec import sweep_size

_MOST_ROWS = 1_000_000

ChooseDepths = Callable[[Layout, Any], list[int]]


class ProcessorsSpec(AveragingKeys):
    """A task that averages over the circuits of some processors."""

    processor: OneOrMore[ProcessorSpec]


class CrossingsSpec(ProcessorsSpec, CrossingKeys):
    """A task that also finds each processor's critical noise."""


def resolve_cases(
    spec: ProcessorsSpec, folder: Path, memory: int | None, choose_depths: ChooseDepths
) -> Data:
    """Return the task data: one checked case for each layout of each [[processor]]."""
    if spec.precision not in PRECISIONS:
        raise unknown("precision", spec.precision, PRECISIONS)
    if spec.method not in METHODS:
        raise unknown("method", spec.method, METHODS)
    goal = PrecisionGoal(spec.relative_error, spec.budget_seconds)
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
                found = resolve_name(name, folder)
                layout = found.layout
                with located(f"layout {name!r}"):
                    processor = processor_in(table, found)
                    depths = choose_depths(layout, table.depths)
                    parts, reason = choose(
                        processor, depths, spec.method, spec.precision, goal.budget_seconds, memory
                    )
                    ramp = Ramp(layout, base_noise(table, found), knob)
                    for level in (levels[0], levels[-1]):
                        PlacedNoise(ramp.at(level), layout)
                patch = found.patch
                case = Case(
                    family=family,
                    family_name=name_in_report(table, found),
                    layout_name=name.strip(),
                    processor=processor,
                    ramp=ramp,
                    levels=levels,
                    depths=depths,
                    precision=spec.precision,
                    parts=parts,
                    physical_qubits=patch.physical_qubits if patch else None,
                    left_out_qubits=patch.left_out_qubits if patch else (),
                    coordinates=patch.coordinates if patch else None,
                    method_reason=reason,
                    relative_error=goal.relative_error,
                    budget_seconds=goal.budget_seconds,
                    seed=spec.seed,
                )
                cases.append(case.to_data())
    return {"cases": cases}
