"""Cross-entropy benchmarking (XEB) of measured samples, over one circuit or many."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from qbrink.circuits.circuit import Circuit
from qbrink.circuits.noise import Noise
from qbrink.circuits.noisy_circuit import GateNoise, with_noise
from qbrink.circuits.samples import Samples, overruled
from qbrink.formats.circuits.reading import read_circuits
from qbrink.formats.samples.objects import job_parts
from qbrink.formats.samples.reading import samples_for
from qbrink.networks.planning import MAX_SECONDS
from qbrink.simulate.methods import Simulator
from qbrink.support.checks import number_between
from qbrink.support.errors import InputError, located
from qbrink.support.estimate import Estimate, around, pooled
from qbrink.xeb.decay import Decay, fit_decay
from qbrink.xeb.estimators import TRUNCATION, Fidelities, combined
from qbrink.xeb.scoring import Scored, scored
from qbrink.xeb.warnings import warnings_on

_FEW_SHOTS = 100
_MOST_NAMED = 3


@dataclass(frozen=True)
class XebResult(Fidelities):
    """The `Fidelities` of all shots together, with the spread between circuits in their errors.

    Attributes:
        shots: The total number of shots.
        per_circuit: Each circuit's own estimates, in the order given.
        over_patches: The products of the estimates over each circuit's separate pieces (patches),
            or None if no circuit has several. Qubits with no two-qubit gate are left out.
        by_depth: The estimates for each number of cycles, over patches where there are some.
        decay: The exponential fit to `by_depth`, or None unless several depths are clearly above
            zero. It uses the normalised estimates, or the linear ones if a circuit has none.
        ideal_xeb: The linear XEB of samples with no error, or None unless state vectors gave it.
        digital_fidelity: The chance of no error under the noise that was given, or None without it.
        distribution_p_value: The p-value of a Kolmogorov-Smirnov test of the samples against Eq. 21
            of Boixo et al. It is the least of all circuits times their number (the Bonferroni
            correction), or None below six qubits.
        linear_minus_log: Linear minus logarithmic XEB, which is zero within its error if both can
            be trusted.
        warnings: Signs that an estimate is misleading, each with its remedy.
    """

    shots: int
    per_circuit: tuple[Fidelities, ...]
    over_patches: Fidelities | None
    by_depth: Mapping[int, Fidelities]
    decay: Decay | None
    ideal_xeb: float | None
    digital_fidelity: float | None
    distribution_p_value: float | None
    linear_minus_log: Estimate | None
    warnings: tuple[str, ...]


def measure_xeb(
    circuit: Any,
    samples: Any,
    *,
    bit_order: str | None = None,
    noise: Noise | GateNoise | None = None,
    truncation: float = TRUNCATION,
    precision: str = "auto",
    threads: int | None = None,
    method: str = "auto",
    max_seconds: float = MAX_SECONDS,
    announce: Callable[[str], object] | None = None,
) -> XebResult:
    """Estimate a device's fidelity from its samples, by cross-entropy benchmarking (XEB).

    Each random circuit is simulated without noise, and each measured bitstring is scored by its
    ideal probability p.

    Args:
        circuit: The circuit that was run, in any form that `read_circuit` accepts, or a list of
            circuits.
        samples: The measured bitstrings, in any form that `read_samples` accepts. For a list of
            circuits, give a list or a job's result with as many sets of samples. A QPY file of
            several circuits goes with a JSON result of as many.
        bit_order: "left-to-right", the default, if a bitstring's first character is bit 0, or
            "right-to-left" as in Qiskit. It applies only to formats that do not fix the order.
        noise: Error rates from which to predict the fidelity by the digital error model, for
            comparison. They do not change the estimates.
        truncation: The threshold of truncated XEB on 2^n p for n measured qubits, from 2 to 100.
        precision: "complex64", "complex128", or "auto" for complex128 up to 20 qubits.
        threads: The number of threads, by default Numba's setting.
        method: How to find the ideal probabilities: "state-vector", "contraction" or "auto". "auto"
            uses a state vector if it fits in memory, or else the amplitudes listed with the
            samples, or else a contraction.
        max_seconds: The time limit for a contraction. One that is estimated to take longer is
            refused.
        announce: A function, such as `print`, that is called with a description of the cost of each
            contraction before it starts.

    Returns:
        Five estimates of the fidelity with their errors, for all shots together, for each circuit
        and for each depth, with checks of their assumptions.

    >>> from qbrink import Noise, Processor, load_layout, random_circuit, simulate_noisy
    >>> circuit = random_circuit(Processor(load_layout("grid-3x3")), 16)
    >>> shots = simulate_noisy(circuit, Noise(error_per_cycle=0.05)).sample(100_000)
    >>> round(measure_xeb(circuit, shots).normalised_xeb.value, 1)
    0.5
    """
    simulator = Simulator(method, precision, threads, max_seconds, announce)
    number_between(truncation, "truncation", 2, 100)
    # Everything is read first, so that a bad file does not wait for the simulations before it.
    pairs = list(_pairs(circuit, samples, bit_order))
    shots = [each.shots for _, _, each in pairs]
    if sum(shots) < 2:
        raise InputError("an estimate with an error needs at least two shots")
    digital = noise and [with_noise(each, noise).digital_fidelity for _, each, _ in pairs]
    results = []
    warned: dict[str, list[str]] = {}
    for name, each, measured in pairs:
        with located(name):
            results.append(scored(each, measured, simulator, truncation))
        for warning in (*overruled(measured, bit_order), *warnings_on(results[-1], each, measured)):
            warned.setdefault(warning, []).append(name)
    by_depth = {
        depth: pooled_fidelities([each for each in results if each.depth == depth], patches=True)
        for depth in sorted({each.depth for each in results})
    }
    p_values = [p for each in results for p in each.p_values]
    ideal = [each.ideal_xeb for each in results if each.ideal_xeb is not None]
    has_patches = any(each.over_patches for each in results)
    return XebResult(
        **vars(pooled_fidelities(results, patches=False)),
        shots=sum(shots),
        per_circuit=tuple(each.whole for each in results),
        over_patches=pooled_fidelities(results, patches=True) if has_patches else None,
        by_depth=by_depth,
        decay=_decay(by_depth),
        ideal_xeb=float(np.average(ideal, weights=shots)) if len(ideal) == len(shots) else None,
        digital_fidelity=float(np.average(digital, weights=shots)) if digital else None,
        distribution_p_value=min(1, min(p_values) * len(p_values)) if p_values else None,
        linear_minus_log=_mean([d for each in results for d in each.differences]),
        warnings=(*_worded(warned), *_general_warnings(results)),
    )


def _pairs(
    circuit: Any, samples: Any, bit_order: str | None
) -> Iterator[tuple[str, Circuit, Samples]]:
    circuits, sources = [circuit], [samples]
    if isinstance(circuit, list | tuple):
        circuits = list(circuit)
        sources = list(samples) if isinstance(samples, list | tuple) else job_parts(samples)
        if len(sources) != len(circuits):
            raise InputError(f"{len(circuits)} circuits need a list of as many sets of samples")
    for number, (given, source) in enumerate(zip(circuits, sources, strict=True), 1):
        name = str(source) if isinstance(source, str | PathLike) else f"samples {number}"
        read = read_circuits(given)
        for place, pair in enumerate(zip(read, samples_for(source, read, bit_order), strict=True)):
            yield f"{name}, circuit {place + 1}" if read[1:] else name, *pair


def pooled_fidelities(results: Sequence[Scored], patches: bool) -> Fidelities:
    """Weigh circuits by their shots, and for the normalised estimate as least squares would."""
    parts = [(patches and each.over_patches) or each.whole for each in results]
    shots = np.array([each.shots for each in results], dtype=float)
    contrasts = np.array([1 if each.over_patches else each.ideal_xeb or 1 for each in results])
    weights = {"normalised_xeb": shots * (contrasts / contrasts.max()) ** 2}
    return combined(parts, lambda name, estimates: pooled(estimates, weights.get(name, shots)))


def _decay(by_depth: Mapping[int, Fidelities]) -> Decay | None:
    normalised = [each.normalised_xeb for each in by_depth.values() if each.normalised_xeb]
    linear = [each.linear_xeb for each in by_depth.values()]
    with suppress(InputError):
        return fit_decay([*by_depth], normalised if len(normalised) == len(linear) else linear)
    return None


def _mean(estimates: Sequence[Estimate]) -> Estimate | None:
    if not (count := len(estimates)):
        return None
    values, errors = zip(*((each.value, each.stderr) for each in estimates), strict=True)
    return around(sum(values) / count, math.hypot(*errors) / count)


def _worded(warned: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for warning, names in warned.items():
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        yield f"{', '.join(names[:_MOST_NAMED])}{more}: {warning}"


def _general_warnings(results: Sequence[Scored]) -> Iterator[str]:
    depths = Counter(each.depth for each in results)
    if len(depths) == 2 and min(depths.values()) == 1:
        yield "with one circuit at one of two depths, a decay's error lacks the circuits' spread."
    if (shots := sum(each.shots for each in results)) < _FEW_SHOTS:
        yield f"with only {shots} shots, the errors and intervals are rough."
    if len(depths) > 1:
        yield "the circuits differ in depth, so the pooled estimates mix several fidelities."
