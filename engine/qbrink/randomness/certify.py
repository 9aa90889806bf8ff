"""Certified randomness: testing a circuit's samples, bounding their entropy, extracting bits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from qbrink.networks.planning import MAX_SECONDS
from qbrink.randomness import entropy
from qbrink.randomness.checks import SampleCheck, checks_of
from qbrink.randomness.entropy import EPSILON
from qbrink.randomness.evidence import Evidence, evidence_of
from qbrink.randomness.extraction import EXTRACTORS, Extraction
from qbrink.randomness.seeds import seed_stream
from qbrink.simulate.methods import Simulator
from qbrink.simulate.options import require_memory
from qbrink.support.checks import checked_threads, number_between, true_or_false
from qbrink.support.errors import InputError
from qbrink.support.estimate import Estimate

_ASSUMPTIONS = (
    "The shots came from a quantum processor. A circuit small enough to verify can also be "
    "simulated by an adversary, whose samples would pass every test and hold no entropy.",
    "Each shot is independently ideal, with the chance F, or noise. Noise is unrelated to the "
    "ideal probabilities and to the ideal shots, and counts for no entropy.",
    "The seed is uniform, and the server did not know it when it sampled.",
    "The bits are no secret from anyone who has the samples and the seed, such as the server.",
)
_HEURISTIC = "HMAC-SHA-512 behaves as an extractor. That is heuristic, and has no proof."


@dataclass(frozen=True)
class Randomness:
    """Nearly uniform random bits, with the evidence and the assumptions that they rest on.

    Attributes:
        output: The extracted bits, packed into bytes.
        output_bits: The number of extracted bits.
        min_entropy_bits: The lower bound on the min-entropy of the samples, in bits.
        epsilon: The largest statistical distance of the output from uniform, if the assumptions
            hold.
        fidelity: The samples' linear cross-entropy benchmark (XEB), divided by that of ideal
            samples.
        least_fidelity: The fidelity that the entropy is computed from. It is the lower confidence
            bound of `fidelity`, or `max_fidelity` if that is less.
        shots: The number of shots in the samples.
        ideal_shots: A lower confidence bound on the number of shots that had no error.
        extractor: The name of the randomness extractor.
        is_heuristic: Whether that extractor lacks a proof.
        source_bits: The length in bits of the extractor's input.
        seed_bits: The number of bits of the seed that the extractor used.
        checks: The statistical tests that the samples passed.
        assumptions: Sentences that state what is assumed, and no test can show.
        warnings: Sentences on what else was taken on trust.
    """

    output: bytes = field(repr=False)
    output_bits: int
    min_entropy_bits: float
    epsilon: float
    fidelity: Estimate
    least_fidelity: float
    shots: int
    ideal_shots: int
    extractor: str
    is_heuristic: bool
    source_bits: int
    seed_bits: int
    checks: tuple[SampleCheck, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def certify_randomness(
    circuit: Any,
    samples: Any,
    seed: Any,
    *,
    extractor: str = "toeplitz",
    bits: int | None = None,
    epsilon: float = EPSILON,
    honest: bool = False,
    oversampling: float = 1,
    max_fidelity: float = 1,
    bit_order: str | None = None,
    trust_amplitudes: bool = False,
    precision: str = "auto",
    threads: int | None = None,
    method: str = "auto",
    max_seconds: float = MAX_SECONDS,
    announce: Callable[[str], object] | None = None,
) -> Randomness:
    """Test a random circuit's samples, bound their min-entropy, and extract nearly uniform bits.

    The fidelity is estimated by cross-entropy benchmarking (XEB). The protocol is that of App. G of
    Morvan et al., "Phase transition in Random Circuit Sampling", in which a server runs the circuit
    and returns the samples.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts.
        samples: The measured bitstrings, in any form that `read_samples` accepts.
        seed: The extractor's seed: uniformly random bytes, or the path of a file of them. If it is
            too short, the error says how many bytes are needed.
        extractor: "toeplitz" for Toeplitz hashing, "trevisan" for Trevisan's extractor, or "hmac"
            for the keyed hash HMAC-SHA-512, which is heuristic.
        bits: The number of bits to extract, a multiple of 8. By default it is as many as the
            entropy allows.
        epsilon: The largest statistical distance of the output from uniform. It is shared between
            the confidence bounds and the extractor.
        honest: Whether to trust that the shots are in the order measured, so that their order
            counts as entropy too.
        oversampling: For a server that is not trusted, the largest ratio of the shots that it may
            have drawn to those that it returned.
        max_fidelity: The highest fidelity to credit, for cases where XEB may overstate it.
        bit_order: "left-to-right", the default, if a bitstring's first character is bit 0, or
            "right-to-left" as in Qiskit. It applies only to formats that do not fix the order.
        trust_amplitudes: Whether to use the amplitudes listed with the samples, unchecked, instead
            of simulating the circuit.
        precision: "complex64", "complex128", or "auto" for complex128 up to 20 qubits.
        threads: The number of threads, by default Numba's setting.
        method: How to find the ideal probabilities: "state-vector", "contraction", or "auto" for a
            state vector wherever it fits in memory.
        max_seconds: The time limit for a contraction, and for the extractor. Work that is estimated
            to take longer is refused.
        announce: A function, such as `print`, that is called with a description of the cost of each
            contraction before it starts.

    Returns:
        The bits, with the entropy bound, the tests and the assumptions that they rest on.

    Raises:
        InputError: If the samples fail a test, show no fidelity or have too little entropy.

    >>> import numpy as np
    >>> from qbrink import Noise, Processor, load_layout, random_circuit, simulate_noisy
    >>> circuit = random_circuit(Processor(load_layout("grid-3x4")), 20)
    >>> shots = simulate_noisy(circuit, Noise(), method="trajectories").sample(2000)
    >>> seed = np.random.default_rng(0).bytes(10_000)  # In earnest, use truly random bytes.
    >>> found = certify_randomness(circuit, shots, seed, bits=256)
    >>> len(found.output), found.min_entropy_bits > 256
    (32, True)
    """
    simulator = Simulator(method, precision, threads, max_seconds, announce)
    request = Extraction(extractor, bits, checked_threads(threads), max_seconds)
    share = entropy.checked_epsilon(epsilon) / 4
    oversampling = entropy.checked_oversampling(oversampling)
    max_fidelity = number_between(max_fidelity, "max_fidelity", 0, 1)
    true_or_false(trust_amplitudes, "trust_amplitudes")
    if true_or_false(honest, "honest") and oversampling > 1:
        raise InputError("an honest server does not oversample. Give one or the other.")
    with seed_stream(seed) as stream:
        evidence = evidence_of(circuit, samples, bit_order, trust_amplitudes, simulator)
        spectrum, shots = evidence.spectrum, evidence.samples.shots
        checks = _checked(evidence, honest, request.threads)
        least = evidence.least_fidelity(share)
        _require_passed(evidence, checks, least)
        least = min(least, max_fidelity)
        bounds = entropy.bounds_for(spectrum, shots, least, oversampling, 2 * share)
        min_entropy = bounds.honest if honest else bounds.reordered
        chosen = EXTRACTORS[extractor](evidence.source_bits(honest), share)
        # The output's length depends on the samples, and so tells a little about them.
        length = request.length(chosen, min_entropy - math.log2(chosen.source_bits))
        require_memory(5 * chosen.source_bits, "the samples as bits", "Use fewer shots at a time.")
        output = request.run(chosen, evidence.source(honest), stream, length)
    assumptions = [*_ASSUMPTIONS, _server(honest, oversampling)]
    if not chosen.is_proven:
        assumptions.append(_HEURISTIC)
    return Randomness(
        output=output,
        output_bits=length,
        min_entropy_bits=min_entropy,
        epsilon=float(epsilon),
        fidelity=evidence.fidelity,
        least_fidelity=least,
        shots=shots,
        ideal_shots=bounds.ideal_shots,
        extractor=extractor,
        is_heuristic=not chosen.is_proven,
        source_bits=chosen.source_bits,
        seed_bits=chosen.seed_bits(length),
        checks=checks,
        assumptions=tuple(assumptions),
        warnings=evidence.warnings,
    )


def check_samples(
    circuit: Any,
    samples: Any,
    *,
    honest: bool = False,
    bit_order: str | None = None,
    trust_amplitudes: bool = False,
    threads: int | None = None,
) -> tuple[SampleCheck, ...]:
    """Run the statistical tests of `certify_randomness`, and report them without refusing.

    The tests ask whether the samples look like those of an honest, noisy device. Passing them does
    not show any fidelity: uniformly random samples pass them all.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts.
        samples: The measured bitstrings, in any form that `read_samples` accepts.
        honest: Whether the shots are claimed to be in the order measured, which adds a test of that
            order. They must then be listed one by one, not as counts.
        bit_order: "left-to-right", the default, if a bitstring's first character is bit 0, or
            "right-to-left" as in Qiskit. It applies only to formats that do not fix the order.
        trust_amplitudes: Whether to use the amplitudes listed with the samples, unchecked, instead
            of simulating the circuit.
        threads: The number of threads, by default Numba's setting.

    Returns:
        The outcome of each test, whether it passed or not.

    >>> import numpy as np
    >>> from qbrink import Processor, load_layout, random_circuit
    >>> circuit = random_circuit(Processor(load_layout("grid-3x4")), 20)
    >>> shots = np.random.default_rng(0).integers(2, size=(2000, 12))
    >>> [check.name for check in check_samples(circuit, shots) if check.passed]
    ['truncated_xeb', 'distribution', 'bias', 'repeats', 'hamming']
    """
    simulator = Simulator("auto", "auto", threads, MAX_SECONDS, None)
    evidence = evidence_of(circuit, samples, bit_order, trust_amplitudes, simulator)
    return _checked(evidence, honest, checked_threads(threads))


def _checked(evidence: Evidence, honest: bool, threads: int) -> tuple[SampleCheck, ...]:
    if honest and (evidence.samples.counts > 1).any():
        raise InputError(
            "counts have lost the order of the shots, which the honest bound relies on. Give each "
            "shot as it was measured, or use the default bound."
        )
    return checks_of(evidence, honest, threads)


def _require_passed(evidence: Evidence, checks: Sequence[SampleCheck], least: float) -> None:
    failed = (each for each in checks if not each.passed)
    reasons = [
        f"the {each.name} test fails: {each.finding} (p = {each.p_value:.1g})" for each in failed
    ]
    if least <= 0:
        reasons.append(
            f"the fidelity, {evidence.fidelity}, cannot be told from zero at this epsilon. "
            + _remedy(evidence)
        )
    if reasons:
        raise InputError("no bits are certified, as " + "\n  and ".join(reasons) + ".")


def _remedy(evidence: Evidence) -> str:
    backwards, shots = evidence.reversed_xeb or 0, evidence.effective_shots
    if backwards > max(0, evidence.fidelity.value) + 5 / math.sqrt(shots):
        return f"The reversed bit order gives {backwards:.3g}"
    if shots < evidence.samples.shots / 2:
        return "Noise as uneven as this can score so by chance, so it takes more qubits, not shots"
    return "It takes more shots, or a better device"


def _server(honest: bool, oversampling: float) -> str:
    if honest:
        return "The server returned every shot, in the order measured."
    if oversampling == 1:
        return "The server may have reordered the shots, but drew no more than it returned."
    return (
        f"The server drew at most {oversampling:g} times the ideal shots that it returned, and "
        "chose among them without knowing their probabilities."
    )
