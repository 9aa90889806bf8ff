"""Where the full circuit stands at its measured errors: its phase, its spoofer and its cost."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.limits import TOLERANCE
from qbrink.benchmarks.rcs.error_model import STATE, ErrorModel
from qbrink.benchmarks.rcs.shapes import Shape
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import Noise
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp
from qbrink.experiments.families import Family
from qbrink.hardness.contraction.machine import Machine
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.slowest_mode import chip_of, mode_unit
from qbrink.studies.hardness import attacks, classical
from qbrink.studies.hardness.goals import Goals
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Unit
from qbrink.workflow.study import Results

# No fidelity that was measured is below what these shots resolve.
_ANY_FIDELITY = Goals(shots=10**13)
_MOST_PERIOD = 64
# Circuits that each have their own graph count as random pairing if so many qubits are paired.
_LEAST_PAIRED_SHARE = 0.9
# The phase depends on the pattern of the errors alone, which even a perfect device is given.
_LEAST_GATE_SCALE = 1e-3


class Standing:
    """The units for a family's full circuit, given its gate errors and ln of its fidelity."""

    def __init__(
        self, family: Family, model: ErrorModel, gate_scale: float, ln_fidelity: float, seed: int
    ) -> None:
        self._depth = depth = family.headline_depth
        self._case = case = _case_of(family, model, gate_scale, ln_fidelity, seed)
        self._mode = self._spoofing = self._cost = None
        if case is None:
            return
        with suppress(InputError):
            if case.processor.layout.period <= _MOST_PERIOD:
                self._mode = mode_unit(case, TOLERANCE)
        self._spoofing = attacks.spoofing_unit(case, depth)
        if family.qubits > classical.MOST_UNSEARCHED_QUBITS:
            self._cost = attacks.matching_unit(case, depth, _ANY_FIDELITY)
        else:
            self._cost = classical.cost_unit(case, depth)

    def units(self) -> list[Unit]:
        """Return those that the layout allows."""
        return [*filter(None, (self._cost, self._mode, self._spoofing))]

    def entry(self, results: Results, error_per_cycle: Estimate | None) -> Data:
        """Return what is known so far."""
        mode, spoofed, cost = (u and results(u) for u in (self._mode, self._spoofing, self._cost))
        entry: Data = {}
        if mode and self._case:
            asymptote = Asymptote.from_data(mode)
            critical = asymptote.critical
            entry["critical_error_per_cycle"] = critical.value if critical else None
            entry["phase"] = _phase(asymptote, error_per_cycle)
            entry["chip"] = chip_of(self._case, asymptote)
        if spoofed:
            entry["spoof_xeb"] = spoofed["xeb"][self._depth - 1]
        if cost:
            matching = cost["log10_matching" if "way" in cost else "log10_multiply_adds"]
            entry["log10_multiply_adds"] = cost["log10_multiply_adds"]
            entry["log10_matching_multiply_adds"] = matching
            entry["log10_machine_seconds"] = Machine().log10_seconds(matching)
            entry["cheapest_way"] = cost.get("way", "a state vector")
        return entry


def _phase(asymptote: Asymptote, measured: Estimate | None) -> str:
    """The phase is sure only if it holds over the measured error's whole interval."""
    if measured is None:
        return "unknown"
    ends = {asymptote.phase_at(measured.low), asymptote.phase_at(measured.high)}
    return ends.pop() if len(ends) == 1 else "unknown" if "unknown" in ends else "near"


def _case_of(
    family: Family, model: ErrorModel, gate_scale: float, ln_fidelity: float, seed: int
) -> Case | None:
    """Return the full circuit with errors whose chance of no error is the measured fidelity."""
    depth, everyone = family.headline_depth, (*range(family.qubits),)
    full = family.fulls[depth]
    gates, readout = model.exponents(Shape(STATE, full))
    gate_scale = max(min(gate_scale, -ln_fidelity / gates), _LEAST_GATE_SCALE)
    scales = gate_scale, max(0, -ln_fidelity - gate_scale * gates) / readout
    # Rounded, so that a change in the last digits starts no new search.
    rounded = np.array([float(f"{scale:.3g}") for scale in scales])
    if family.pattern:
        if len(joined_sets(family.qubits, (pair for cycle in full for pair in cycle))) > 1:
            return None
        processor, noise = model.scaled_on(everyone, family.pattern.period, rounded)
    else:
        if 2 * sum(map(len, full)) < _LEAST_PAIRED_SHARE * family.qubits * depth:
            return None
        _, uneven = model.scaled_on(everyone, full, rounded)
        processor, noise = _paired_at_random(model, uneven)
    return Case(
        family=0,
        family_name="",
        layout_name=f"{family.qubits} qubits",
        processor=processor,
        ramp=Ramp(processor.layout, noise, "noise_scale"),
        levels=[1.0],
        depths=[depth],
        precision="float32",
        parts=[],
        physical_qubits=family.source["device_qubits"] or family.numbers,
        coordinates=family.coordinates,
        seed=seed,
    )


def _paired_at_random(model: ErrorModel, noise: Noise) -> tuple[Processor, Noise]:
    pairs = [(2 * pair, 2 * pair + 1) for pair in range(model.qubits // 2)]
    errors = vars(noise) | {"coupler_errors": [*vars(noise)["coupler_errors"].values()]}
    means = {kind: round(math.fsum(v) / len(v), 12) for kind, v in errors.items() if np.ndim(v)}
    layout = Layout(model.qubits, [pairs], random_pairing=True)
    return Processor(layout, model.gate), replace(noise, **means)
