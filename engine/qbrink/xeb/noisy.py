"""The output of one circuit under noise, and its XEB in the limit of infinitely many shots."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qbrink.circuits.circuit import measured_qubits, used_qubits
from qbrink.circuits.noise import Noise
from qbrink.circuits.noisy_circuit import GateNoise, NoisyCircuit, with_noise
from qbrink.circuits.samples import MOST_COUNT, Samples, samples_of
from qbrink.formats.circuits.reading import read_circuit
from qbrink.simulate.bits import misread, subset_sums
from qbrink.simulate.options import Options, options_of, require_memory
from qbrink.simulate.pauli_vector import exact_outcome, pauli_bytes
from qbrink.simulate.state import StateVector, final_state, state_bytes
from qbrink.simulate.trajectories import Faults
from qbrink.support.arrays import Floats
from qbrink.support.checks import checked_seed, whole_number
from qbrink.support.errors import unknown
from qbrink.support.estimate import Estimate, around, half_width
from qbrink.xeb.estimators import has_logarithm, log_scores

METHODS = ("auto", "exact", "trajectories", "aer")
TRAJECTORIES, TRAJECTORY_RANGE = 200, (2, 10**8)
_MOST_EXACT_QUBITS = {"auto": 14, "aer": 12}
_BYTES_PER_OUTCOME = 80

_Draws = Iterable[tuple[Floats, float]]


@dataclass(frozen=True, eq=False)
class NoisyResult:
    """The output distribution of a noisy circuit, with its cross-entropy benchmark (XEB) scores.

    The errors come from sampling trajectories, and are 0 for an exact method.

    Attributes:
        probabilities: The probability of each outcome of the measured qubits. The first of those
            qubits is the highest bit of the index.
        ideal_probabilities: The probabilities of the same outcomes without noise.
        linear_xeb: The linear XEB in the limit of infinitely many shots.
        log_xeb: The logarithmic XEB in that limit, or None if noise leads to a bitstring that the
            ideal circuit cannot give.
        fidelity: The overlap <psi|rho|psi> with the ideal state before readout, or None if it was
            not asked for.
        digital_fidelity: The chance that no error occurs, readout included.
        method: The method that was used: "exact", "trajectories" or "aer".
    """

    probabilities: Floats = field(repr=False)
    ideal_probabilities: Floats = field(repr=False)
    linear_xeb: Estimate
    log_xeb: Estimate | None
    fidelity: Estimate | None
    digital_fidelity: float
    method: str
    _is_measured: tuple[bool, ...] = field(repr=False)

    def sample(self, shots: int, seed: int = 0) -> Samples:
        """Draw counts from `probabilities`. Those of trajectories share the trajectories' error."""
        rng, total = np.random.default_rng(checked_seed(seed)), self.probabilities.sum()
        counts = rng.multinomial(
            whole_number(shots, "shots", 1, MOST_COUNT), self.probabilities / total
        )
        return samples_of(counts, self._is_measured)


def simulate_noisy(
    circuit: Any,
    noise: Noise | GateNoise,
    *,
    method: str = "auto",
    fidelity: bool = False,
    trajectories: int = TRAJECTORIES,
    seed: int = 0,
    precision: str = "auto",
    threads: int | None = None,
) -> NoisyResult:
    """Simulate one circuit under depolarizing noise and readout error.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts.
        noise: A `Noise`, whose errors are counted by the cycle, or a `GateNoise`, which puts an
            error after each gate as it is written.
        method: "exact" evolves the density matrix, which is 4^n numbers for n qubits.
            "trajectories" averages state vectors with random Pauli errors. "auto" is exact up to 14
            qubits. "aer" has Qiskit Aer do either, exactly up to 12 qubits.
        fidelity: Whether to compute the overlap with the ideal state too. That doubles the time of
            the exact method.
        trajectories: The number of trajectories to average, if the method is not exact.
        seed: The seed of the errors in the trajectories.
        precision: "complex64", "complex128", or "auto" for complex128 up to 10 qubits. The exact
            method stores real numbers of half the size.
        threads: The number of threads, by default Numba's setting.

    Returns:
        The noisy and ideal output distributions, and the cross-entropy benchmark (XEB) scores that
        infinitely many shots would give. Its `sample` method draws shots.

    >>> from qbrink import GateNoise, boixo_circuit
    >>> result = simulate_noisy(boixo_circuit(3, 3, 40), GateNoise(two_qubit=0.01), fidelity=True)
    >>> round(result.digital_fidelity, 2), round(result.fidelity.value, 2), result.method
    (0.55, 0.55, 'exact')
    """
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)
    whole, count = (
        read_circuit(circuit),
        whole_number(trajectories, "trajectories", *TRAJECTORY_RANGE),
    )
    noisy = with_noise(whole, noise).piece(used_qubits(whole))
    rng = np.random.default_rng(checked_seed(seed))
    options = options_of(precision, threads, 2 * noisy.circuit.qubits)
    return noisy_result(noisy, method, fidelity, count, rng, options)


def is_exact(method: str, qubits: int) -> bool:
    """Tell whether a method simulates so many qubits exactly."""
    return method == "exact" or qubits <= _MOST_EXACT_QUBITS.get(method, 0)


def noisy_bytes(method: str, qubits: int, options: Options) -> int:
    """Return the most memory that a simulation needs."""
    tables = 2 * state_bytes(qubits, options) + (_BYTES_PER_OUTCOME << qubits)
    copies = 6 if method == "aer" else 1
    return tables + is_exact(method, qubits) * copies * pauli_bytes(qubits, options)


def noisy_result(
    noisy: NoisyCircuit,
    method: str,
    fidelity: bool,
    count: int,
    rng: np.random.Generator,
    options: Options,
) -> NoisyResult:
    """Simulate a circuit whose qubits are all used."""
    qubits, measured = noisy.circuit.qubits, measured_qubits(noisy.circuit)
    exact = is_exact(method, qubits)
    remedy = "Use the method trajectories." if exact else "Use fewer qubits, or patches."
    require_memory(
        noisy_bytes(method, qubits, options), f"noisy simulation of {qubits} qubits", remedy
    )
    faults = None if exact or method == "aer" else Faults(noisy)
    state = final_state(faults.ideal if faults else noisy.circuit, options)
    ideal, clean = state.probabilities(measured), 0.0
    draws: _Draws
    if method == "aer":
        draws = _aer_draws(noisy, state if fidelity else None, exact, count, rng, options)
    elif not faults:
        method, draws = "exact", [exact_outcome(noisy, options, fidelity)]
    else:
        # The part with no error is known, and would otherwise be most of the variance.
        method, clean = "trajectories", faults.clean_chance
        faulty = (final_state(each, options) for each in faults.faulty(count, rng))
        draws = ((s.probabilities(measured), s.fidelity(state) if fidelity else 0) for s in faulty)
    readout, scaled = noisy.readout[measured], len(ideal) * ideal
    # Misreading is symmetric, so it can act on the scores once instead of on every draw.
    scores = np.array([misread(each, readout) for each in (scaled - 1, log_scores(scaled))])
    total, rows = np.zeros(len(ideal)), []
    for probabilities, overlap in draws:
        total += probabilities
        rows.append([*scores @ probabilities, overlap])
    output = misread(clean * ideal + (1 - clean) / max(1, len(rows)) * total, readout)
    linear, log, overlap_found = _estimates([*scores @ ideal, 1], clean, rows)
    return NoisyResult(
        probabilities=output,
        ideal_probabilities=ideal,
        linear_xeb=linear,
        log_xeb=log if has_logarithm(scaled, output) else None,
        fidelity=overlap_found if fidelity else None,
        digital_fidelity=noisy.digital_fidelity,
        method=method,
        _is_measured=tuple(qubit is not None for qubit in noisy.circuit.measured),
    )


def _estimates(ideal: list[float], clean: float, rows: list[list[float]]) -> list[Estimate]:
    """Mix the values with no error, by their chance, with the means of the draws."""
    draws = np.array(rows or [ideal])
    values = clean * np.array(ideal) + (1 - clean) * draws.mean(axis=0)
    # An error that does no harm is rare but counts for much, so the spread always includes one.
    spread = np.std([*draws, ideal], axis=0, ddof=1) if len(draws) > 1 else np.zeros(len(ideal))
    errors = (1 - clean) * spread / np.sqrt(len(draws))
    return [
        around(v, e, half_width(e, len(draws) - 1)) for v, e in zip(values, errors, strict=True)
    ]


def _aer_draws(
    noisy: NoisyCircuit,
    ideal: StateVector | None,
    exact: bool,
    count: int,
    rng: np.random.Generator,
    options: Options,
) -> _Draws:
    from qbrink.simulate import aer  # Qiskit is slow to load.

    # In Qiskit's order, qubit 0 is the lowest bit.
    state = ideal.amplitudes(subset_sums([1 << q for q in range(ideal.qubits)])) if ideal else None
    if exact:
        return [aer.aer_exact(noisy, state, options)]
    return aer.aer_trajectories(noisy, state, options, count, rng)
