"""Independent walkers of population dynamics, with no guidance and no resampling."""

import numba
import numpy as np

from qbrink.kernels.compiling import inner
from qbrink.support.arrays import Floats, Integers


@numba.njit(cache=True, nogil=True)
def walk(
    start: Floats,
    mixing: Floats,
    ends: Integers,
    pairs: Integers,
    hops: Floats,
    pair_decays: Floats,
    site_decays: Floats,
    shuffles: bool,
    walkers: int,
    rng: np.random.Generator,
) -> Floats:
    """Return each walker's product of decays after each layer, as [layer, walker].

    `start` is [state], `mixing` [in, out] and `hops` [gate, in, out], each cumulative along its
    last axis. A layer's gates stop at its entry of `ends`. Row 0 of `site_decays` acts before the
    first layer. Decays never steer a walker, so one seed gives the same paths at every noise.
    """
    qubits, states = site_decays.shape[1], len(start)
    weights, sites = np.empty((len(ends), walkers)), np.empty(qubits, np.int64)
    for walker in range(walkers):
        weight = 1.0
        for qubit in range(qubits):
            sites[qubit] = _drawn(start, rng.random())
            weight *= site_decays[0, qubit] if sites[qubit] else 1.0
        for layer in range(len(ends)):
            for qubit in range(qubits if states > 2 else 0):
                sites[qubit] = _drawn(mixing[sites[qubit]], rng.random())
            for qubit in range(qubits if shuffles else 0):
                other = int(rng.random() * (qubit + 1))
                sites[qubit], sites[other] = sites[other], sites[qubit]
            for gate in range(ends[layer - 1] if layer else 0, ends[layer]):
                a, b = pairs[gate, 0], pairs[gate, 1]
                if sites[a] + sites[b] > 0:
                    after = _drawn(hops[gate, sites[a] * states + sites[b]], rng.random())
                    sites[a], sites[b] = after // states, after % states
                    weight *= pair_decays[gate]
            for qubit in range(qubits):
                weight *= site_decays[layer + 1, qubit] if sites[qubit] else 1.0
            weights[layer, walker] = weight
    return weights


@inner
def _drawn(cumulative: Floats, uniform: float) -> int:
    outcome = 0
    for place in range(len(cumulative) - 1):
        outcome += uniform >= cumulative[place]
    return outcome
