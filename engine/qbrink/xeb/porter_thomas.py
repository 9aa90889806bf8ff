"""How close a circuit's ideal output is to Porter-Thomas, which most estimators assume.

See Sec. IV of Boixo et al., "Characterizing Quantum Supremacy in Near-Term Devices".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from qbrink.circuits.circuit import Circuit, measured_qubits, piece_of, selected, used_qubits
from qbrink.formats.circuits.reading import read_circuit
from qbrink.simulate.options import Options, options_of
from qbrink.simulate.spectrum import Spectrum
from qbrink.simulate.state import StateVector
from qbrink.support.arrays import Floats

MOMENTS = range(2, 11)
_ENTROPY_VARIANCE = math.pi**2 / 3 - 3
_CONVERGED_SIGMAS = 4


@dataclass(frozen=True)
class PorterThomas:
    """An ideal distribution p over N bitstrings, compared with that of a Haar-random state.

    Attributes:
        depth: The number of cycles after which the distribution is taken.
        entropy: The Shannon entropy -sum p ln p, in nats.
        expected_entropy: The mean entropy of random states, which tends to ln N - 1 + Euler's
            constant.
        entropy_sigmas: `entropy` minus `expected_entropy`, in units of the standard deviation among
            random states.
        moments: The sums of p^k for k = 2 to 10, each divided by its mean for random states.
        ideal_xeb: N sum p^2 - 1, which is the linear cross-entropy benchmark (XEB) of samples with
            no error.
        ks_distance: The Kolmogorov-Smirnov statistic: the largest gap between the cumulative
            distribution of the probabilities and that of a random state.
        ks_p_value: The p-value of that statistic. It errs on the high side, since the probabilities
            are constrained to sum to 1.
    """

    depth: int
    entropy: float
    expected_entropy: float
    entropy_sigmas: float
    moments: tuple[float, ...]
    ideal_xeb: float
    ks_distance: float
    ks_p_value: float


@dataclass(frozen=True)
class Convergence:
    """How a circuit's output approaches the Porter-Thomas distribution with depth.

    Attributes:
        by_depth: The comparison after 0, 1, 2, ... cycles, so the last is for the whole circuit.
        converged_depth: The first depth from which the entropy stays within 4 standard deviations
            of a random state's, or None if the whole circuit's entropy is outside them.
    """

    by_depth: tuple[PorterThomas, ...]
    converged_depth: int | None


def porter_thomas(
    circuit: Any, *, precision: str = "auto", threads: int | None = None
) -> Convergence:
    """Compare a circuit's ideal output with the Porter-Thomas distribution after each cycle.

    That is the exponential distribution of the probabilities of a Haar-random state, which most
    fidelity estimators assume.

    Args:
        circuit: The circuit, in any form that `read_circuit` accepts. Its state vector must fit in
            memory.
        precision: "complex64", "complex128", or "auto" for complex128 up to 20 qubits.
        threads: The number of threads, by default Numba's setting.

    Returns:
        The entropy, the moments and a Kolmogorov-Smirnov test at each depth, and the depth at which
        the entropy has converged.

    >>> from qbrink import Processor, load_layout, random_circuit
    >>> found = porter_thomas(random_circuit(Processor(load_layout("grid-3x4")), 20))
    >>> found.by_depth[2].ideal_xeb > 2, 5 < found.converged_depth < 20
    (True, True)
    """
    whole = read_circuit(circuit)
    used = piece_of(whole, used_qubits(whole))
    steps = tuple(_by_depth(used, options_of(precision, threads, used.qubits)))
    return Convergence(steps, converged_depth([step.entropy_sigmas for step in steps]))


def _by_depth(circuit: Circuit, options: Options) -> Iterator[PorterThomas]:
    state = StateVector(circuit.qubits, options)
    for depth in range(circuit.depth + 1):
        state.apply(selected(circuit, (circuit.stages + 1) // 2 == depth))
        yield compared(state.spectrum(measured_qubits(circuit)), depth)


def converged_depth(entropy_sigmas: Sequence[float]) -> int | None:
    """Return the first depth from which all are within bounds, or None if the last is not."""
    outside = [d for d, sigmas in enumerate(entropy_sigmas) if abs(sigmas) > _CONVERGED_SIGMAS]
    first = max(outside, default=-1) + 1
    return first if first < len(entropy_sigmas) else None


def compared(spectrum: Spectrum, depth: int) -> PorterThomas:
    """Return the comparison for one distribution."""
    size, values, shares = float(spectrum.size), spectrum.values, spectrum.shares
    entropy = math.log(size) - float(shares @ scipy.special.xlogy(values, values))
    expected = float(scipy.special.digamma(size + 1) + np.euler_gamma - 1)
    orders = np.arange(1, MOMENTS[-1] + 1)
    random_moments = np.cumprod(orders * size / (size + orders - 1))
    with np.errstate(divide="ignore"):
        cumulative = -np.expm1((size - 1) * np.log1p(-np.minimum(values / size, 1)))
    distance = ks_distance(shares, cumulative, spectrum.is_binned)
    return PorterThomas(
        depth=depth,
        entropy=entropy,
        expected_entropy=expected,
        entropy_sigmas=(entropy - expected) * math.sqrt(size / _ENTROPY_VARIANCE),
        moments=tuple(float(shares @ values**k / random_moments[k - 1]) for k in MOMENTS),
        ideal_xeb=spectrum.ideal_xeb,
        ks_distance=distance,
        ks_p_value=float(scipy.special.kolmogorov(distance * math.sqrt(size))),
    )


def ks_distance(shares: Floats, expected: Floats, is_binned: bool = False) -> float:
    """Return the largest gap between the running sum of `shares` and the `expected` one."""
    steps = shares
    if is_binned:
        # The values in a bin are spread over it, so its step counts only beyond what is expected.
        steps = np.maximum(0, shares - np.gradient(expected)) if len(shares) > 1 else shares
    return float((np.abs(np.cumsum(shares) - shares / 2 - expected) + steps / 2).max())
