"""Amazon Braket's OpenQASM 3, which includes no file of gates and puts some gates in pragmas."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator

from qbrink.circuits.gates import Matrix
from qbrink.formats.circuits.builder import PlacedError, not_unitary

Unitaries = dict[str, Callable[[Any], Matrix]]

# Each definition has Braket's own global phase, which shows once a gate is controlled.
_DEFINITIONS = {
    "i": "a { id a; }",
    "si": "a { sdg a; }",
    "ti": "a { tdg a; }",
    "v": "a { sx a; }",
    "vi": "a { inv @ sx a; }",
    "phaseshift": "(w) a { p(w) a; }",
    "prx": "(w, f) a { rz(-f) a; rx(w) a; rz(f) a; }",
    "gpi": "(f) a { rz(-f) a; x a; rz(f) a; }",
    "gpi2": "(f) a { rz(-f) a; rx(pi / 2) a; rz(f) a; }",
    "ccnot": "a, b, c { ccx a, b, c; }",
}
_XX = "h a; h b; cx a, b; rz(w) b; cx a, b; h a; h b;"
_YY = f"s a; s b; {_XX} sdg a; sdg b;"
_PAIR_DEFINITIONS = {
    "cv": "a, b { h b; cp(pi / 2) a, b; h b; }",
    "iswap": "a, b { swap a, b; s a; s b; cz a, b; }",
    "pswap": "(w) a, b { swap a, b; p(w) a; p(w) b; cp(-2 * w) a, b; }",
    "ecr": "a, b { h b; cx a, b; rz(pi / 2) b; cx a, b; h b; x a; }",
    "cphaseshift": "(w) a, b { cp(w) a, b; }",
    "cphaseshift00": "(w) a, b { x a; x b; cp(w) a, b; x a; x b; }",
    "cphaseshift01": "(w) a, b { x a; cp(w) a, b; x a; }",
    "cphaseshift10": "(w) a, b { x b; cp(w) a, b; x b; }",
    "xx": f"(w) a, b {{ {_XX} }}",
    "yy": f"(w) a, b {{ {_YY} }}",
    "zz": "(w) a, b { cx a, b; rz(w) b; cx a, b; }",
    "xy": f"(w) a, b {{ {(_XX + _YY).replace('(w)', '(-w / 2)')} }}",
    "ms": f"(f, g, w) a, b {{ rz(-f) a; rz(-g) b; {_XX} rz(f) a; rz(g) b; }}",
}
_PRAGMA = re.compile(r"^[ \t]*#?pragma[ \t]+braket[ \t]+(\w+)(.*)", re.MULTILINE)
_CALLED = re.compile(r"(?:^|[;{}@])\s*+(\w++)(?!\s*+[\[=])")
_OTHER_BASIS = re.compile(r"\b(?:[xyh]|hermitian)\s*\(|\b[xyh]\s+all\b")
_UNITARY = re.compile(r"\s*\((.*)\)([^()]*)")
_VERSION = re.compile(r"(?:\s*OPENQASM[^;]*;)?")


def without_pragmas(text: str) -> tuple[str, dict[str, Matrix]]:
    """Return the text with a named gate for each unitary in a pragma, and their matrices."""
    matrices: dict[str, Matrix] = {}

    def translated(pragma: re.Match[str]) -> str:
        kind, rest = pragma.groups()
        if kind == "verbatim" or (kind == "result" and not _OTHER_BASIS.search(rest)):
            return ""
        if kind == "unitary" and (parts := _UNITARY.fullmatch(rest)):
            matrix = _matrix(parts[1], qubits := parts[2].count(",") + 1)
            if matrix is not None:
                matrices[name := f"pragma_unitary_{len(matrices)}"] = _reversed(matrix, qubits)
                return f"{name} {parts[2].rstrip('; ')};"
        line = text.count("\n", 0, pragma.start()) + 1
        if kind == "unitary":
            raise PlacedError("this pragma does not give a unitary matrix for its qubits", line)
        if kind == "result":
            raise PlacedError(
                "this result is measured in another basis than Z. Write the rotation as gates.",
                line,
            )
        raise not_unitary(f"Braket's {kind} pragma is no gate", line)

    return _PRAGMA.sub(translated, text), matrices


def _matrix(written: str, qubits: int) -> Matrix | None:
    entries = re.sub(r"[\[\]\s]", "", written).replace("im", "j").split(",")
    try:
        matrix = np.array([*map(complex, entries)]).reshape(1 << qubits, 1 << qubits)
    except ValueError:
        return None
    return matrix if np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)), atol=1e-6) else None


def _reversed(matrix: Matrix, qubits: int) -> Matrix:
    order = np.arange(len(matrix)).reshape([2] * qubits).T.ravel()
    return np.asarray(matrix[np.ix_(order, order)])


def with_braket_gates(text: str, matrices: dict[str, Matrix]) -> tuple[str, Unitaries]:
    """Return the text with the gates that it uses defined, and those to be taken as one matrix.

    A text that includes a file or defines gates is not Braket's, and needs no help.
    """
    definitions = {
        name: f"{', '.join(f'a{n}' for n in range(len(matrix).bit_length() - 1))} {{ }}"
        for name, matrix in matrices.items()
    }
    unitaries: Unitaries = {name: _constant(matrix) for name, matrix in matrices.items()}
    include = ""
    if not re.search(r"\b(?:include|gate)\b", text):
        text, include = re.sub(r"\bcnot\b", "cx", text), 'include "stdgates.inc";'
        called = set(_CALLED.findall(text))
        definitions |= {n: d for n, d in (_DEFINITIONS | _PAIR_DEFINITIONS).items() if n in called}
        unitaries |= dict.fromkeys(_PAIR_DEFINITIONS, lambda gate: Operator(gate).data)
    # All on the first line, so that the others keep their numbers.
    added = include + "".join(f" gate {name} {body}" for name, body in definitions.items())
    return _VERSION.sub(lambda version: version[0] + added, text, count=1), unitaries


def _constant(matrix: Matrix) -> Callable[[Any], Matrix]:
    return lambda _: matrix
