"""XEB in a campaign."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from qbrink.averages.average import average_xeb
from qbrink.benchmarks.rcs.error_model import with_last_layer
from qbrink.campaigns.benchmarks.benchmark import Benchmark, Reading
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.ensembles import random_circuit
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.circuits.samples import Samples
from qbrink.devices import forecast as forecasts
from qbrink.devices.calibration.model import calibration_of
from qbrink.devices.calibration.patches import patch_on, processor_of
from qbrink.devices.device import Device, instructions
from qbrink.devices.forecast import Forecast
from qbrink.devices.simulated.simulators import ideal_probabilities, plain_circuit
from qbrink.support.checks import whole_numbers
from qbrink.support.errors import RunError
from qbrink.support.parameters import Numbers
from qbrink.xeb.measure import measure_xeb

_MOST_QUBITS, _MOST_CYCLES = 36, 1000


class XebBenchmark(Benchmark):
    """Haar-random one-qubit gates and the device's own two-qubit gates, in layers."""

    version = 1
    axis = "XEB"
    method = (
        "XEB is the linear cross-entropy benchmark over that of samples with no error: 1 with no "
        "noise, and 0 with no signal. A cycle is a layer of Haar-random one-qubit gates and a "
        "layer of native two-qubit gates. XEB measures the fidelity only in weak noise, and once "
        "the circuits are deep enough to scramble."
    )

    qubits: int = Field(ge=2, le=_MOST_QUBITS)
    depths: Numbers

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._depths()
        return self

    def _depths(self) -> list[int]:
        return whole_numbers(self.depths, "each depth", 1, _MOST_CYCLES)

    @property
    def width(self) -> int:
        """The number of qubits, as XEB needs no ancilla."""
        return self.qubits

    @property
    def analysis_bytes(self) -> int:
        """The memory for the ideal state vector."""
        return 10 << self.qubits

    def scores(self) -> list[str]:
        """Return a name for each depth."""
        return [self.named(f"XEB, {self.qubits} qubits", f"{d} cycles") for d in self._depths()]

    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """Yield the random circuits at each depth, on the device's own couplers."""
        processor = processor_of(device.qubits, {p: _gate_on(device, p) for p in device.couplers})
        for score, depth in zip(self.scores(), self._depths(), strict=True):
            for rng in (np.random.default_rng([seed, depth, n]) for n in range(self.instances)):
                drawn = random_circuit(processor, depth, int(rng.integers(1 << 62)))
                yield score, device.compiled(drawn.to_qiskit(), 0, keep_native=True)

    def reading(self, circuit: Any, samples: Samples, forecast: Forecast | None) -> Reading:
        """Return a circuit's normalised XEB, weighted as in `measure_xeb`."""
        found = measure_xeb(circuit, samples, method="state-vector")
        if not (found.normalised_xeb and found.ideal_xeb):
            raise RunError("the circuit's ideal output is uniform, so it has no XEB")
        predicted = None
        if forecast and self.qubits <= forecasts.MOST_QUBITS:
            ideal = ideal_probabilities(plain_circuit(circuit))
            linear = len(ideal) * float(ideal @ forecast.probabilities(circuit)) - 1
            predicted = linear / found.ideal_xeb
        elif forecast:
            predicted = _average(
                forecast.backend,
                forecast.device.physical_qubits,
                forecast.idling,
                _layers_in(circuit),
            )
        value, stderr = found.normalised_xeb.value, found.normalised_xeb.stderr
        return Reading(value, stderr, samples.shots, samples.shots * found.ideal_xeb**2, predicted)


def _gate_on(device: Device, pair: Pair) -> str:
    names = device.target.operation_names_for_qargs
    return str(
        min(name for on in (pair, pair[::-1]) if on in device.target.qargs for name in names(on))
    )


def _layers_in(circuit: Any) -> tuple[tuple[Pair, ...], ...]:
    """Return the pairs with a gate in each cycle. Barriers stand between the cycles."""
    layers: list[list[Pair]] = [[]]
    gates = iter(instructions(circuit))
    for item in circuit.data:
        if item.name == "barrier":
            layers.append([])
        elif len(qubits := next(gates)[1]) == 2:
            layers[-1].append(coupler((qubits[0], qubits[1])))
    return (*((*sorted(set(layer)),) for layer in layers if layer),)


@lru_cache(maxsize=16)
def _average(
    snapshot: Any, physical: tuple[int, ...], idling: bool, layers: tuple[tuple[Pair, ...], ...]
) -> float:
    """Return the mean XEB of all circuits with these layers, over that with no noise."""
    patch = patch_on(calibration_of(snapshot), physical)
    used = {pair for layer in layers for pair in layer}
    processor = Processor(Layout(len(physical), layers), "cz")
    errors = patch.noise.coupler_errors
    assert isinstance(errors, Mapping)
    noise = replace(with_last_layer(patch.noise), coupler_errors={p: errors[p] for p in used})
    noise = noise if idling else replace(noise, idle_errors=0)
    noisy, ideal = (average_xeb(processor, each, len(layers)).xeb[0] for each in (noise, Noise()))
    return float(noisy / ideal)
