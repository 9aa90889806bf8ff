"""Devices that are simulated: by Aer, or exactly by qbrink."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from qiskit.transpiler import InstructionProperties, Target

from qbrink.circuits.circuit import Circuit, empty_circuit, measured_qubits
from qbrink.circuits.gates import OTHER_END_FIRST
from qbrink.circuits.noisy_circuit import NoisyCircuit
from qbrink.circuits.samples import Samples, samples_of
from qbrink.devices.device import Device, instructions
from qbrink.devices.simulated.relaxation import relaxation_warnings
from qbrink.devices.simulated.targets import Readout
from qbrink.simulate.bits import bits_in, on_each_bit
from qbrink.simulate.options import options_of, require_memory
from qbrink.simulate.pauli_vector import exact_outcome
from qbrink.simulate.state import final_state
from qbrink.support.arrays import Floats
from qbrink.support.checks import checked_seed, checked_threads, whole_number
from qbrink.support.errors import InputError
from qbrink.support.limits import MOST_SHOTS


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedDevice(Device):
    """Its errors are the target's, times `noise_scale`. Waiting qubits suffer none."""

    readout: Readout
    noise_scale: float

    @property
    def warnings(self) -> tuple[str, ...]:
        """One if relaxation alone gives a gate more than its reported error."""
        return relaxation_warnings(self, self.noise_scale)

    def depolarizing(self, name: str, qubits: tuple[int, ...]) -> float:
        """Return a gate's depolarizing parameter times `noise_scale`, up to 1."""
        return min(1, self.noise_scale * super().depolarizing(name, qubits))

    def confusion_matrix(self, qubit: int) -> Floats:
        """Return the chance of each reading, in a column for each true value."""
        up, down = np.minimum(0.5, self.noise_scale * np.array(self.readout[qubit]))
        return np.array([[1 - up, down], [up, 1 - down]])

    def misreading(self, qubit: int) -> Floats:
        """Call `confusion_matrix` by its older name."""
        return self.confusion_matrix(qubit)

    def run(self, circuits: Sequence[Any], shots: int, seed: int = 0) -> list[Samples]:
        """Simulate native circuits. Each gets a seed of its own, far from the others'."""
        shots, rng = (
            whole_number(shots, "shots", 1, MOST_SHOTS),
            np.random.default_rng(checked_seed(seed)),
        )
        self.require_room()
        for circuit in circuits:
            self.require_runnable(circuit)
        return [self._run(each, shots, int(rng.integers(1 << 62))) for each in circuits]

    def run_each(
        self, seeded: Iterable[tuple[Any, int]], shots: int
    ) -> Iterator[tuple[Any, Samples]]:
        """Simulate circuits in turn. A size that cannot be run is refused before any is made."""
        self.require_room()
        return super().run_each(seeded, shots)

    def require_room(self) -> None:
        """Refuse to simulate more qubits than fit in this machine's memory."""
        require_memory(
            self.needed_bytes(),
            f"simulating {self.qubits} qubits",
            "Use fewer, or only build the circuits, as `ques_circuits` does.",
        )

    def needed_bytes(self) -> int:
        """Return the least memory that a simulation takes."""
        return 32 << self.qubits

    def _run(self, circuit: Any, shots: int, seed: int) -> Samples:
        counts = _aer_counts(circuit, self.noise_model, shots, seed)
        values = np.array([int(key, 16) for key in counts], dtype=object)
        rows = np.ascontiguousarray(bits_in(values, circuit.num_clbits)[:, ::-1])
        order = np.argsort(values)
        tally = np.array([*counts.values()], dtype=np.int64)
        return Samples(circuit.num_clbits, np.packbits(rows[order], axis=1), tally[order])

    @cached_property
    def noise_model(self) -> Any:
        """Aer's relaxation and depolarizing for each gate, with both scaled."""
        from qiskit_aer.noise import NoiseModel, ReadoutError
        from qiskit_aer.noise.device import basic_device_gate_errors

        scale, whole = self.noise_scale, self.target
        scaled = Target(num_qubits=self.qubits, qubit_properties=whole.qubit_properties)
        for name in sorted(set(whole.operation_names) - {"measure"}):
            each = {
                on: InstructionProperties(scale * (gate.duration or 0), min(1, scale * gate.error))
                for on, gate in whole[name].items()
            }
            scaled.add_instruction(whole.operation_from_name(name), each, name)
        model, relaxes = NoiseModel(), whole.qubit_properties is not None
        for name, on, error in basic_device_gate_errors(target=scaled, thermal_relaxation=relaxes):
            model.add_quantum_error(error, name, on)
        for qubit in range(self.qubits):
            if (matrix := self.confusion_matrix(qubit))[[0, 1], [1, 0]].any():
                model.add_readout_error(ReadoutError(matrix.T), [qubit])
        return model


@cache
def _aer_gates() -> set[str]:
    from qiskit_aer import AerSimulator

    return {
        "barrier",
        "measure",
        *AerSimulator(method="density_matrix").configuration().basis_gates,
    }


def _as_matrices(circuit: Any, names: set[str]) -> Any:
    """Return gates that Aer lacks as matrices. Their noise follows the label."""
    spelled = circuit.copy_empty_like()
    for item in circuit.data:
        if item.name in names:
            spelled.unitary(np.ascontiguousarray(item.matrix), item.qubits, label=item.name)
        else:
            spelled.append(item)
    return spelled


def _aer_counts(circuit: Any, noise_model: Any, shots: int, seed: int) -> dict[str, int]:
    from qbrink.simulate.aer import run_on_aer

    if strangers := set(circuit.count_ops()) - _aer_gates():
        circuit = _as_matrices(circuit, strangers)
    threads = checked_threads(None)
    return dict(run_on_aer(circuit, shots, seed, threads, noise_model=noise_model)["counts"])


@dataclass(frozen=True, eq=False, repr=False)
class ExactDevice(SimulatedDevice):
    """Each gate depolarizes with its average infidelity, so nothing relaxes towards 0."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """None, as each gate has its reported error."""
        return ()

    def needed_bytes(self) -> int:
        """Return the memory for a noisy state's 4^n Pauli coefficients, or for a pure state."""
        return 4 << 2 * self.qubits if self.is_noisy else super().needed_bytes()

    def _run(self, circuit: Any, shots: int, seed: int) -> Samples:
        plain, gates = (
            plain_circuit(circuit),
            [i for i in instructions(circuit) if i[0] != "measure"],
        )
        pauli = {gate: self.pauli_error(*gate) for gate in set(gates)}
        errors, none = np.array([*map(pauli.__getitem__, gates)]), np.zeros(self.qubits)
        if errors.any():
            options = options_of("auto", None, 2 * self.qubits + 10)
            chances = exact_outcome(NoisyCircuit(plain, errors, none, none), options, False)[0]
        else:
            chances = ideal_probabilities(plain)
        chances = on_each_bit(chances, [*map(self.confusion_matrix, measured_qubits(plain))])
        counts = np.random.default_rng(seed).multinomial(shots, chances / chances.sum())
        return samples_of(counts, [qubit is not None for qubit in plain.measured])


def plain_circuit(circuit: Any) -> Circuit:
    """Return a native circuit gate for gate, all in one cycle."""
    measured: list[int | None] = [None] * circuit.num_clbits
    items = [item for item in circuit.data if item.name != "barrier"]
    targets, matrices = np.full((len(items), 2), -1), np.zeros((len(items), 4, 4), dtype=complex)
    count = 0
    for item, (name, qubits) in zip(items, instructions(circuit), strict=True):
        if set(qubits) & set(measured):
            raise InputError("the exact simulator measures each qubit once, after its last gate")
        if name == "measure":
            measured[circuit.find_bit(item.clbits[0]).index] = qubits[0]
            continue
        targets[count, : len(qubits)] = qubits
        if len(qubits) == 1:
            matrices[count, :2, :2] = item.matrix
        else:
            matrices[count] = item.matrix[OTHER_END_FIRST]
        count += 1
    gates: dict[str, Any] = {
        "targets": targets[:count],
        "matrices": matrices[:count],
        "stages": np.ones(count, int),
    }
    return replace(empty_circuit(circuit.num_qubits, 1), measured=(*measured,), **gates)


def ideal_probabilities(circuit: Circuit) -> Floats:
    """Return the noiseless chance of each outcome, with bit 0 the highest."""
    state = final_state(circuit, options_of("auto", None, circuit.qubits))
    return state.probabilities(measured_qubits(circuit))
