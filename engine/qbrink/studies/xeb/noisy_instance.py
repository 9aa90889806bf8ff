"""One unit of a study of noisy circuits: simulate an instance, and score it as a device's."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from qbrink.circuits.circuit import Circuit, piece_of
from qbrink.circuits.noise import Noise, injected_error, noise_from_data
from qbrink.circuits.noisy_circuit import GateNoise, NoisyCircuit, with_noise
from qbrink.circuits.samples import MOST_COUNT
from qbrink.simulate.spectrum import spectrum_of
from qbrink.simulate.state import final_state
from qbrink.studies.shared.instances import circuit_of, unit_options
from qbrink.support.arrays import Floats
from qbrink.support.estimate import product_of
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method
from qbrink.xeb.estimators import ESTIMATORS, Fidelities, combined, fidelities
from qbrink.xeb.measure import measure_xeb
from qbrink.xeb.noisy import NoisyResult, noisy_result

PROBABILITY_EDGES, LOGARITHM_EDGES = np.linspace(0, 8, 41), np.linspace(-7, 3, 41)


def noise_in(parameters: Mapping[str, Any]) -> Noise | GateNoise:
    """Return a unit's noise, apart from what is injected."""
    if "gate_noise" in parameters:
        return GateNoise(**parameters["gate_noise"])
    return noise_from_data(parameters["noise"])


def patched_circuit(parameters: Mapping[str, Any]) -> tuple[Circuit, list[list[int]]]:
    """Return a unit's ideal circuit, and the sets of qubits that are scored apart."""
    circuit = circuit_of(parameters)
    if not (patches := parameters["patches"]):
        return circuit, [list(range(circuit.qubits))]
    circuit = circuit.patched(patches)
    return circuit, patches


def digital_fidelity(circuit: Circuit, parameters: Mapping[str, Any]) -> float:
    """Return the chance of no error, injected ones included."""
    rotations = circuit.qubits * (circuit.depth + 1)
    injected = (1 - injected_error(parameters["injected_noise"])) ** rotations
    return float(with_noise(circuit, noise_in(parameters)).digital_fidelity * injected)


def _compute(parameters: Mapping[str, Any], seed: int) -> Data:
    rng, (circuit, patches) = np.random.default_rng(seed), patched_circuit(parameters)
    if "device" in parameters:
        return _on_device(circuit, parameters, rng)
    amplitude = parameters["injected_noise"]
    as_run = (
        circuit.with_injected_noise(amplitude, int(rng.integers(1 << 62))) if amplitude else circuit
    )
    noisy, estimates, overlaps = with_noise(as_run, noise_in(parameters)), [], []
    for qubits in patches:
        found = _simulated(noisy.piece(qubits), parameters, rng)
        ideal = found.ideal_probabilities
        if amplitude:
            state = final_state(piece_of(circuit, qubits), unit_options(parameters, len(qubits)))
            ideal = state.probabilities(range(len(qubits)))
        chances, spectrum = found.probabilities / found.probabilities.sum(), spectrum_of(ideal)
        shots = parameters["shots"]
        counts = rng.multinomial(shots, chances) if shots else np.rint(chances * MOST_COUNT)
        scaled = len(ideal) * ideal
        estimates.append(fidelities(scaled, counts.astype(np.int64), spectrum.ideal_xeb, spectrum))
        overlaps.append(found.fidelity.value if found.fidelity else math.nan)
    product = combined(estimates, lambda _, each: product_of(each))
    result = _result(product, None if amplitude else math.prod(overlaps), circuit, parameters)
    if len(patches) == 1:
        result["sampled_density"] = _density(np.log(scaled + 1e-300), chances, LOGARITHM_EDGES)
        # The mean of a few trajectories is rougher than the distribution that they tend to.
        if not found.linear_xeb.stderr:
            evenly = np.full(len(chances), 1 / len(chances))
            result["output_density"] = _density(len(chances) * chances, evenly, PROBABILITY_EDGES)
    return result


def _result(
    found: Fidelities, fidelity: float | None, circuit: Circuit, parameters: Mapping[str, Any]
) -> Data:
    result: Data = {
        name: estimate and [estimate.value, estimate.stderr]
        for name in ESTIMATORS
        for estimate in [getattr(found, name)]
    }
    digital = digital_fidelity(circuit, parameters)
    whole = (
        digital_fidelity(circuit_of(parameters), parameters) if parameters["patches"] else digital
    )
    return result | {
        "fidelity": fidelity,
        "digital_fidelity": digital,
        "whole_digital_fidelity": whole,
    }


def _on_device(circuit: Circuit, parameters: Mapping[str, Any], rng: np.random.Generator) -> Data:
    from qiskit import QuantumCircuit

    from qbrink.studies.shared.stored_devices import device_from_data  # Qiskit is slow to load.

    device, seed = device_from_data(parameters["device"]), int(rng.integers(1 << 62))
    placed = QuantumCircuit(circuit.qubits, circuit.qubits)
    placed.compose(circuit.to_qiskit(), parameters["places"], inplace=True)
    [samples] = device.run(
        [device.compiled(placed, seed, keep_native=True)], parameters["shots"], seed
    )
    return _result(measure_xeb(circuit, samples), None, circuit, parameters)


def _simulated(
    noisy: NoisyCircuit, parameters: Mapping[str, Any], rng: np.random.Generator
) -> NoisyResult:
    method, options = parameters["simulator"], unit_options(parameters, 2 * noisy.circuit.qubits)
    if method == "auto" and not noisy.errors.any() and not noisy.preparation.any():
        method = "trajectories"
    wants_fidelity = not parameters["injected_noise"]
    return noisy_result(noisy, method, wants_fidelity, parameters["trajectories"], rng, options)


def _density(values: Floats, weights: Floats, edges: Floats) -> list[float]:
    return list((np.histogram(values, edges, weights=weights)[0] / np.diff(edges)).tolist())


NOISY_INSTANCE = Method("noisy-instance", 1, _compute)
