"""Cross-entropy benchmarking (XEB) of measured samples, over one circuit or many."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qbrink.circuits.noise import Noise
from qbrink.circuits.noisy_circuit import GateNoise, with_noise
from qbrink.circuits.samples import reading_warnings
from qbrink.networks.planning import MAX_SECONDS
from qbrink.simulate.methods import Simulator
from qbrink.support.checks import number_between
from qbrink.support.errors import InputError, located
from qbrink.support.estimate import Estimate, around, pooled
from qbrink.support.wording import counted, joined
from qbrink.xeb.decay import Decay, fit_decay
from qbrink.xeb.estimators import LEAST_CONTRAST, TRUNCATION, Fidelities, combined
from qbrink.xeb.pairing import QUICK_QUBITS, Pair, read_pairs
from qbrink.xeb.scoring import Scored, scored
from qbrink.xeb.warnings import warnings_on, without_signal

_FEW_SHOTS = 100
_MOST_NAMED = 3
_NO_SIGNAL = (
    "the XEB is consistent with zero, or is below it. The usual causes are a wrong bit order, and "
    "samples that are paired with another circuit than their own. Otherwise the fidelity is too "
    "low for this many shots."
)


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
            zero. It uses the normalised estimates, in which a circuit with a uniform ideal output
            has no weight. Where no state vector gave them, it uses the linear ones, and warns.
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
    depth: int | Sequence[int] | None = None,
    parameters: Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
    amplitudes: Any = None,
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
            circuits, or a file of several, give a list, a job's result or one file with as many
            sets of samples.
        bit_order: "left-to-right", the default, if a bitstring's first character is bit 0, or
            "right-to-left" as in Qiskit. It applies only to formats that do not fix the order.
        depth: The number of cycles of every circuit, or a list with that of each, for circuits that
            do not mark their cycles. By default it is inferred, with a warning if it is in doubt.
        parameters: A value for each free parameter by name, or a list with those of each circuit.
        amplitudes: The ideal amplitudes of the measured bitstrings as for `read_samples`, or a list
            with those of each circuit. A circuit of over 24 qubits is then not simulated.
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
    pairs = read_pairs(circuit, samples, bit_order, depth, parameters, amplitudes)
    shots = [pair.samples.shots for pair in pairs]
    if sum(shots) < 2:
        raise InputError("an estimate with an error needs at least two shots")
    digital = noise and [with_noise(pair.circuit, noise).digital_fidelity for pair in pairs]
    most_checked = QUICK_QUBITS if amplitudes is not None and method == "auto" else math.inf
    results = []
    for pair in pairs:
        with located(pair.samples_name):
            results.append(scored(pair.circuit, pair.samples, simulator, truncation, most_checked))
    by_depth = {
        cycles: pooled_fidelities([each for each in results if each.depth == cycles], patches=True)
        for cycles in sorted({each.depth for each in results})
    }
    decay, decay_warnings = _decay(by_depth, results)
    p_values = [p for each in results for p in each.p_values]
    ideal = [each.ideal_xeb for each in results if each.ideal_xeb is not None]
    has_patches = any(each.over_patches for each in results)
    return XebResult(
        **vars(pooled_fidelities(results, patches=False)),
        shots=sum(shots),
        per_circuit=tuple(each.whole for each in results),
        over_patches=pooled_fidelities(results, patches=True) if has_patches else None,
        by_depth=by_depth,
        decay=decay,
        ideal_xeb=float(np.average(ideal, weights=shots)) if len(ideal) == len(shots) else None,
        digital_fidelity=float(np.average(digital, weights=shots)) if digital else None,
        distribution_p_value=min(1, min(p_values) * len(p_values)) if p_values else None,
        linear_minus_log=_mean([d for each in results for d in each.differences]),
        warnings=(
            *_named_warnings(pairs, results, bit_order),
            *decay_warnings,
            *_general_warnings(results),
        ),
    )


def pooled_fidelities(results: Sequence[Scored], patches: bool) -> Fidelities:
    """Weigh circuits by their shots, and for the normalised estimate as least squares would.

    A circuit with a uniform ideal output has no weight in the estimates that need a contrast.
    """

    def over(some: Sequence[Scored]) -> Fidelities:
        parts = [(patches and each.over_patches) or each.whole for each in some]
        shots = np.array([each.shots for each in some], dtype=float)
        contrasts = np.array([max(each.contrast, LEAST_CONTRAST) for each in some])
        weights = {"normalised_xeb": shots * (contrasts / contrasts.max()) ** 2}
        return combined(parts, lambda name, each: pooled(each, weights.get(name, shots)))

    found, telling = over(results), [each for each in results if not each.is_uniform]
    if len(telling) in (0, len(results)):
        return found
    return replace(over(telling), linear_xeb=found.linear_xeb, log_xeb=found.log_xeb)


def _decay(
    by_depth: Mapping[int, Fidelities], results: Sequence[Scored]
) -> tuple[Decay | None, list[str]]:
    """Return the fit, and a warning if it rests on linear XEB anywhere."""
    telling = [each for each in results if not each.is_uniform]
    depths = sorted({each.depth for each in telling})
    points = [by_depth[depth].normalised_xeb or by_depth[depth].linear_xeb for depth in depths]
    sizes = {each.patch_sizes for each in telling}
    with suppress(InputError):
        decay = fit_decay(depths, points, qubits=sizes.pop() if len(sizes) == 1 else None)
        if linear := [depth for depth in depths if not by_depth[depth].normalised_xeb]:
            return decay, [
                f"at the depths {joined(linear)} the decay is fitted to linear XEB, as no state "
                "vector gave the normalised one. That holds only for a Porter-Thomas output."
            ]
        return decay, []
    return None, []


def _mean(estimates: Sequence[Estimate]) -> Estimate | None:
    if not (count := len(estimates)):
        return None
    values, errors = zip(*((each.value, each.stderr) for each in estimates), strict=True)
    return around(sum(values) / count, math.hypot(*errors) / count)


def _named_warnings(
    pairs: Sequence[Pair], results: Sequence[Scored], bit_order: str | None
) -> Iterator[str]:
    """Yield each warning once, after the names of the files that it is about."""
    warned = defaultdict(list)
    for pair, found in zip(pairs, results, strict=True):
        circuit, samples = pair.circuit, pair.samples
        if doubt := circuit.cycle_doubt:
            warned[doubt].append(f"{pair.circuit_name} (read as {counted(circuit.depth, 'cycle')})")
        for warning in (
            *reading_warnings(samples, bit_order),
            *warnings_on(found, circuit, samples),
        ):
            warned[warning].append(pair.samples_name)
    for number in without_signal(results):
        warned[_NO_SIGNAL].append(pairs[number].samples_name)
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
