"""What the QUES circuit gives on average if U is uniformly random: Notes 10 to 12 of its paper.

The eigenvalues of H = A^dagger A are a determinantal process, whose kernel is that of the first N
Legendre polynomials. So the mean of a sum over distinct eigenvalues is a signed sum of traces.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from itertools import permutations

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.optimize import brentq, minimize_scalar
from scipy.special import j0

from qbrink.circuits.gates import Matrix
from qbrink.support.arrays import Floats
from qbrink.support.checks import number_between, whole_number

MOST_TIME = 50
MOST_QUBITS = 200

# Beyond this many states, a trace grows by its limit for each further one, to about 1e-6.
_MOST_STATES = 256

Powers = tuple[int, ...]


@dataclass(frozen=True)
class QuesTheory:
    """Noiseless averages of the circuit of the quantum unitary evolution score (QUES).

    The averages are over Haar-random U. Here p(x) is the probability of the system's bitstring x,
    and N = 2^n for n system qubits. Samples with the fidelity F are heavy, and so may be hard to
    spoof, if b = 1 + gamma (F - threshold) / (F + 1) is above 1.

    Attributes:
        h1: The paper's H_1, the mean of cos(t (a - b)) over two distinct eigenvalues a and b of
            A^dagger A.
        h2: The paper's H_2, the mean of cos(t (a - b + c - d)) over four distinct eigenvalues. It
            is 0 for one qubit, which has only two.
        zero: The mean of p(0...0).
        zero_squared: The mean of p(0...0)^2.
        rest_squared: N times the mean of the sum of p(x)^2 over all other bitstrings.
        gamma: The coefficient in b, which is 2 rest_squared + zero - 2.
        threshold: The fidelity above which samples are heavy, zero / gamma. It is None if gamma is
            not positive, so that no fidelity is enough.
        published_gamma: The gamma of the paper's Eq. 23, 2 - 5 H_1 + 4 H_2, which has 5 H_1 in
            place of 7 H_1.
        published_threshold: The threshold from that equation, H_1 / published_gamma, or None if the
            denominator is not positive.
    """

    h1: float
    h2: float
    zero: float
    zero_squared: float
    rest_squared: float
    gamma: float
    threshold: float | None
    published_gamma: float
    published_threshold: float | None


@dataclass(frozen=True)
class QuesTimes:
    """When a perfect device first gives heavy samples, and when a noisy one does best.

    Attributes:
        threshold: The paper's t_thr, the time at which the threshold fidelity falls to 1.
        optimal: The paper's t_opt, the time of the threshold fidelity's first minimum.
        published_threshold: t_thr as it follows from the paper's own gamma. The paper prints 2.26.
    """

    threshold: float
    optimal: float
    published_threshold: float


@cache
def _legendre(states: int) -> tuple[Floats, Floats]:
    """Return Gauss's nodes on [0, 1], and the first polynomials there times the weights' roots."""
    orders = np.arange(1, states + 4 * MOST_TIME)
    nodes, vectors = eigh_tridiagonal(
        np.zeros(len(orders) + 1), orders / np.sqrt(4 * orders**2 - 1)
    )
    return (nodes + 1) / 2, vectors[:states]


def _traces(time: float, size: int) -> Callable[[Powers], complex]:
    """Return the trace, over N, of the product of the matrices of exp(-i k t x) for some k."""
    states = min(size, _MOST_STATES)
    nodes, basis = _legendre(states)

    @cache
    def matrix(power: int) -> Matrix:
        return np.asarray(basis * np.exp(-1j * power * time * nodes) @ basis.T)

    @cache
    def product(powers: Powers) -> Matrix:
        return reduce(np.matmul, map(matrix, powers)) if powers else np.eye(states, dtype=complex)

    def trace(powers: Powers) -> complex:
        middle, angle = len(powers) // 2, sum(powers) * time / 2
        own = (product(powers[:middle]) * product(powers[middle:]).T).sum()
        return complex(own / size + (1 - states / size) * np.exp(-1j * angle) * j0(angle))

    return cache(trace)


def _cycles(order: tuple[int, ...]) -> Iterator[list[int]]:
    left = set(order)
    while left:
        cycle = [min(left)]
        while order[cycle[-1]] != cycle[0]:
            cycle.append(order[cycle[-1]])
        left -= set(cycle)
        yield cycle


def _over_distinct(powers: Powers, trace: Callable[[Powers], complex], size: int) -> float:
    """Return the mean sum of exp(-i t sum k a) over distinct eigenvalues a, over N^len(powers)."""
    total = 0j
    for order in permutations(range(len(powers))):
        cycles = [tuple(powers[place] for place in cycle) for cycle in _cycles(order)]
        total += math.prod(map(trace, cycles)) * (-1 / size) ** (len(powers) - len(cycles))
    return float(total.real)


def _rising(size: int, step: int, count: int) -> float:
    return math.prod(1 + step * each / size for each in range(count))


@lru_cache(maxsize=4096)
def _theory(time: float, qubits: int | None) -> QuesTheory:
    size = 1 << (qubits or MOST_QUBITS)
    trace = (
        _traces(time, size)
        if qubits
        else lambda k: np.exp(-0.5j * sum(k) * time) * j0(sum(k) * time / 2)
    )
    two, four = (_over_distinct((1, -1) * pairs, trace, size) for pairs in (1, 2))
    h1, h2 = two / _rising(size, -1, 2), four / _rising(size, -1, 4) if size > 2 else 0.0
    # The state's weights on the eigenvectors are uniform on the simplex, so each way that the four
    # factors of p(0)^2 can share eigenvalues counts with the factorials of its groups.
    groups = {(0, 1, -1): 8, (2, -1, -1): 4, (1, -1): 24, (0, 0): 8, (2, -2): 4, (0,): 24}
    shared = (n * _over_distinct(k, trace, size) / size ** (4 - len(k)) for k, n in groups.items())
    zero = (two + 2 / size) / _rising(size, 1, 2)
    zero_squared = (four + sum(shared)) / _rising(size, 1, 4)
    # What leaves 0...0 is a uniformly random vector over the other bitstrings.
    rest_squared = 2 * (1 - 2 * zero + zero_squared)
    gamma, published = 2 * rest_squared + zero - 2, 2 - 5 * h1 + 4 * h2
    limits = (
        above / below if below > 0 else None for above, below in ((zero, gamma), (h1, published))
    )
    return QuesTheory(
        h1, h2, zero, zero_squared, rest_squared, gamma, next(limits), published, next(limits)
    )


def _checked(qubits: int | None, least: int) -> int | None:
    return None if qubits is None else whole_number(qubits, "qubits", least, MOST_QUBITS)


def ques_theory(time: float, qubits: int | None = None) -> QuesTheory:
    """Return exact averages for the circuit of the quantum unitary evolution score (QUES).

    They are over Haar-random block encodings U of A, with no noise, and tell what fidelity a device
    needs for its samples to be heavy. See Notes 10 to 12 of Dong, Whaley and Lin, "A quantum
    Hamiltonian simulation benchmark".

    Args:
        time: The time t of the evolution exp(-i t A^dagger A), from -50 to 50.
        qubits: The number of system qubits, from 1 to 200. By default the limit of infinitely many
            is taken.

    Returns:
        A `QuesTheory`, with the moments of the output distribution and the threshold fidelity.

    >>> round(ques_theory(4.8096).gamma, 3), round(ques_theory(4.8096, 4).threshold, 3)
    (2.0, 0.039)
    """
    return _theory(number_between(time, "time", -MOST_TIME, MOST_TIME), _checked(qubits, 1))


def ques_times(qubits: int | None = None) -> QuesTimes:
    """Return the threshold and optimal times of the quantum unitary evolution score's circuit.

    Its samples are heavy, and so may be hard to spoof, if their fidelity is above the threshold
    that `ques_theory` gives. That threshold depends on the evolution time.

    Args:
        qubits: The number of system qubits, from 3 to 200. By default the limit of infinitely many
            is taken.

    Returns:
        A `QuesTimes`, with the time at which the threshold fidelity falls to 1, and the time of its
        first minimum.

    >>> [round(time, 2) for time in vars(ques_times()).values()]
    [2.89, 4.81, 2.25]
    """
    qubits = _checked(qubits, 3)

    def threshold(time: float) -> float:
        return _theory(time, qubits).threshold or 0.0

    optimal = minimize_scalar(threshold, bounds=(4, 5.6), options={"xatol": 1e-5}).x
    own = brentq(lambda t: (at := _theory(t, qubits)).gamma - at.zero, 2, optimal, xtol=1e-6)
    printed = brentq(
        lambda t: (at := _theory(t, qubits)).published_gamma - at.h1, 2, optimal, xtol=1e-6
    )
    return QuesTimes(float(own), float(optimal), float(printed))


def against_random_states(probabilities: Floats) -> list[float]:
    """Return a state's entropy, and its moments 2 to 5, each over its mean for random states."""
    size, held = len(probabilities), probabilities[probabilities > 0]
    entropy = -(held @ np.log(held)) / (1 / np.arange(2, size + 1)).sum()
    means = np.cumprod([(1 + k) / (size + k) for k in range(1, 5)])
    return [float(entropy), *(float((held**k).sum() / mean) for k, mean in enumerate(means, 2))]
