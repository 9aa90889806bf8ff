"""From a circuit's samples to near-uniform bits, or to a refusal."""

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
    """Near-uniform bits, with what they rest on.

    Attributes:
        output: The bits.
        output_bits: How many there are.
        min_entropy_bits: The lower bound that allowed them.
        epsilon: Under the assumptions, their statistical distance from uniform is at most this.
        fidelity: Linear XEB over that of ideal samples.
        least_fidelity: Its lower confidence bound, or `max_fidelity`. The entropy is from it.
        shots: How many there were.
        ideal_shots: At least so many of them had no error.
        extractor: Its name.
        is_heuristic: Whether that has no proof.
        source_bits: The length of what it read.
        seed_bits: How much of the seed it used.
        checks: The tests that the samples passed.
        assumptions: What no test can show.
        warnings: What else was taken on trust.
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
    """Test a random circuit's samples, bound their entropy, and extract near-uniform bits.

    Samples that fail a test, show no fidelity or have too little entropy raise an `InputError`.

    Args:
        circuit: As for `read_circuit`.
        samples: As for `read_samples`.
        seed: Uniformly random bytes, or a file of them. An error says how many are needed.
        extractor: "toeplitz", "trevisan", or the heuristic "hmac".
        bits: How many to make, by default all that the bound allows.
        epsilon: The largest distance from uniform. The bounds and the extractor share it.
        honest: Whether to trust that the shots are in the order measured, which is entropy too.
        oversampling: Otherwise, how many times more shots the server may have drawn than it gave.
        max_fidelity: The most to credit, where XEB may overstate the fidelity.
        bit_order: As for `read_samples`.
        trust_amplitudes: Whether to take those listed with the samples, and not simulate.
        precision: As for `amplitudes`.
        threads: Likewise.
        method: Likewise.
        max_seconds: Likewise, and for the extractor.
        announce: Likewise.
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
    assumptions = (
        *_ASSUMPTIONS,
        _server(honest, oversampling),
        *[_HEURISTIC] * (not chosen.is_proven),
    )
    return Randomness(
        *(output, length, min_entropy, float(epsilon), evidence.fidelity, least, shots),
        *(bounds.ideal_shots, extractor, not chosen.is_proven, chosen.source_bits),
        *(chosen.seed_bits(length), checks, assumptions, evidence.warnings),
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
    """Return the tests of `certify_randomness`, passed or not. Uniform samples pass them all."""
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
