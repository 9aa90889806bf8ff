"""Turn a noisy random circuit into matrix product operators along `site_order`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from qbrink.averages.chains import CHAINS
from qbrink.averages.mps.algebra import Operator
from qbrink.averages.mps.cost import WIDEST_OPERATOR
from qbrink.averages.ordering import site_order
from qbrink.averages.segments import noisy_layers
from qbrink.circuits.noise import PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats

# Layers of idle or distant gates could merge without end, and their decay would underflow.
_MOST_MERGED = 4


@dataclass(frozen=True, eq=False)
class OperatorStep:
    """What one sweep applies: a part of a layer, or a few whole layers.

    Attributes:
        operator: The gates, with the noise and one-qubit gates that follow them.
        errors: Each site's share of -ln of the chance of no error.
        layers: How many layers were merged into it.
    """

    operator: Operator
    errors: Floats
    layers: int = 1


@dataclass(frozen=True, eq=False)
class _SplitGate:
    """A gate as the sum over k of `on_first[k]` (x) `on_last[k]`."""

    first: int
    last: int
    on_first: Floats
    on_last: Floats


def steps_of(
    processor: Processor, noise: PlacedNoise, depths: Sequence[int]
) -> tuple[list[OperatorStep], list[int]]:
    """Return the evolution to the last of the ascending `depths`, and the steps up to each."""
    layers = _layer_steps(processor, noise)
    merged = cache(_merged)
    steps: list[OperatorStep] = []
    ends: list[int] = []
    for start, end in zip([0, *depths], depths, strict=False):
        stretch: list[OperatorStep] = []
        for cycle in range(start, end):
            for step in layers[cycle % len(layers)]:
                if stretch and (both := merged(stretch[-1], step)):
                    stretch[-1] = both
                else:
                    stretch.append(step)
        steps += stretch
        ends.append(len(steps))
    return steps, ends


def _merged(earlier: OperatorStep, later: OperatorStep) -> OperatorStep | None:
    pairs = list(zip(later.operator, earlier.operator, strict=True))
    if earlier.layers == _MOST_MERGED or any(len(a) * len(b) > WIDEST_OPERATOR for a, b in pairs):
        return None
    operator = [_times(*pair) for pair in pairs]
    return OperatorStep(operator, earlier.errors + later.errors, earlier.layers + 1)


def _layer_steps(processor: Processor, noise: PlacedNoise) -> list[list[OperatorStep]]:
    chain, order = CHAINS[processor.one_qubit_gates], list(site_order(processor.layout))
    site_of, occupied = np.argsort(order), np.arange(chain.states) > 0
    layers = []
    for number, layer in enumerate(noisy_layers(processor, noise)):
        on_qubits, on_gates = noise.errors_in(number)
        gates = [
            _split(matrix.reshape((chain.states,) * 4), *site_of[pair])
            for pair, matrix in zip(layer.pairs, layer.matrices, strict=True)
        ]
        *early, last = (
            _operator(group, len(order), chain.states) for group in _groups(gates, len(order))
        )
        decay = np.where(occupied, layer.site_decay[order, None], 1)
        closing = (chain.mixing * decay[:, None])[:, None, :, :, None]
        errors = -np.log1p(-on_qubits).sum(axis=0)
        errors[layer.pairs] -= np.log1p(-on_gates)[:, None] / 2
        steps = [OperatorStep(operator, np.zeros(len(order))) for operator in early]
        layers.append([*steps, OperatorStep(list(map(_times, closing, last)), errors[order])])
    return layers


def _split(gate: Floats, site: int, other_site: int) -> _SplitGate:
    """Split a gate into its blocks, and join those that are multiples of each other.

    An SVD would turn zeros into rounding errors, through which occupied sites could empty.
    """
    blocks = gate.transpose((0, 2, 1, 3) if site < other_site else (1, 3, 0, 2))
    on_first: list[Floats] = []
    on_last: list[Floats] = []
    for entry in map(tuple, np.argwhere(blocks.any(axis=(2, 3)))):
        size = np.abs(blocks[entry]).sum()
        block = blocks[entry] / size
        same = [k for k, known in enumerate(on_last) if (abs(block - known) <= 4e-15 * known).all()]
        if not same:
            on_first.append(np.zeros_like(block))
            on_last.append(block)
        on_first[same[0] if same else -1][entry] = size
    first, last = sorted((site, other_site))
    return _SplitGate(first, last, np.array(on_first), np.array(on_last))


def _groups(gates: Sequence[_SplitGate], sites: int) -> list[list[_SplitGate]]:
    """Deal a layer's gates into a few groups, each of which makes a narrow operator."""
    groups: list[list[_SplitGate]] = [[]]
    bonds = [np.ones(sites, dtype=int)]
    for gate in sorted(gates, key=lambda gate: gate.first):
        cuts, terms = slice(gate.first, gate.last), len(gate.on_first)
        fitting = [k for k, bond in enumerate(bonds) if bond[cuts].max() * terms <= WIDEST_OPERATOR]
        if not fitting:
            groups.append([])
            bonds.append(np.ones(sites, dtype=int))
        chosen = fitting[0] if fitting else -1
        groups[chosen].append(gate)
        bonds[chosen][cuts] *= terms
    return groups


def _operator(gates: Sequence[_SplitGate], sites: int, states: int) -> list[Floats]:
    operator = [np.eye(states).reshape(1, states, states, 1)] * sites
    for gate in gates:
        passing = np.einsum("ab,oi->aoib", np.eye(len(gate.on_first)), np.eye(states))
        between = [passing] * (gate.last - gate.first - 1)
        tensors = [gate.on_first.transpose(1, 2, 0)[None], *between, gate.on_last[..., None]]
        for site, tensor in enumerate(tensors, gate.first):
            operator[site] = _times(tensor, operator[site])
    return operator


def _times(later: Floats, earlier: Floats) -> Floats:
    product = np.einsum("aomb,cmid->acoibd", later, earlier)
    return np.asarray(product.reshape(len(later) * len(earlier), *later.shape[1:3], -1))
