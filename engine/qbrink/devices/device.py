"""Some connected qubits of a device, which compile and run circuits."""

import json
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.samples import Samples
from qbrink.support.errors import InputError

NOTE = "qbrink"

# Above this, Qiskit's second level takes minutes for a quantum-volume circuit.
_MOST_QUBITS_OPTIMISED = 30


@dataclass(frozen=True, eq=False)
class Device(ABC):
    """Connected qubits of a backend, numbered from 0, which compile and run circuits.

    `load_device` makes a simulated one, and `ibm_device` a real one. Circuits are Qiskit's, and act
    on these qubits alone.

    Attributes:
        name: The name of the backend.
        physical_qubits: The backend's own number for each qubit. Where qbrink chose the qubits, the
            first has the lowest readout error.
        backend_qubits: The number of qubits of the whole backend.
        target: Qiskit's `Target`, which lists the native gates on these qubits and their errors.
    """

    name: str
    physical_qubits: tuple[int, ...]
    backend_qubits: int
    target: Any

    def __repr__(self) -> str:
        return f"Device({self.name!r}, physical_qubits={self.physical_qubits})"

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return len(self.physical_qubits)

    @cached_property
    def couplers(self) -> tuple[Pair, ...]:
        """The pairs that have a two-qubit gate."""
        return tuple(sorted({coupler(pair) for pair in self.target.qargs if len(pair) == 2}))

    @property
    def is_noisy(self) -> bool:
        """Whether any gate has an error."""
        gates = (each for each in self.target.instructions if each[0].name != "measure")
        return any(self.depolarizing(gate.name, qubits) for gate, qubits in gates)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Where a simulation's noise is not what the calibration reports."""
        return ()

    @abstractmethod
    def run(self, circuits: Sequence[Any], shots: int, seed: int = 0) -> list[Samples]:
        """Run native circuits, and return each one's counts with bit 0 first."""

    def run_each(
        self, seeded: Iterable[tuple[Any, int]], shots: int
    ) -> Iterator[tuple[Any, Samples]]:
        """Yield each circuit with its samples. Hardware queues them all at once."""
        for circuit, seed in seeded:
            yield circuit, self.run([circuit], shots, seed)[0]

    def compiled(
        self, circuit: Any, seed: int = 0, *, keep_native: bool = False, gently: bool = False
    ) -> Any:
        """Return a circuit in native gates. Routing may leave the qubits in another order.

        Args:
            circuit: A Qiskit circuit on this device's qubits.
            seed: The seed of Qiskit's transpiler.
            keep_native: Whether to keep each two-qubit gate that is on a coupler, and all of a
                circuit that is native already.
            gently: An older name of `keep_native`.
        """
        from qiskit import transpile
        from qiskit.transpiler import TranspilerError

        from qbrink.devices.directions import in_native_directions

        keep_native = keep_native or gently
        if keep_native and self.first_non_native_gate(circuit) is None:
            return circuit
        level = 1 if keep_native or self.qubits > _MOST_QUBITS_OPTIMISED else 2
        if keep_native:
            circuit = in_native_directions(circuit, self.target)
        is_mixed = {"cx", "ecr"} <= set(self.target.operation_names)
        if is_mixed and not (keep_native and self._has_native_pairs(circuit)):
            circuit = _without_cx(circuit)
        try:
            return transpile(
                circuit,
                target=self.target,
                initial_layout=[*range(self.qubits)],
                optimization_level=level,
                seed_transpiler=seed % 2**31,
            )
        except TranspilerError as error:
            gates = ", ".join(sorted(self.target.operation_names))
            raise InputError(f"Qiskit cannot compile to {gates}: {error.message[:200]}") from None

    def _has_native_pairs(self, circuit: Any) -> bool:
        gates = {each for each in instructions(circuit) if len(each[1]) == 2}
        return all(self.target.instruction_supported(*each) for each in gates)

    def placed(self, circuit: Any) -> Any:
        """Return a native circuit on the whole backend, as IBM's Sampler takes it."""
        from qiskit import QuantumCircuit, QuantumRegister

        whole = QuantumCircuit(QuantumRegister(self.backend_qubits, "q"), *circuit.cregs)
        whole.compose(circuit, self.physical_qubits, circuit.clbits, inplace=True)
        whole.metadata = dict(circuit.metadata)
        return whole

    def require_native(self, circuit: Any) -> None:
        """Refuse a circuit that the device cannot run as it is. Aer would run it without noise."""
        if circuit.num_qubits != self.qubits:
            raise InputError(f"the circuit has {circuit.num_qubits} qubits, not {self.qubits}")
        if gate := self.first_non_native_gate(circuit):
            raise InputError(f"{gate} is not native to {self.name}. Use `compiled` first.")

    def require_runnable(self, circuit: Any) -> None:
        """Refuse a circuit that is not native, or that would give no bits."""
        self.require_native(circuit)
        if "measure" not in circuit.count_ops():
            raise InputError("the circuit measures nothing")

    def first_non_native_gate(self, circuit: Any) -> str | None:
        """Return the first instruction that is not native, in words."""
        for name, qubits in dict.fromkeys(instructions(circuit)):
            if not self.target.instruction_supported(name, qubits):
                return f"{name} on qubits {qubits}"
        return None

    def first_stranger(self, circuit: Any) -> str | None:
        """Call `first_non_native_gate` by its older name."""
        return self.first_non_native_gate(circuit)

    def depolarizing(self, name: str, qubits: tuple[int, ...]) -> float:
        """Return the depolarizing parameter with a gate's average infidelity."""
        return float(min(1, (self.target[name][qubits].error or 0) / (1 - 0.5 ** len(qubits))))

    def model_fidelity(self, circuit: Any) -> float:
        """Return the product of 1 - the depolarizing parameter over a circuit's gates.

        It takes the reported errors. `warnings` tells if Aer simulates larger ones.
        """
        gates = Counter(each for each in instructions(circuit) if each[0] != "measure")
        return float(math.prod((1 - self.depolarizing(*gate)) ** n for gate, n in gates.items()))

    def pauli_error(self, name: str, qubits: tuple[int, ...]) -> float:
        """Return the chance that a gate is followed by a Pauli other than the identity."""
        return float(self.depolarizing(name, qubits) * (1 - 0.25 ** len(qubits)))


def unplaced(circuit: Any, physical_qubits: Sequence[int]) -> Any:
    """Undo `Device.placed`."""
    from qiskit import QuantumCircuit, QuantumRegister

    own = QuantumCircuit(QuantumRegister(len(physical_qubits), "q"), *circuit.cregs)
    own.global_phase, own.metadata = circuit.global_phase, dict(circuit.metadata)
    new = {
        circuit.qubits[old]: qubit for old, qubit in zip(physical_qubits, own.qubits, strict=True)
    }
    for item in circuit.data:
        own.append(item.replace(qubits=[*map(new.__getitem__, item.qubits)]), copy=False)
    return own


def noted(circuit: Any, **note: Any) -> Any:
    """Return a circuit with the JSON data that its shots are scored by. A journal keeps that."""
    circuit.metadata = {NOTE: json.dumps(note)}
    return circuit


def note_of(circuit: Any) -> Any:
    """Return what `noted` was given."""
    return json.loads(circuit.metadata[NOTE])


def _without_cx(circuit: Any) -> Any:
    """Spell each CX with a CZ. Qiskit fails to turn a CX round where other couplers have ECR."""
    spelled = circuit.copy_empty_like()
    for item in circuit.data:
        if item.name == "cx":
            spelled.h(item.qubits[1])
            spelled.cz(*item.qubits)
            spelled.h(item.qubits[1])
        else:
            spelled.append(item)
    return spelled


def instructions(circuit: Any) -> list[tuple[str, tuple[int, ...]]]:
    """Return the name and qubits of all but the barriers."""
    number = {qubit: place for place, qubit in enumerate(circuit.qubits)}.__getitem__
    return [(i.name, (*map(number, i.qubits),)) for i in circuit.data if i.name != "barrier"]
