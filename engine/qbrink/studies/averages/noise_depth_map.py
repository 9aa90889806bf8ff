"""The order parameter of one layout over noise and depth, with both transitions."""

import math
from dataclasses import replace
from itertools import pairwise

from qbrink.averages.transition.crossings import rounded_level
from qbrink.report.content import Curve, Figure, Heat, Panel
from qbrink.report.legends import spread
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.summary import NoiseDepthMap, PhaseEntry
from qbrink.studies.shared.entries import ERROR_PER_CYCLE
from qbrink.workflow.study import Results

_LEVELS, _MOST_DEPTHS, _MOST_QUBITS = 24, 32, 24
# Far beyond the transition the map is of one colour.
_CRITICAL_LEVELS = 3
_LEAST_SHOWN = -3.0


def mapped_case(case: Case, critical_level: float | None) -> Case:
    """Return the case with levels and depths of the map's own, if many of them cost little."""
    is_exact = all(part.methods[0] == "exact" for part in case.parts)
    layout = case.processor.layout
    if not (
        critical_level and is_exact and (layout.random_pairing or layout.qubits <= _MOST_QUBITS)
    ):
        return replace(case, levels=[case.levels[k] for k in spread(len(case.levels), _LEVELS)])
    # Rounded, since the last digits vary between machines and would change the units' ids.
    spacing = float(f"{_CRITICAL_LEVELS * critical_level / _LEVELS:.2g}")
    levels = [rounded_level(spacing * k) for k in range(_LEVELS)]
    step = math.ceil(case.depths[-1] / _MOST_DEPTHS)
    return replace(
        case,
        levels=[level for level in levels if level < case.ramp.highest_level],
        depths=[*range(step, case.depths[-1] + 1, step)],
    )


def map_of(case: Case, results: Results) -> NoiseDepthMap | None:
    """Return the finished levels of a `mapped_case`, if there are several."""
    columns = dict(case.finished(results))
    if len(columns) < 2:
        return None
    return NoiseDepthMap(
        errors_per_cycle=[*map(case.ramp.error_per_cycle, columns)],
        depths=[*case.depths],
        ln_xeb=[
            [None if point.doubt else point.ln_xeb.value for point in row]
            for row in zip(*columns.values(), strict=True)
        ],
        ln_digital_fidelity=[
            [case.at_level(level).ln_digital_fidelity(depth) for level in columns]
            for depth in case.depths
        ],
    )


def map_figure(entry: PhaseEntry, found: NoiseDepthMap) -> Figure:
    """Return the heat map."""
    errors, depths = found["errors_per_cycle"], found["depths"]
    values = [
        [
            None if xeb is None else (digital - xeb) / math.log(10)
            for xeb, digital in zip(*rows, strict=True)
        ]
        for rows in zip(found["ln_xeb"], found["ln_digital_fidelity"], strict=True)
    ]
    known = [value for row in values for value in row if value is not None] or [0]
    limits = max(min(known), _LEAST_SHOWN), max(*known, 0)
    heat = Heat("log₁₀(Fᵈ / XEB)", errors, depths, values, limits=limits)
    lines = [_dynamical_transition(found)]
    if entry.status == "crossing":
        name = f"Noise-induced transition, K = {entry.critical_value.text()}"
        lines.insert(0, Curve(name, [entry.critical] * 2, [depths[0], depths[-1]], 1))
    caption = (
        f"{entry.label}: the order parameter over noise and depth. XEB measures the fidelity where "
        "it is yellow. In weak noise it tends to a constant with depth, and in strong noise to "
        "zero. Below the dynamical transition XEB is over 1 and grows with the number of qubits."
    )
    panel = Panel(ERROR_PER_CYCLE, "Cycles, d", [line for line in lines if line.x], heat=heat)
    return Figure("noise-and-depth", caption, [panel])


def _dynamical_transition(found: NoiseDepthMap) -> Curve:
    """Sizes cross at ln XEB = 0, as it is about proportional to the number of qubits."""
    errors, depths = [], []
    for error, column in zip(
        found["errors_per_cycle"], zip(*found["ln_xeb"], strict=True), strict=True
    ):
        known = [(d, x) for d, x in zip(found["depths"], column, strict=True) if x is not None]
        for (start, high), (stop, low) in pairwise(known):
            # With no noise XEB only tends to 1.
            if error and high > 0 >= low:
                errors.append(error)
                depths.append(start + (stop - start) * high / (high - low))
                break
    return Curve("Dynamical transition, XEB = 1", errors, depths, 6, "dashed")
