"""Circuits in Quantinuum's style: U1q and RZZ, a new random graph each, and no barriers."""

import cmath
import math

import numpy as np
import stim
from scipy.stats import unitary_group

_PAULIS = [np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]
_RZZ = np.diag(np.exp(-0.25j * math.pi * np.array([1, -1, -1, 1])))
_PAIRS = {(p, q): np.kron(_PAULIS[p], _PAULIS[q]) for p in range(4) for q in range(4)}
_ONE_QUBIT_CLIFFORDS = ("I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX")
_INVERSES = {"S": "S_DAG", "SQRT_X": "SQRT_X_DAG", "C_XYZ": "C_ZYX", "C_ZYX": "C_XYZ"}


def random_graph(qubits, cycles, rng):
    return [rng.permutation(qubits).reshape(-1, 2).tolist() for _ in range(cycles)]


def _haar(qubits, rng):
    return [*unitary_group.rvs(2, size=qubits, random_state=rng)]


def _qasm(singles, graph):
    qubits = len(singles[0])
    lines = [f'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[{qubits}];\ncreg c[{qubits}];']
    for layer, pairs in zip(singles, [*graph, []], strict=True):
        for qubit, gate in enumerate(layer):
            stay, flip = gate[:, 0] / np.sqrt(np.linalg.det(gate) + 0j)
            tilt, turn = 2 * math.atan2(abs(flip), abs(stay)), -2 * cmath.phase(stay)
            axis = cmath.phase(flip) + math.pi / 2 - turn / 2
            lines.append(f"U1q({tilt / math.pi}*pi,{axis / math.pi}*pi) q[{qubit}];")
            lines.append(f"rz({turn / math.pi}*pi) q[{qubit}];")
        lines += [f"RZZ(0.5*pi) q[{a}],q[{b}];" for a, b in pairs]
    return "\n".join([*lines, *(f"measure q[{q}] -> c[{q}];" for q in range(qubits))]) + "\n"


def full_qasm(qubits, depth, rng):
    return _qasm([_haar(qubits, rng) for _ in range(depth + 1)], random_graph(qubits, depth, rng))


def mirror_qasm(qubits, depth, rng):
    """Return the text, the ideal outcome and the forward graph. The inverse of RZZ is RZZ too."""
    graph, outcome = random_graph(qubits, depth // 2, rng), rng.integers(2, size=qubits).tolist()
    forward = [_haar(qubits, rng) for _ in graph]
    singles = [*forward, qubits * [_PAULIS[0]], *([g.conj().T for g in x] for x in forward[::-1])]
    singles[-1] = [_PAULIS[bit] @ gate for bit, gate in zip(outcome, singles[-1], strict=True)]
    for cycle, pairs in enumerate(graph + graph[::-1]):
        wanted = _RZZ if cycle < len(graph) else _RZZ.conj()
        for pair in pairs:
            before = (*rng.integers(4, size=2),)
            needed = wanted @ (_RZZ @ _PAIRS[before]).conj().T
            after = max(_PAIRS, key=lambda key: abs(np.vdot(_PAIRS[key], needed)))
            for qubit, p, q in zip(pair, before, after, strict=True):
                singles[cycle][qubit] = _PAULIS[p] @ singles[cycle][qubit]
                singles[cycle + 1][qubit] = singles[cycle + 1][qubit] @ _PAULIS[q]
    return _qasm(singles, graph + graph[::-1]), outcome, graph


def mirror_flips(graph, gate_error, readout_error, shots, rng):
    """Return which bits come out wrong, from a mirror of random Clifford gates on the same graph.

    Those are a 2-design, so the mean survival is that with Haar-random gates.
    """
    qubits, forward, backward = 2 * len(graph[0]), [], []
    for pairs in graph:
        names, on = rng.choice(_ONE_QUBIT_CLIFFORDS, qubits), " ".join(map(str, np.ravel(pairs)))
        noise = f"DEPOLARIZE2({gate_error}) {on}"
        forward += [*(f"{name} {q}" for q, name in enumerate(names)), f"SQRT_ZZ {on}", noise]
        undone = (f"{_INVERSES.get(name, name)} {q}" for q, name in enumerate(names))
        backward = [f"SQRT_ZZ_DAG {on}", noise, *undone, *backward]
    ending = f"M({readout_error}) {' '.join(map(str, range(qubits)))}"
    program = stim.Circuit("\n".join([*forward, *backward, ending]))
    return program.compile_sampler(seed=int(rng.integers(1 << 62))).sample(shots)
