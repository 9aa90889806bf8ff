"""The Markov chains that two copies of a random circuit reduce to.

Averaging over one-qubit gates leaves, on each qubit, a mixture of P (x) P for Paulis P, with
equal weights inside a few classes. A site's state is its class. See App. D and Eqs. F39 to F47
of Morvan et al., "Phase transition in Random Circuit Sampling".
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from qbrink.circuits.gates import PAULIS, Gate, pauli_transfer
from qbrink.support.arrays import Floats
from qbrink.support.errors import InputError


@dataclass(frozen=True, eq=False)
class SiteChain:
    """The states of one site.

    Attributes:
        members: `members[state, pauli]` is 1 if that one of I, X, Y, Z is in the state's class.
        mixing: What a layer of one-qubit gates does to the states, as [out, in].
    """

    members: Floats
    mixing: Floats

    @property
    def states(self) -> int:
        """How many states a site has."""
        return len(self.members)

    @property
    def start(self) -> Floats:
        """The weights of |0><0| = (I + Z)/2, before any gate."""
        return np.asarray(self.members[:, 0] + self.members[:, 3])

    @property
    def visible(self) -> Floats:
        """The share of each state that is I or Z, which is all that a measurement sees."""
        return np.asarray(self.start / self.members.sum(axis=1))


CHAINS = {
    "haar": SiteChain(np.array([[1.0, 0, 0, 0], [0, 1, 1, 1]]), np.eye(2)),
    "discrete": SiteChain(
        np.array([[1.0, 0, 0, 0], [0, 0, 0, 1], [0, 1, 1, 0]]),
        np.array([[1, 0, 0], [0, 0, 0.5], [0, 1, 0.5]]),
    ),
}


@lru_cache(maxsize=1024)
def gate_matrix(gate: Gate, ensemble: str) -> Floats:
    """Return the chance that a gate takes a pair of sites from one state to another, as [out, in].

    >>> (9 * gate_matrix(Gate("iswap"), "haar")).round().astype(int).tolist()
    [[9, 0, 0, 0], [0, 0, 3, 2], [0, 3, 0, 2], [0, 6, 6, 5]]
    """
    unitary = gate.unitary
    if unitary is None:
        hops = np.pad(np.full((15, 15), 1 / 15), (1, 0))
        hops[0, 0] = 1
    else:
        transfer = pauli_transfer(unitary)
        # Exact zeros stay exact, or their rounding error would feed states that should be empty.
        hops = np.where(np.abs(transfer) < 1e-14, 0, transfer**2)
    classes = np.kron(CHAINS[ensemble].members, CHAINS[ensemble].members)
    matrix = np.asarray(classes @ hops @ classes.T / classes.sum(axis=1))
    if ensemble == "discrete" and unitary is not None and not _stays_discrete(transfer, matrix):
        raise InputError(
            f"the gate {gate.name!r} has no three-state chain under discrete one-qubit gates. "
            "Use cz, iswap, sycamore, haar or an fSim with theta 0 or pi/2, or one_qubit_gates = "
            '"haar", which works with any gate.'
        )
    return matrix


@cache
def _discrete_twirl() -> Floats:
    """Return the mean action of the discrete gates on two copies of a qubit, as [P, P', Q, Q']."""
    twirl = np.zeros((4, 4, 4, 4))
    for angle in np.arange(8) * np.pi / 4:
        axis = np.cos(angle) * PAULIS[1] + np.sin(angle) * PAULIS[2]
        transfer = pauli_transfer((PAULIS[0] - 1j * axis) / np.sqrt(2))
        twirl += np.einsum("pq,rs->prqs", transfer, transfer) / 8
    return twirl


def _stays_discrete(transfer: Floats, matrix: Floats) -> bool:
    """Tell whether the next one-qubit gates erase all of the gate's output that the chain drops.

    Unlike Haar gates, the discrete ones let some terms P (x) P' with P != P' survive.
    """
    classes = np.kron(CHAINS["discrete"].members, CHAINS["discrete"].members)
    mixtures = classes / classes.sum(axis=1, keepdims=True)
    exact = np.einsum("pq,rq,sq->spr", transfer, transfer, mixtures)
    kept = np.einsum("ts,tp,pr->spr", matrix, mixtures, np.eye(16))
    dropped, twirl = (exact - kept).reshape(9, 4, 4, 4, 4), _discrete_twirl()
    left = np.einsum("ikac,jlbd,sabcd->sijkl", twirl, twirl, dropped, optimize=True)
    return bool(np.abs(left).max() < 1e-9)
