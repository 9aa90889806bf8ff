"""The transfer operator on the basis states that matter, which it selects as it goes.

This is selected configuration interaction, applied to a transfer operator. Power iteration gives
each state's largest amplitude. States below a threshold are dropped, and missing neighbours that
would be above it are added.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qbrink.averages.spectral.modes import Cycle, Operator
from qbrink.averages.spectral.transfer import Transfer, TransferLayer
from qbrink.circuits.ramp import Ramp
from qbrink.kernels.spectral import basis, sparse
from qbrink.kernels.spectral.basis import Places
from qbrink.kernels.spectral.states import (
    Words,
    hash_words,
    packed,
    weight_on_sites,
)
from qbrink.support.arrays import Floats, Integers

_REMOVED = 2
_CYCLES_PER_SELECTION = 16
# The seeds are fed in at every selection, at this share of the norm, so that none is forgotten.
_SEED_SHARE = 0.3
# A state is dropped only well below the threshold that admits it, or it would come and go.
_KEPT_SHARE = 0.3
_NO_PEAKS = np.empty(0, np.float32)


class SparseOperator(Operator):
    """The operator projected onto a basis that grows with `select`.

    It begins with seeds: each single qubit, and each of some distinct larger `regions`, scrambled.

    Attributes:
        vector: The power iteration's, which is near the slowest modes.
    """

    def __init__(self, transfer: Transfer, ramp: Ramp, regions: Iterable[Iterable[int]]) -> None:
        self._transfer, self._ramp = transfer, ramp
        pairs, numbers = np.unique(np.concatenate(transfer.sites), axis=0, return_inverse=True)
        self._places = _places(pairs, transfer)
        self._layer_places = np.split(numbers, np.cumsum([*map(len, transfer.sites)])[:-1])
        singles = [
            {q: digit} for q in range(transfer.qubits) for digit in range(1, transfer.states)
        ]
        # The two states that are removed stay in the basis, so that nothing stands in for them.
        scrambled = ((), range(transfer.qubits), *regions)
        states = [*(dict.fromkeys(region, 1) for region in scrambled), *singles]
        self._seeds = len(states)
        # Uneven, so that no mode is missed for a symmetry.
        feed = np.random.default_rng(0).uniform(0.5, 1, self._seeds - _REMOVED)
        self._feed = _SEED_SHARE * feed / np.linalg.norm(feed)
        self.vector = np.zeros(len(states))
        self._use(*packed(states, self._places.words))

    def _use(self, keys: Words, hashes: Words) -> None:
        self._keys, self._hashes, self.size = keys, hashes, len(keys)
        touched = basis.count_touched(keys, self._places)
        self._groups = basis.groups_of(keys, hashes, self._places, touched)

    @property
    def entries(self) -> int:
        """The sum over states of the gates that act on each, which sets the time and the memory."""
        return len(self._groups.members)

    def cycles(self, level: float) -> Sequence[Cycle]:
        """Return the cycles of one period at a level of noise."""
        return self._cycles(self._transfer.layers(self._ramp.at(level)), _NO_PEAKS)

    def _cycles(self, layers: list[TransferLayer], peaks: NDArray[np.float32]) -> list[Cycle]:
        groups, projections = self._groups, _projections(self._transfer.states)

        def cycle_of(places: Integers, layer: TransferLayer) -> Cycle:
            entries = sparse.reduced_matrices(groups, places, layer.matrices, projections)

            def apply(vector: Floats) -> Floats:
                sparse.apply_layer(vector, groups, places, entries, peaks)
                vector[:_REMOVED] = 0
                return vector

            return apply

        return [*map(cycle_of, self._layer_places, layers)]

    def weight_on_qubits(self, weights: Floats) -> Floats:
        """Return for each qubit the total weight of the states in which it is not empty."""
        return np.asarray(weight_on_sites(self._keys, weights, self._transfer.qubits))

    def fed_vector(self) -> Floats:
        """Return `vector` with some of every seed."""
        vector = self.vector.copy()
        on_seeds = vector[_REMOVED : self._seeds]
        on_seeds += np.copysign(self._feed, on_seeds)
        return vector

    def select(self, level: float, threshold: float, most_states: int) -> None:
        """Choose the basis anew, by the amplitudes in some cycles at a level of noise."""
        layers = self._transfer.layers(self._ramp.at(level))
        peaks, vector = np.zeros(self.entries, np.float32), self.fed_vector()
        for cycle in self._cycles(layers, peaks) * math.ceil(_CYCLES_PER_SELECTION / len(layers)):
            vector /= np.linalg.norm(cycle(vector)) or 1
        couplings = np.zeros((len(self._places.sites), *layers[0].matrices.shape[1:]))
        for places, layer in zip(self._layer_places, layers, strict=True):
            couplings[places] = np.maximum(couplings[places], np.abs(layer.matrices))
        largest = sparse.largest_by_state(self._groups.members, peaks, self.size)
        largest[: self._seeds] = math.inf
        room = (0, max(0, most_states - self.size))
        keys, hashes = np.pad(self._keys, (room, (0, 0))), np.pad(self._hashes, room)
        count = basis.add_neighbours(
            keys, hashes, self.size, self._places, self._groups, peaks, couplings, threshold
        )
        kept = np.flatnonzero(largest > _KEPT_SHARE * threshold)
        self.vector = np.pad(vector[kept], (0, count - self.size))
        kept = np.concatenate([kept, np.arange(self.size, count)])
        del peaks, self._groups
        self._use(keys[kept], hashes[kept])


def _places(pairs: Integers, transfer: Transfer) -> Places:
    ends = pairs.ravel()
    return Places(
        sites=pairs,
        touching=np.argsort(ends, kind="stable") // 2,
        touching_starts=np.append(0, np.cumsum(np.bincount(ends, minlength=transfer.qubits + 1))),
        words=hash_words(transfer.qubits),
        states=transfer.states,
    )


@cache
def _projections(states: int) -> Floats:
    """Return for each mask of a pair's states the orthogonal projection onto their span.

    I and S overlap by 1/2, so a state that is left out is partly made up by its neighbours. A lone
    gate across a domain wall then has its exact weight, and so has an error deep inside a scrambled
    region.
    """
    on_site = np.eye(states)
    on_site[0, 1] = on_site[1, 0] = 1 / 2
    gram, size = np.kron(on_site, on_site), states**2
    projections = np.zeros((1 << size, size, size))
    for mask in range(1, 1 << size):
        kept = [code for code in range(size) if mask >> code & 1]
        projections[mask, kept] = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept])
    return projections
