"""A circuit as a simplified tensor network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.gates import Matrix
from qbrink.support.errors import InputError

# The annealer's bitsets take about half the square of this, in bytes, for each thread.
MOST_TENSORS = 60_000
_MOST_GATES = 500_000
# Rounding a gate that is further than this from a swap costs more fidelity than it saves work.
_LEAST_ROUNDED_FIDELITY = 0.98
_SWAP_ENTRIES = np.eye(4, dtype=bool)[[0, 2, 1, 3]]


@dataclass(frozen=True)
class Shape:
    """Which tensors share which indices. Each index has two values, and may be on many tensors.

    Attributes:
        inputs: The indices of each tensor.
        outputs: The index of each qubit's measured bit, or nothing if the bits are fixed.
        lines: Ways to put each index on a line through time, if they are known: that of its qubit,
            and that of its state, which swap-like gates move from qubit to qubit.
    """

    inputs: tuple[tuple[int, ...], ...]
    outputs: tuple[int, ...] = ()
    lines: tuple[tuple[int, ...], ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Network:
    """A shape and its tensors, at least two, in about the order of their gates."""

    shape: Shape
    arrays: tuple[Matrix, ...]


def network_of(circuit: Circuit, bits: Sequence[int] | None = None) -> Network:
    """Return the network for the amplitude of `bits`, or with open outputs. It omits the phase.

    A gate that is diagonal, or a swap times a diagonal gate, shares its indices with its
    neighbours. Every index stays the value of a qubit at some time, so slices are Feynman paths.
    The shape does not depend on `bits`.
    """
    import quimb.tensor as qtn

    if len(circuit.targets) > _MOST_GATES:
        raise InputError(f"a network takes at most {_MOST_GATES:,} gates. Use a shorter circuit.")
    wires = [*range(circuit.qubits)]
    gates = [*_tensors(circuit, wires)]
    tensors = [(array, [*map(str, indices)]) for array, indices in gates]
    network = qtn.TensorNetwork([qtn.Tensor(*each) for each in tensors])
    outputs = [*map(str, wires)]
    # Twice, as gates such as CX, RZ, CX are diagonal only together.
    for _ in range(2):
        network.diagonal_reduce_(output_inds=set(outputs)).rank_simplify_(output_inds=outputs)
    if bits is not None:
        network.isel_(dict(zip(outputs, map(int, bits), strict=True)))
        outputs = []
        network.rank_simplify_(output_inds=outputs)
    if network.num_tensors > MOST_TENSORS:
        raise InputError(
            f"the circuit's network has {network.num_tensors:,} tensors, and the search takes "
            f"{MOST_TENSORS:,}. Use a smaller circuit."
        )
    number = {name: place for place, name in enumerate(sorted(network.ind_map, key=int))}
    found = [(tuple(number[name] for name in each.inds), each.data) for each in network]
    found.sort(key=lambda each: max(each[0], default=0))
    # A lone tensor gets a partner, so that every network has a tree.
    found += [((), np.ones(()))] * (2 - len(found))
    lines = (tuple(line_of[int(name)] for name in number) for line_of in _lines(gates))
    shape = Shape(
        tuple(indices for indices, _ in found),
        tuple(number[name] for name in outputs),
        tuple(dict.fromkeys(lines)),
    )
    return Network(shape, tuple(np.asarray(array, dtype=complex) for _, array in found))


def _tensors(circuit: Circuit, wires: list[int]) -> Iterator[tuple[Matrix, list[int]]]:
    """Yield each array with its indices, and leave each qubit's last index in `wires`."""
    waiting: dict[int, Matrix] = {}
    fresh = iter(range(len(wires), 1 << 62))

    def applied(matrix: Matrix, *qubits: int) -> tuple[Matrix, list[int]]:
        before = [wires[qubit] for qubit in qubits]
        for qubit in qubits:
            wires[qubit] = next(fresh)
        return matrix.reshape((2, 2) * len(qubits)), [wires[qubit] for qubit in qubits] + before

    for wire in wires:
        yield np.array([1, 0j]), [wire]
    for (first, second), matrix in zip(circuit.targets.tolist(), circuit.matrices, strict=True):
        if second < 0:
            waiting[first] = matrix[:2, :2] @ waiting.get(first, np.eye(2))
            continue
        yield from (applied(waiting.pop(q), q) for q in (first, second) if q in waiting)
        yield applied(matrix, first, second)
    yield from (applied(matrix, qubit) for qubit, matrix in waiting.items())


def _lines(gates: Sequence[tuple[Matrix, list[int]]]) -> tuple[dict[int, int], dict[int, int]]:
    """Return the qubit of each index, and the qubit on which its state began."""
    fixed: dict[int, int] = {}
    moving: dict[int, int] = {}
    for array, indices in gates:
        if len(indices) == 1:
            fixed[indices[0]] = moving[indices[0]] = indices[0]
            continue
        after, before = indices[: len(indices) // 2], indices[len(indices) // 2 :]
        is_swap = len(before) == 2 and np.square(np.abs(array.reshape(4, 4)[1, 2])) > 1 / 2
        fixed.update(zip(after, map(fixed.__getitem__, before), strict=True))
        moving.update(zip(after, map(moving.__getitem__, before[:: 1 - 2 * is_swap]), strict=True))
    return fixed, moving


def with_rounded_swaps(circuit: Circuit) -> tuple[Circuit, float]:
    """Turn each gate that is nearly a swap times a diagonal gate into one, as fSim at pi/2 is.

    Also returns the fidelity that this leaves, if the circuit scrambles between the gates.
    """
    on_swap = circuit.matrices[:, _SWAP_ENTRIES]
    fidelities = np.abs(on_swap).mean(axis=1) ** 2
    is_near = (fidelities > _LEAST_ROUNDED_FIDELITY) & (circuit.targets[:, 1] >= 0)
    is_near &= np.abs(circuit.matrices[:, ~_SWAP_ENTRIES]).max(axis=1, initial=0) > 1e-12
    matrices = circuit.matrices.copy()
    matrices[is_near] = np.exp(1j * np.angle(matrices[is_near])) * _SWAP_ENTRIES
    return replace(circuit, matrices=matrices), float(fidelities[is_near].prod())
