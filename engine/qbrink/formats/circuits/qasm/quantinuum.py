"""The gates of Quantinuum's `hqslib1.inc` and `hqslib1_dev.inc` that Qiskit's library lacks."""

import math
import re
from functools import partial

import numpy as np
from qiskit import qasm2
from qiskit.circuit import Barrier, Delay
from qiskit.circuit.library import (
    CSdgGate,
    CSGate,
    RGate,
    RXXGate,
    RYYGate,
    RZZGate,
    SXdgGate,
    UnitaryGate,
)

from qbrink.support.errors import InputError

_INCLUDE = re.compile(r'"hqslib1(?:_dev)?\.inc"')
# Qiskit refuses names with capitals.
_CAPITALISED = re.compile(r"\b(?:U1q|RZZ|Rz|ZZ|Rxxyyzz(?:_zphase)?)\b")
_MOST_GROUPED = 20


def _rxxyyzz(alpha: float, beta: float, gamma: float, *z_angles: float) -> UnitaryGate:
    if any(z_angles):
        raise InputError(
            "hqslib1.inc does not say whether the Z rotations of Rxxyyzz_zphase come first or "
            "last. Write it as Rxxyyzz and two rz."
        )
    turns = [np.asarray(gate) for gate in (RXXGate(alpha), RYYGate(beta), RZZGate(gamma))]
    return UnitaryGate(np.linalg.multi_dot(turns), check_input=False)


_builtin = partial(qasm2.CustomInstruction, builtin=True)
_GATES = (
    _builtin("u1q", 2, 1, RGate),
    _builtin("zz", 0, 2, partial(RZZGate, math.pi / 2)),
    _builtin("rxxyyzz", 3, 2, _rxxyyzz),
    _builtin("rxxyyzz_zphase", 5, 2, _rxxyyzz),
    _builtin("cs", 0, 2, CSGate),
    _builtin("csdg", 0, 2, CSdgGate),
    # This library's is the other square root of X than Qiskit's.
    _builtin("c3sqrtx", 0, 4, lambda: SXdgGate().control(3, annotated=False)),
    _builtin("sleep", 1, 1, lambda _: Delay(0)),
    # These only tell Quantinuum's compiler how to schedule.
    *(
        _builtin(f"{name}{qubits}", 0, qubits, partial(Barrier, qubits))
        for name in ("order", "group")
        for qubits in range(2, _MOST_GROUPED + 1)
    ),
)


def translate_quantinuum(text: str) -> tuple[str, tuple[qasm2.CustomInstruction, ...]]:
    """Return text that Qiskit can parse, and the further gates that it needs for that."""
    if not _INCLUDE.search(text):
        return text, ()
    text = _CAPITALISED.sub(lambda name: name[0].lower(), _INCLUDE.sub('"qelib1.inc"', text))
    words = set(re.findall(r"\w+", text)) - set(re.findall(r"\b[cq]reg\s+(\w+)", text))
    return text, tuple(gate for gate in _GATES if gate.name in words)
