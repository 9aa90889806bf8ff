"""The QUES that a patch's errors lead one to expect."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from qbrink.circuits.noise import Noise, noise_from_data
from qbrink.devices.calibration.model import ONE_QUBIT_PAULI, TWO_QUBIT_PAULI
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method, Unit
from qbrink.workflow.limits import WORKING_BYTES

SIMULATED_SIZES = (2, 3, 4, 6, 10)
"""With the ancilla."""
DEGREE, TIME, INSTANCES = 6, 1.0, 12

# Where even the generous error model gives less than this, a simulation would show only noise.
_LEAST_SIMULATED, _ALWAYS_SIMULATED = 0.53, 6
_SHOTS = 100_000
# A random two-qubit gate takes three native ones, and about six one-qubit gates.
_GATES_PER_PAIR, _SINGLES_PER_PAIR = 3, 6


def _device(noise: Any, physical_qubits: list[int]) -> Any:
    """Return CX and U gates with these errors. The best readout comes first, as the ancilla."""
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.transpiler import InstructionProperties, Target

    from qbrink.devices.simulated.simulators import ExactDevice

    count = len(physical_qubits)
    first = min(range(count), key=noise.readout_errors.__getitem__)
    order = [first, *(qubit for qubit in range(count) if qubit != first)]
    infidelities: dict[str, dict[tuple[int, ...], float]] = {
        "u": {(q,): error / ONE_QUBIT_PAULI for q, error in enumerate(noise.qubit_errors)},
        "cx": {
            turned: error / TWO_QUBIT_PAULI
            for pair, error in noise.coupler_errors.items()
            for turned in (pair, pair[::-1])
        },
        "measure": {(qubit,): 0 for qubit in order},
    }
    target, gates = Target(num_qubits=count), get_standard_gate_name_mapping()
    for name, listed in infidelities.items():
        each = {
            (*map(order.index, on),): InstructionProperties(error=e) for on, e in listed.items()
        }
        target.add_instruction(gates[name], each)
    readout = [(noise.readout_errors[qubit],) * 2 for qubit in order]
    physical = (*(physical_qubits[qubit] for qubit in order),)
    return ExactDevice("patch", physical, 1 + max(physical), target, readout, 1.0)


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    from qbrink.benchmarks.ques.measure import measure_ques

    device = _device(noise_from_data(parameters["noise"]), parameters["physical_qubits"])
    how: Data = {"time": TIME, "instances": INSTANCES, "shots": _SHOTS, "seed": seed}
    found = measure_ques(device, device.qubits - 1, DEGREE, **how)
    return _row(device.qubits, found.ques.value, found.ques.stderr, found.two_qubit_gates)


def _row(qubits: int, ques: float, stderr: float | None, gates: float) -> Data:
    method = "error model" if stderr is None else "simulated"
    score = {"ques": ques, "ques_stderr": stderr}
    return {"qubits": qubits} | score | {"two_qubit_gates": round(gates), "method": method}


_SCORE = Method("expected-ques", 1, _compute)


def simulating(patch: Data, seed: int) -> Unit:
    """Return the unit that gives a small patch's row."""
    qubits = len(patch["physical_qubits"])
    parameters = {key: patch[key] for key in ("noise", "physical_qubits")}
    return Unit(
        _SCORE,
        parameters,
        f"QUES on {qubits} qubits",
        task_seed=seed,
        memory_bytes=2 * WORKING_BYTES,
        seconds=2 + 0.01 * qubits**3,
    )


def is_simulated(patch: Data) -> bool:
    """Tell whether a small patch is worth its simulation, which takes 12 s on ten qubits."""
    qubits = len(patch["physical_qubits"])
    return (
        qubits <= _ALWAYS_SIMULATED
        or modelled(noise_from_data(patch["noise"]), qubits)["ques"] > _LEAST_SIMULATED
    )


def modelled(noise: Noise, qubits: int) -> Data:
    """Return a large patch's row, for globally depolarizing noise and with no gate for routing."""
    errors: Any = noise
    pairs = DEGREE * qubits * (qubits // 2)
    ln_fidelity = pairs * (
        _GATES_PER_PAIR * math.log1p(-fmean(errors.coupler_errors.values()))
        + _SINGLES_PER_PAIR * math.log1p(-fmean(errors.qubit_errors))
    )
    contrast = math.exp(ln_fidelity) * (1 - 2 * min(errors.readout_errors))
    return _row(qubits, (1 + contrast) / 2, None, _GATES_PER_PAIR * pairs)
