"""From the raw scores of one kind of circuit to the fidelity of the full circuit.

The error model's two scales are fitted to these scores alone, so each kind is an independent check
of the others. Each score is then multiplied by the model's fidelity over the model's score.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np
import scipy

from qbrink.benchmarks.rcs.error_model import (
    MOST_EXACT_XEB_QUBITS,
    SAMPLED_XEB_ERROR,
    STATE,
    ErrorModel,
)
from qbrink.benchmarks.rcs.linearised import Linearised
from qbrink.benchmarks.rcs.recipe import CLIFFORD, MIRROR
from qbrink.benchmarks.rcs.shapes import Cycles, Shape
from qbrink.circuits.couplers import Pair
from qbrink.support.arrays import Floats
from qbrink.support.estimate import Estimate, around, pooled
from qbrink.support.propagation import Propagated, source, weighted_sum

CLEARLY = 3
"""How many standard errors above zero a depth has a signal."""

_MOST_ITERATIONS, _SETTLED = 6, 0.02
# How much wider the prior on the readout is if several depths have a signal.
_LOOSELY = 6


@dataclass(frozen=True)
class Doubts:
    """Relative standard errors of the model.

    Attributes:
        omitted: Of the error of all the gates that a circuit lacks.
        coupler: Of one coupler's error beside the others'.
        bias: Of ln of a score over the fidelity of its own circuit.
        readout: Of the readout's scale beside the gates', where one depth cannot tell them apart.
    """

    omitted: float
    coupler: float
    bias: float
    readout: float


CALIBRATED = Doubts(omitted=0.1, coupler=0.2, bias=0.1, readout=0.5)
UNCALIBRATED = Doubts(omitted=0.3, coupler=0.6, bias=0.15, readout=1.0)


@dataclass(frozen=True)
class Observation:
    """A circuit's raw score from so many shots, and the cycles of its full circuit."""

    shape: Shape
    full: Cycles
    raw: Estimate
    shots: int


@dataclass(frozen=True)
class CorrectedPoint:
    """One depth. Without a model or a signal there is no correction, and `fidelity` is None.

    Attributes:
        depth: In cycles.
        raw: The mean score, with the spread between circuits in its error.
        fidelity: Of the full circuit.
        gate_factor: The part of the correction that is for the gates that the circuits lack.
        bias_factor: The rest of it.
    """

    depth: int
    raw: Estimate
    fidelity: Estimate | None = None
    gate_factor: float | None = None
    bias_factor: float | None = None


@dataclass(frozen=True)
class Fit:
    """The error model that fits one kind of circuit.

    Attributes:
        gate_scale: The factor on the model's gate errors.
        readout_scale: That on its readout errors.
        depths: Those with a signal. With only one, the ratio of the scales is assumed.
        ln_fidelities: Of each of the full circuits that were asked for, or None where unknown.
        p_value: The chance of a worse fit, by the chi-squared test, or None if any fit is perfect.
    """

    gate_scale: Propagated
    readout_scale: Propagated
    depths: list[int]
    ln_fidelities: list[Propagated | None]
    p_value: float | None


def has_signal(raw: Estimate, kind: str, qubits: int) -> bool:
    """Tell whether a mean score stands clear of what uniformly random shots give."""
    return raw.value - (2.0**-qubits if kind == MIRROR else 0) > CLEARLY * raw.stderr


class Correction:
    """The observations of one kind. `wanted` has the full circuits to extrapolate to."""

    def __init__(
        self, model: ErrorModel, observations: Sequence[Observation], wanted: Sequence[Cycles]
    ) -> None:
        self._observed = ordered = sorted(observations, key=lambda each: each.shape.depth)
        self._model, self._kind = model, ordered[0].shape.kind
        self._doubts = CALIBRATED if model.is_calibrated else UNCALIBRATED
        places = groupby(range(len(ordered)), key=lambda place: ordered[place].shape.depth)
        self._members = {depth: [*members] for depth, members in places}
        self._own = Linearised(model, [each.shape for each in ordered])
        fulls = [*(each.full for each in ordered), *wanted]
        self._full = Linearised(model, [Shape(STATE, cycles) for cycles in fulls])
        self._raw = {depth: self._pooled(depth, np.zeros(len(ordered))) for depth in self._members}

    def _weights(self, depth: int) -> Floats:
        shots = np.array([self._observed[place].shots for place in self._members[depth]], float)
        return np.asarray(shots / shots.sum())

    def _mean(self, depth: int, values: Floats) -> Floats:
        return np.asarray(self._weights(depth) @ values[self._members[depth]])

    def _pooled(self, depth: int, ln_scores: Floats) -> Estimate:
        """Pool a depth's circuits, each first scaled by what the model expects of it."""
        members = [self._observed[place] for place in self._members[depth]]
        factors = np.exp(self._mean(depth, ln_scores) - ln_scores[self._members[depth]])
        shots = np.array([each.shots for each in members])
        values, errors = np.transpose([(each.raw.value, each.raw.stderr) for each in members])
        if self._kind == MIRROR:
            # A circuit with few hits has too rough an error of its own.
            chance = (values @ shots + 1) / (shots.sum() + 2)
            errors = np.sqrt(chance * (1 - chance) / shots)
        errors = np.maximum(errors, 1 / shots if self._kind == CLIFFORD else 1e-12)
        scaled = [*map(around, factors * values, factors * errors)]
        return pooled(scaled, shots)

    def result(self) -> tuple[list[CorrectedPoint], Fit | None]:
        """Return the points in order of depth, and the fit if any depth has a signal."""
        plain = [CorrectedPoint(depth, raw) for depth, raw in self._raw.items()]
        if not (clear := self._with_signal([*self._members])):
            return plain, None
        totals = [float(self._mean(depth, self._own.exponents).sum()) for depth in clear]
        losses = [-math.log(self._raw[depth].value) for depth in clear]
        typical = max(sum(losses), 1e-3) / sum(totals)
        scales, _ = self._solved(np.full(2, typical), clear, typical)
        usable = [d for d in self._members if d in clear or not self._is_lost(d, scales)]
        for _ in range(_MOST_ITERATIONS):
            self._own.move_to(before := scales)
            known = self._own.ln_scores(scales) + self._own.slopes.sum(axis=1)
            depths = [depth for depth in usable if np.isfinite(self._mean(depth, known))]
            if not self._with_signal(depths):
                return plain, None
            scales, _ = self._solved(scales, depths, typical)
            if np.nanmax(np.abs(self._own.bias_slopes) @ np.abs(scales - before)) < _SETTLED:
                break
        self._full.move_to(scales)
        return self._propagated(scales, depths, typical)

    def _is_lost(self, depth: int, scales: Floats) -> bool:
        """Tell whether a depth with no signal should have a clear one, as if its job went wrong."""
        expected = math.exp(min(0, float(self._mean(depth, self._own.ln_scores(scales)))))
        return expected - self._raw[depth].value > 2 * CLEARLY * self._raw[depth].stderr

    def _with_signal(self, depths: Sequence[int]) -> list[int]:
        return [d for d in depths if has_signal(self._raw[d], self._kind, self._model.qubits)]

    def _solved(self, start: Floats, depths: list[int], typical: float) -> tuple[Floats, Floats]:
        """Return the scales that fit by least squares, and the misfits in standard errors."""
        points = [self._pooled(depth, self._own.ln_scores(start)) for depth in depths]
        values, errors = np.transpose([(each.value, each.stderr) for each in points])
        prior = self._prior(depths, typical)

        def misfits(scales: Floats) -> Floats:
            ln_scores = self._own.ln_scores(scales)
            fitted = np.exp(np.minimum([self._mean(depth, ln_scores) for depth in depths], 50))
            return np.append((fitted - values) / errors, prior @ scales)

        fit = scipy.optimize.least_squares(misfits, start, method="lm", x_scale="jac")
        return fit.x, fit.fun[:-1]

    def _prior(self, depths: list[int], typical: float) -> Floats:
        """Return a row that ties the two scales together, loosely if the depths tell them apart."""
        slack = _LOOSELY if len(self._with_signal(depths)) > 1 else 1
        return np.array([1.0, -1.0]) / (slack * self._doubts.readout * typical)

    def _model_errors(self, depth: int, scales: Floats) -> tuple[Propagated, float, float]:
        """Return the error of ln of the model's score, and ln of the correction's two factors."""
        count = len(self._observed)
        lacking = (self._own.exponents - self._full.exponents[:count]) @ scales
        bias = self._full.biases(scales)[:count] - self._own.biases(scales)
        ln_gates, ln_bias = (float(self._mean(depth, each)) for each in (lacking, bias))
        omitted = self._doubts.omitted
        if self._model.is_calibrated:
            # An error beyond the calibration's may be the omitted gates', or any other.
            omitted = math.hypot(omitted, min(abs(1 - 1 / max(scales[0], 1e-9)), 1) / 2)
        pieces = self._observed[self._members[depth][0]].shape.pieces
        is_sampled = max(map(len, pieces), default=0) > MOST_EXACT_XEB_QUBITS
        sources = [
            source("omitted gates", omitted),
            source(f"{self._kind} bias", self._doubts.bias),
            source(f"{self._kind} {depth} sampling", SAMPLED_XEB_ERROR),
        ]
        sizes = np.nan_to_num([ln_gates, ln_bias, is_sampled]).tolist()
        for (a, b), uses in self._surplus_uses(depth).items():
            sources.append(source(f"coupler {a}-{b}", self._doubts.coupler))
            sizes.append(uses * scales[0] * self._model.coupler_rate((a, b)))
        return weighted_sum(sizes, sources), ln_gates, ln_bias

    def _surplus_uses(self, depth: int) -> dict[Pair, float]:
        """Return how much more often a depth's circuits use each coupler than the full circuit."""
        surplus = defaultdict[Pair, float](float)
        for place, weight in zip(self._members[depth], self._weights(depth), strict=True):
            uses = Counter(chain(*self._observed[place].shape.cycles))
            uses.subtract(chain(*self._observed[place].full))
            for pair in filter(uses.get, uses):
                surplus[pair] += weight * uses[pair]
        return surplus

    def _propagated(
        self, scales: Floats, depths: list[int], typical: float
    ) -> tuple[list[CorrectedPoint], Fit]:
        scales, misfits = self._solved(scales, depths, typical)
        ln_scores, prior = self._own.ln_scores(scales), self._prior(depths, typical)
        means = {depth: self._pooled(depth, ln_scores) for depth in depths}
        noises = {
            depth: source(f"{self._kind} {depth}", mean.stderr, mean.high - mean.value)
            for depth, mean in means.items()
        }
        fitted = {depth: math.exp(self._mean(depth, ln_scores)) for depth in depths}
        model_errors = {depth: self._model_errors(depth, scales) for depth in depths}
        freedom = max(0, len(misfits) - 2)
        widening = max(1, math.sqrt(misfits @ misfits / freedom)) if freedom else 1
        rows = [self._mean(d, self._own.slopes) * fitted[d] / means[d].stderr for d in depths]
        residuals = [
            weighted_sum(
                np.array([widening, -fitted[d]]) / means[d].stderr, [noises[d], model_errors[d][0]]
            )
            for d in depths
        ] + [source(f"{self._kind} readout share", 1)]
        moves = [weighted_sum(gains, residuals) for gains in np.linalg.pinv([*rows, prior])]

        def point(depth: int) -> CorrectedPoint:
            if depth not in depths or not math.isfinite(model_errors[depth][2]):
                return CorrectedPoint(depth, self._raw[depth])
            error, ln_gates, ln_bias = model_errors[depth]
            factor = math.exp(ln_gates + ln_bias)
            value = factor * means[depth].value
            slopes = self._mean(depth, self._full.slopes) - self._mean(depth, self._own.slopes)
            total = weighted_sum([factor, -value, *value * slopes], [noises[depth], error, *moves])
            fidelity = total.moved_to(value).estimate
            return CorrectedPoint(
                depth, self._raw[depth], fidelity, math.exp(ln_gates), math.exp(ln_bias)
            )

        wanted = slice(len(self._observed), None)
        curve = zip(self._full.ln_scores(scales)[wanted], self._full.slopes[wanted], strict=True)
        return [*map(point, self._members)], Fit(
            gate_scale=moves[0].moved_to(scales[0]),
            readout_scale=moves[1].moved_to(scales[1]),
            depths=self._with_signal(depths),
            ln_fidelities=[
                weighted_sum(slopes, moves).moved_to(value) if math.isfinite(value) else None
                for value, slopes in curve
            ],
            p_value=float(scipy.special.chdtrc(freedom, misfits @ misfits)) if freedom else None,
        )
