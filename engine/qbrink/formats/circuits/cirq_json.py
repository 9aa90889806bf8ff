"""A circuit as `cirq.to_json` saves it.

Cirq's reader builds whichever of its classes a file names, and some of those evaluate text as
Python. So it is given only the classes below, and formulas are worked out here, as numbers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cirq

from qbrink.circuits.circuit import MOST_GATES, Circuit
from qbrink.formats.circuits.from_cirq import read_cirq
from qbrink.formats.circuits.options import ReadOptions
from qbrink.support.errors import InputError, located

_CLASSES = frozenset(
    """
    Circuit FrozenCircuit ControlledOperation SingleQubitPauliStringGateOperation
    GridQubit LineQubit NamedQubit GridQid LineQid NamedQid MeasurementKey ParamResolver Duration
    MeasurementGate ResetChannel WaitGate IdentityGate GlobalPhaseGate MatrixGate ControlledGate
    ProductOfSums SumOfProducts ParallelGate _PauliX _PauliY _PauliZ XPowGate YPowGate ZPowGate
    HPowGate Rx Ry Rz PhasedXPowGate PhasedXZGate SingleQubitCliffordGate CliffordTableau
    CXPowGate CNotPowGate CYPowGate CZPowGate SwapPowGate ISwapPowGate PhasedISwapPowGate FSimGate
    PhasedFSimGate XXPowGate YYPowGate ZZPowGate MSGate TwoQubitDiagonalGate CCXPowGate
    CCNotPowGate CCZPowGate CSwapGate complex
    """.split()  # noqa: SIM905
)


@dataclass(frozen=True)
class _Unread:
    """Stands for any other object. A tag may be one, but an operation may not."""

    name: str


def _operation(gate: Any, qubits: Any) -> Any:
    return _required(gate).on(*map(_required, qubits))


def _required(part: Any) -> Any:
    if isinstance(part, _Unread):
        raise InputError(
            f"Cirq's {part.name} is not read from JSON. Take noise and conditions out of the "
            "circuit, and decompose other gates or save the circuit with cirq.qasm."
        )
    return part


def _subcircuit(**fields: Any) -> Any:
    if abs(fields.get("repetitions", 1)) > MOST_GATES:
        raise InputError(f"the circuit has over {MOST_GATES:,} gates")
    # Its symbols are numbers by now, so the subcircuit's own values for them would be lost.
    if fields.get("param_resolver") or fields.get("repeat_until"):
        _required(_Unread("subcircuit with parameters or conditions of its own"))
    return cirq.CircuitOperation._from_json_dict_(**fields)


def _builders(options: ReadOptions) -> dict[str, Callable[..., Any]]:
    return {
        "GateOperation": _operation,
        "Moment": lambda operations, **_: cirq.Moment(map(_required, operations)),
        "TaggedOperation": lambda sub_operation, **_: sub_operation,
        "CircuitOperation": _subcircuit,
        # The one gate of Google's hardware that is not in Cirq's core package.
        "SycamoreGate": lambda: cirq.FSimGate(math.pi / 2, math.pi / 6),
        "sympy.Symbol": lambda name: options.value_of(name),
        "sympy.Add": lambda args: math.fsum(args),
        "sympy.Mul": lambda args: math.prod(map(float, args)),
        "sympy.Pow": lambda args: math.pow(*args),
        "sympy.Float": lambda approx: float(approx),
        "sympy.Integer": lambda i: float(i),
        "sympy.Rational": lambda p, q: float(p) / float(q),
        "sympy.pi": lambda: math.pi,
        "sympy.E": lambda: math.e,
    }


def read_cirq_json(text: str, options: ReadOptions) -> list[Circuit]:
    """Return the circuit in Cirq's JSON, or all those of a list."""
    builders = _builders(options)

    def resolver(name: str) -> Any:
        if name in _CLASSES:
            return None
        return builders.get(name) or (lambda **_: _Unread(name))

    try:
        loaded = cirq.read_json(json_text=text, resolvers=[resolver, *cirq.DEFAULT_RESOLVERS])
        if not isinstance(loaded, list):
            return [_read(loaded, options)]
        circuits = []
        for number, each in enumerate(loaded, 1):
            with located(f"circuit {number}"):
                circuits.append(_read(each, options))
        return circuits
    except InputError:
        raise
    except Exception as error:  # Cirq's classes raise errors of many kinds.
        raise InputError(f"Cirq cannot read this JSON as a circuit: {error!s:.200}") from None


def _read(loaded: Any, options: ReadOptions) -> Circuit:
    if isinstance(loaded, _Unread):
        raise InputError(
            f"this is Cirq's {loaded.name}, not a circuit. Give each circuit, then its samples."
        )
    return read_cirq(loaded, options)
