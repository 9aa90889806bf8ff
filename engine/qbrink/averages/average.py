"""XEB and fidelity averaged over random circuits, by whichever method suits."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qbrink.averages.calculation import Calculation
from qbrink.averages.choice import choose
from qbrink.averages.cost import checked_depths
from qbrink.averages.in_process import finish
from qbrink.averages.monte_carlo.pooling import BUDGET_SECONDS, PrecisionGoal
from qbrink.averages.points import method_name
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.support.arrays import Floats
from qbrink.support.checks import instance_of
from qbrink.support.errors import RunError
from qbrink.support.memory import usable_bytes


@dataclass(frozen=True, eq=False)
class AverageXeb:
    """Averages over all random circuits of a processor. Each array has one entry per depth.

    Attributes:
        depths: The numbers of cycles, in the order asked for.
        ln_xeb: The natural logarithm of `xeb`, which stays finite where `xeb` underflows.
        xeb_stderr: The standard error of a sampled `xeb`. For an MPS it is a cautious estimate of
            the truncation error. For the exact method, whose only error is rounding, it is 0.
        fidelity: The overlap of the noisy state with the ideal one, before readout.
        ln_digital_fidelity: The natural logarithm of `digital_fidelity`.
        method: "exact", "mps" or "sampled", or several joined by " + ".
        fidelity_stderr: As `xeb_stderr`, for the fidelity.
        relative_error: `xeb_stderr / xeb`. It exceeds what was asked for if the budget ran out.
        reason: Why that method was picked.
    """

    depths: tuple[int, ...]
    ln_xeb: Floats
    xeb_stderr: Floats
    fidelity: Floats
    ln_digital_fidelity: Floats
    method: str
    fidelity_stderr: Floats = field(default_factory=lambda: np.zeros(0))
    relative_error: Floats = field(default_factory=lambda: np.zeros(0))
    reason: str = ""

    @property
    def xeb(self) -> Floats:
        """The linear cross-entropy benchmark: 2^n <p_ideal(sample)> - 1."""
        return np.exp(self.ln_xeb)

    @property
    def digital_fidelity(self) -> Floats:
        """The chance of no error at all, readout included: F^d of the digital error model."""
        return np.exp(self.ln_digital_fidelity)

    @property
    def order_parameter(self) -> Floats:
        """F^d / XEB, which with depth tends to a constant in weak noise and to 0 in strong."""
        return np.exp(self.ln_digital_fidelity - self.ln_xeb)


def average_xeb(
    processor: Processor,
    noise: Noise,
    depths: int | Sequence[int],
    *,
    method: str = "auto",
    precision: str = "float32",
    threads: int | None = None,
    seed: int = 0,
    relative_error: float = 0.01,
    budget_seconds: float = BUDGET_SECONDS,
) -> AverageXeb:
    """Return XEB and fidelity averaged over all of a processor's random circuits.

    Args:
        processor: The layout and gates.
        noise: The errors.
        depths: One number of cycles, or several.
        method: "exact" holds 2^n numbers, or 3^n for discrete one-qubit gates. "mps" suits narrow
            layouts, and "sampled" wide ones. "auto" is exact wherever that fits in memory.
        precision: That of the exact method: "float32", good to about six digits, or "float64".
        threads: How many to use; by default Numba's setting. Results do not depend on it.
        seed: For the sampler.
        relative_error: The standard error of XEB, as a fraction of it, at which the sampler stops.
        budget_seconds: The most one-core time for an MPS, or for each depth of the sampler. A cost
            model counts it, not the clock.

    Returns:
        The mean linear cross-entropy benchmark (XEB) and fidelity at each depth, with their errors.

    Raises:
        RunError: If the method cannot be trusted on this input. The message names the remedy.

    >>> from qbrink import load_layout
    >>> result = average_xeb(Processor(load_layout("chain-12")), Noise(), [48])
    >>> round(float(result.xeb[0]), 5), round((2**12 - 1) / (2**12 + 1), 5)
    (0.99951, 0.99951)
    """
    instance_of(Processor, processor, "Processor(layout), or a patch's processor")
    instance_of(Noise, noise, "Noise(error_per_cycle=0.3), or a patch's noise")
    asked, goal = checked_depths(depths), PrecisionGoal(relative_error, budget_seconds)
    ascending, placed = sorted(set(asked)), PlacedNoise(noise, processor.layout)
    parts, reason = choose(processor, ascending, method, precision, budget_seconds, usable_bytes())
    calculation = Calculation(processor, noise, ascending, parts, precision)
    points = finish(lambda look_up: calculation.points(goal, look_up, asked), seed, threads)
    if doubts := [point.doubt for point in points if point.doubt]:
        raise RunError(doubts[0])
    ln_xeb, fidelity, xeb_error, fidelity_stderr = np.array(
        [(p.ln_xeb.value, p.fidelity.value, p.ln_xeb.stderr, p.fidelity.stderr) for p in points]
    ).T
    return AverageXeb(
        depths=tuple(asked),
        ln_xeb=ln_xeb,
        xeb_stderr=np.exp(ln_xeb + np.log(xeb_error, where=xeb_error > 0, out=ln_xeb - np.inf)),
        fidelity=fidelity,
        ln_digital_fidelity=np.array([placed.ln_digital_fidelity(depth) for depth in asked]),
        method=method_name(points),
        fidelity_stderr=fidelity_stderr,
        relative_error=xeb_error,
        reason=reason,
    )
