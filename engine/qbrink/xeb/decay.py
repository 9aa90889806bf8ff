"""Fitting an exponential decay to fidelities at several depths, for the error of a cycle."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from qbrink.circuits.layout import MOST_QUBITS
from qbrink.support.arrays import Floats
from qbrink.support.checks import instance_of, is_number, items_of, number_between, whole_number
from qbrink.support.errors import InputError, unknown
from qbrink.support.estimate import Estimate, around, half_width

WEIGHTINGS = ("errors", "equal")

_CLEARLY = 3
_STEP, _MOST_EXPONENT = 1e-5, 100


@dataclass(frozen=True)
class Decay:
    """A fit of F(d) = A exp(-K d) to the fidelities F at several depths d.

    Attributes:
        error_per_cycle: The decay rate K. On many qubits it is the error per cycle, -ln(1 - p) for
            the Pauli error p of a cycle. On n qubits it is -ln(1 - p / (1 - 4^-n)), since one in
            4^n of the errors that depolarize is the identity.
        amplitude: The prefactor A, which absorbs the errors of state preparation and readout.
        p_value: The chance of a worse fit from statistical noise alone, by the chi-squared test, or
            None if there are only two points.
        pauli_error_per_cycle: The Pauli error of a cycle, p = (1 - 4^-n) (1 - exp(-K)), or None
            if the number of qubits n is not known.
    """

    error_per_cycle: Estimate
    amplitude: Estimate
    p_value: float | None
    pauli_error_per_cycle: Estimate | None = None

    @property
    def decay_constant(self) -> Estimate:
        """The factor exp(-K) by which the fidelity falls in each cycle."""
        return _function_of(self.error_per_cycle, lambda rate: math.exp(-rate))


def fit_decay(
    depths: Sequence[float],
    fidelities: Sequence[Estimate],
    *,
    qubits: int | Sequence[int] | None = None,
    weighting: str = "errors",
) -> Decay:
    """Fit the exponential decay F(d) = A exp(-K d) to fidelities, by weighted least squares.

    The fit is to the values, not to their logarithms, so points near or below zero cause no bias.
    Its errors are widened if the points scatter more than their own errors allow.

    Args:
        depths: The depth d of each point, in cycles.
        fidelities: The fidelity at each of those depths. Each needs a positive standard error, and
            at two or more depths the value must be over three standard errors above zero.
        qubits: The circuits' number of qubits, which gives the Pauli error. For a product over
            patches it is each patch's, and the rate is taken to be spread evenly over all qubits.
        weighting: "errors", or "equal" for the straight line through ln F with equal weights that
            some papers give. That needs positive values, and is seldom as precise.

    Returns:
        The decay rate K and the prefactor A, each with its error, and the fit's p-value.

    >>> points = [Estimate(value, 0.01, value - 0.02, value + 0.02) for value in (0.4, 0.2, 0.1)]
    >>> print(fit_decay([10, 20, 30], points).error_per_cycle)
    0.0693147 ± 0.004
    """
    if weighting not in WEIGHTINGS:
        raise unknown("weighting", str(weighting), WEIGHTINGS)
    cycles = np.array([number_between(d, "a depth", 0, 1e9) for d in items_of(depths, "depths")])
    points = [
        instance_of(Estimate, f, "a result's estimate") for f in items_of(fidelities, "fidelities")
    ]
    if len(cycles) != len(points):
        raise InputError(f"there are {len(cycles)} depths but {len(points)} fidelities")
    values, errors = np.reshape([(each.value, each.stderr) for each in points], (-1, 2)).T
    clear = values > _CLEARLY * errors
    if len(set(cycles[clear])) < 2 or not (errors > 0).all():
        raise InputError(
            "a decay needs an error for every fidelity, and two depths at which it is clearly "
            "above zero. Take more shots or circuits, or shallower ones."
        )
    start = np.polyfit(cycles[clear], np.log(values[clear]), 1, w=(values / errors)[clear])

    def misfits(parameters: Floats) -> Floats:
        model = np.exp(np.minimum(parameters[1] - parameters[0] * cycles, _MOST_EXPONENT))
        return np.asarray((model - values) / errors)

    if weighting == "equal":
        if values.min() <= 0:
            raise InputError('the weighting "equal" takes logarithms, so it needs positive values')
        gains = np.linalg.pinv(np.column_stack([-cycles, np.ones_like(cycles)]))
        best, stderrs = gains @ np.log(values), np.sqrt(gains**2 @ (errors / values) ** 2)
    else:
        best = scipy.optimize.least_squares(misfits, start * [-1, 1], method="lm", x_scale="jac").x
        fitted = misfits(best) + values / errors
        slopes = np.column_stack([-cycles, np.ones_like(cycles)]) * fitted[:, None]
        stderrs = np.sqrt(np.diag(np.linalg.pinv(slopes.T @ slopes)))
    freedom, chi_squared = len(cycles) - 2, float(misfits(best) @ misfits(best))
    scatter = math.sqrt(chi_squared / freedom) if freedom else 0.0
    width, amplitude = max(half_width(1), half_width(scatter, freedom)), math.exp(best[1])
    rate, height = (
        around(value, stderr * max(1, scatter), stderr * width)
        for value, stderr in ((best[0], stderrs[0]), (amplitude, amplitude * stderrs[1]))
    )
    p_value = float(scipy.special.chdtrc(freedom, chi_squared)) if freedom else None
    return Decay(rate, height, p_value, None if qubits is None else _pauli_error(rate, qubits))


def _pauli_error(rate: Estimate, qubits: Any) -> Estimate:
    listed = [qubits] if is_number(qubits) else items_of(qubits, "qubits")
    sizes = [whole_number(size, "a number of qubits", 1, MOST_QUBITS) for size in listed]

    def error(total: float) -> float:
        return 1 - math.prod(1 + (1 - 4.0**-n) * math.expm1(-total * n / sum(sizes)) for n in sizes)

    return _function_of(rate, error)


def _function_of(rate: Estimate, function: Callable[[float], float]) -> Estimate:
    """Return a monotonic function's value, with the interval that the rate's own maps to."""
    low, high = sorted(function(max(end, -_MOST_EXPONENT)) for end in (rate.low, rate.high))
    slope = (function(rate.value + _STEP) - function(rate.value - _STEP)) / (2 * _STEP)
    return Estimate(function(rate.value), abs(slope) * rate.stderr, low, high)
