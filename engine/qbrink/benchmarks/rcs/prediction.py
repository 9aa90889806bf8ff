"""What an error model predicts for the circuits of a recipe."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qbrink.benchmarks.rcs.error_model import STATE, ErrorModel
from qbrink.benchmarks.rcs.instances import layers_for
from qbrink.benchmarks.rcs.recipe import CLIFFORD, MIRROR, Group, Instance, Recipe
from qbrink.benchmarks.rcs.scoring import clifford_shape
from qbrink.benchmarks.rcs.shapes import Shape, as_cycles
from qbrink.circuits.connectivity import joined_sets
from qbrink.support.errors import InputError
from qbrink.xeb.pairing import QUICK_QUBITS


@dataclass(frozen=True)
class Expectation:
    """The means for one group of circuits. One that cannot be computed quickly is None.

    Attributes:
        group: The circuits.
        raw: Their raw score.
        fidelity: That of the full circuit of their depth, readout included.
        digital_fidelity: That circuit's chance of no error.
    """

    group: Group
    raw: float | None
    fidelity: float | None
    digital_fidelity: float


def expectations(recipe: Recipe, model: ErrorModel) -> list[Expectation]:
    """Return one for each group."""
    layout, own = recipe.processor.layout, np.ones(2)
    fulls = [Shape(STATE, as_cycles(map(layout.layer, range(g.depth)))) for g in recipe.groups]
    shapes = {each.name: shape for each in recipe.instances() if (shape := _shape(recipe, each))}
    distinct = [*dict.fromkeys([*fulls, *shapes.values()])]
    scores = dict(zip(distinct, np.exp(model.ln_scores(distinct, own)).tolist(), strict=True))

    def mean(some: list[Shape | None]) -> float | None:
        value = sum(scores[shape] if shape else math.nan for shape in some) / len(some)
        return None if math.isnan(value) else value

    return [
        Expectation(
            group,
            raw=mean([shapes.get(Instance(group, n).name) for n in range(group.circuits)]),
            fidelity=mean([full]),
            digital_fidelity=math.exp(-model.exponents(full) @ own),
        )
        for group, full in zip(recipe.groups, fulls, strict=True)
    ]


def _shape(recipe: Recipe, instance: Instance) -> Shape | None:
    kind, cycles = instance.group.kind, as_cycles(recipe.pairs_of(instance))
    if kind == CLIFFORD:
        with suppress(InputError):
            if found := clifford_shape(layers_for(recipe, instance)):
                return found[0]
        return None
    if kind == MIRROR:
        return Shape(kind, cycles)
    joined = joined_sets(recipe.qubits, (pair for cycle in cycles for pair in cycle))
    pieces = tuple((*piece,) for piece in joined if len(piece) > 1)
    is_quick = pieces and max(map(len, pieces)) <= QUICK_QUBITS
    return Shape(kind, cycles, pieces) if is_quick else None
