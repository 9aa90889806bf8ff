"""Turning a two-qubit gate round, for a coupler that runs it in only one direction."""

import math
from typing import Any

from qiskit.circuit.library import HGate, RYGate

# The gates on the first and the second qubit that go before the turned gate. H follows on both.
BEFORE_TURNING = {"cx": (HGate(), HGate()), "ecr": (RYGate(-math.pi / 2), RYGate(math.pi / 2))}


def in_native_directions(circuit: Any, target: Any) -> Any:
    """Return the same unitary, with each CX and ECR in a direction that the target has.

    The one-qubit gates that this adds wait past any barrier. There they merge with the next cycle's
    own, where Qiskit would leave them before it as pulses of their own.
    """
    turned, owed = circuit.copy_empty_like(), set[Any]()
    for item in circuit.data:
        if item.name != "barrier":
            for qubit in (qubit for qubit in item.qubits if qubit in owed):
                turned.h(qubit)
            owed.difference_update(item.qubits)
        if item.name in BEFORE_TURNING and _runs_only_backwards(item, circuit, target):
            for gate, qubit in zip(BEFORE_TURNING[item.name], item.qubits, strict=True):
                turned.append(gate, [qubit])
            item = item.replace(qubits=item.qubits[::-1])
            owed.update(item.qubits)
        turned.append(item)
    for qubit in (qubit for qubit in circuit.qubits if qubit in owed):
        turned.h(qubit)
    return turned


def _runs_only_backwards(item: Any, circuit: Any, target: Any) -> bool:
    pair = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
    forwards, backwards = (target.instruction_supported(item.name, on) for on in (pair, pair[::-1]))
    return bool(backwards and not forwards)
