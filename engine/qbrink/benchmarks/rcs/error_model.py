"""Error rates up to two unknown factors, and their mean scores by population dynamics."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qbrink.averages.average import average_xeb
from qbrink.averages.mirror import survival_of
from qbrink.averages.overlap import WALKERS, exact_overlaps, sampled_overlaps
from qbrink.benchmarks.rcs.recipe import CLIFFORD, MIRROR
from qbrink.benchmarks.rcs.shapes import Cycles, Shape
from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.gates import Gate
from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import FULLY_RANDOM, Noise, PlacedNoise
from qbrink.circuits.processor import Processor
from qbrink.devices.calibration.model import Calibration
from qbrink.devices.calibration.patches import patch_on
from qbrink.support.arrays import Floats
from qbrink.support.errors import InputError, RunError

STATE = "state"
"""The kind of shape that scores its fidelity: the overlap times the chance of a right readout."""

TWO_QUBIT_SHARE = 0.75
"""With no calibration, the share of a cycle's error that is taken to be the two-qubit gates'."""

MOST_EXACT_XEB_QUBITS, SAMPLED_XEB_ERROR = 26, 0.03

_MOST_EXACT_OVERLAP_QUBITS = 20
_SAMPLED_XEB_SECONDS = 4
_TYPICAL_COUPLER_ERROR, _TYPICAL_READOUT_ERROR = 0.005, 0.015
# A calibration with no readout error must still leave room for one.
_LEAST_READOUT_ERROR, _MOST_ERROR = 1e-6, 0.45

Qubits = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """A pattern of errors. Its `scales` are a factor on all gate errors, and one on readout errors.

    Each multiplies -ln(1 - error), so ln of the chance of no error is linear in them.

    Attributes:
        qubits: How many there are.
        gate: The two-qubit gate.
        noise: The errors when both scales are 1.
        is_calibrated: Whether they are a device's own, or else even ones of a typical size.
    """

    qubits: int
    gate: Gate
    noise: Noise
    is_calibrated: bool

    @cached_property
    def _rates(self) -> Floats:
        """-ln(1 - error) of each qubit: in every cycle, in an idle one, and at readout."""
        noise = self.noise
        readout = np.maximum(noise.readout_errors, _LEAST_READOUT_ERROR)
        rows = [np.full(self.qubits, e) for e in (noise.qubit_errors, noise.idle_errors, readout)]
        return np.asarray(-np.log1p(-np.array(rows)))

    def coupler_rate(self, pair: Pair) -> float:
        """Return -ln(1 - error) of a pair's gate."""
        errors = self.noise.coupler_errors
        return -math.log1p(-(errors[pair] if isinstance(errors, Mapping) else errors))

    def exponents(self, shape: Shape) -> Floats:
        """Return what each scale adds to -ln of the chance that the scored qubits have no error."""
        counted = [qubit for piece in shape.pieces for qubit in piece] or [*range(self.qubits)]
        always, idle, readout = self._rates[:, counted].sum(axis=1)
        pairs = [pair for cycle in shape.cycles for pair in cycle]
        busy = self._rates[1, np.ravel(pairs).astype(int)].sum()
        gates = shape.depth * (always + idle) - busy + sum(map(self.coupler_rate, pairs))
        return np.array([gates, readout])

    def error_per_cycle(self, cycles: Cycles) -> float:
        """Return -ln of the chance that one of these cycles has no error, on average."""
        return float(self.exponents(Shape(STATE, cycles))[0]) / len(cycles)

    def scaled_on(self, qubits: Qubits, cycles: Cycles, scales: Floats) -> tuple[Processor, Noise]:
        """Return some qubits that no gate joins to the rest, renumbered, with scaled errors."""

        def errors(rates: Any, scale: float) -> Any:
            # Rounded, since the last digits vary between machines and would change units' ids.
            return np.minimum(-np.expm1(-scale * np.asarray(rates)), _MOST_ERROR).round(12).tolist()

        processor = _processor(self.gate, qubits, cycles)
        pairs, (always, idle, readout) = processor.layout.couplers, self._rates[:, [*qubits]]
        on_pairs = errors([self.coupler_rate((qubits[a], qubits[b])) for a, b in pairs], scales[0])
        return processor, Noise(
            qubit_errors=errors(always, scales[0]),
            idle_errors=errors(idle, scales[0]),
            coupler_errors=dict(zip(pairs, on_pairs, strict=True)),
            readout_errors=errors(readout, scales[1]),
        )

    def ln_scores(self, shapes: Sequence[Shape], scales: Floats) -> Floats:
        """Return ln of each shape's mean score, or NaN where no method can be trusted with it."""
        everyone, found = (*range(self.qubits),), dict[Shape, float]()
        for shape in (shape for shape in shapes if shape.kind in (MIRROR, CLIFFORD)):
            if shape.kind == CLIFFORD:
                found[shape] = self._ln_parity(shape, scales)
                continue
            is_exact = self.qubits <= _MOST_EXACT_OVERLAP_QUBITS
            problem = self.scaled_on(everyone, shape.forward, scales)
            survival = survival_of(*problem, shape.depth // 2, is_exact, 0, WALKERS)
            found[shape] = math.log(survival.value) if survival else math.nan
        states = [(everyone, shape.cycles) for shape in shapes if shape.kind == STATE]
        fidelities = self._by_prefix(states, scales, _ln_fidelities)
        pieces = [(piece, shape) for shape in shapes for piece in shape.pieces]
        xebs = self._by_prefix([_alone(*each) for each in pieces], scales, _ln_xebs)
        normalised = [_alone(p, shape) for p, shape in pieces if p not in shape.unnormalised]
        ideal = self._by_prefix(normalised, np.zeros(2), _ideal_ln_xebs)
        for shape in shapes:
            if shape.kind == STATE:
                found[shape] = fidelities[everyone, shape.cycles]
            elif shape.pieces:
                parts = [_alone(piece, shape) for piece in shape.pieces]
                found[shape] = sum(xebs[part] - ideal.get(part, 0) for part in parts)
        return np.array([found[shape] for shape in shapes])

    def _by_prefix(
        self,
        parts: Sequence[tuple[Qubits, Cycles]],
        scales: Floats,
        compute: Callable[[Processor, Noise, tuple[int, ...]], Sequence[float]],
    ) -> dict[tuple[Qubits, Cycles], float]:
        """One evolution serves all the circuits with which a deeper one begins."""
        found: dict[tuple[Qubits, Cycles], float] = {}
        for (qubits, cycles), depths in _with_prefixes(parts):
            values = compute(*self.scaled_on(qubits, cycles, scales), depths)
            found |= {(qubits, cycles[:d]): v for d, v in zip(depths, values, strict=True)}
        return found

    def _ln_parity(self, shape: Shape, scales: Floats) -> float:
        """Each error on a parity's own path damps it, so this needs no average over circuits."""
        processor, noise = self.scaled_on((*range(self.qubits),), shape.cycles, scales)
        placed, supports = (
            PlacedNoise(noise, processor.layout),
            shape.unpacked_supports(self.qubits),
        )
        totals = supports[:, -1] @ np.log1p(-placed.readout / FULLY_RANDOM["readout_errors"])
        for cycle, pairs in enumerate(shape.cycles):
            sites, gates, _ = placed.decays_in(cycle)
            is_felt = supports[:, cycle, np.array(pairs, int).reshape(-1, 2)].any(axis=2)
            totals += supports[:, cycle + 1] @ np.log(sites) + is_felt @ np.log(gates[:, 0])
        return float(np.logaddexp.reduce(totals) - math.log(len(totals)))


def uncalibrated(qubits: int, gate: Gate, cycles: Cycles) -> ErrorModel:
    """Return even errors in typical proportions, for a full circuit with these cycles."""
    on_pairs = _TYPICAL_COUPLER_ERROR * sum(map(len, cycles)) / len(cycles)
    noise = Noise(
        qubit_errors=on_pairs * (1 / TWO_QUBIT_SHARE - 1) / qubits,
        coupler_errors=_TYPICAL_COUPLER_ERROR,
        readout_errors=_TYPICAL_READOUT_ERROR,
    )
    return ErrorModel(qubits, gate, noise, is_calibrated=False)


def device_noise(
    calibration: Calibration, qubits: Sequence[int], layout: Layout | None = None
) -> Noise | None:
    """Return the errors of some of a device's qubits, renumbered, unless a part is broken.

    `layout` has the layers on those qubits, which decide how long an idle one waits.
    """
    on_device = (
        [[(qubits[a], qubits[b]) for a, b in layer] for layer in layout.layers] if layout else []
    )
    needed = {coupler(pair) for layer in on_device for pair in layer}
    working = [pair for pair in calibration.couplers if {*pair} <= {*qubits}]
    if not (working and needed <= {*working} and {*qubits} <= calibration.qubits.keys()):
        return None
    layers = Layout(calibration.all_qubits, on_device) if layout else None
    return with_last_layer(patch_on(calibration, tuple(qubits), layers).noise)


def with_last_layer(noise: Noise) -> Noise:
    """Count the one more layer of one-qubit gates than cycles, which an average takes as perfect.

    Two of their three Pauli errors flip the measured bit, so they act as readout errors.
    """
    flips, readout = 2 / 3 * np.asarray(noise.qubit_errors), np.asarray(noise.readout_errors)
    return replace(noise, readout_errors=(readout + flips * (1 - 2 * readout)).tolist())


def _alone(piece: Qubits, shape: Shape) -> tuple[Qubits, Cycles]:
    inside = frozenset(piece)
    return piece, tuple(
        tuple(pair for pair in cycle if pair[0] in inside) for cycle in shape.cycles
    )


def _with_prefixes(
    parts: Sequence[tuple[Qubits, Cycles]],
) -> Iterator[tuple[tuple[Qubits, Cycles], tuple[int, ...]]]:
    left = sorted(dict.fromkeys(parts), key=lambda part: -len(part[1]))
    while left:
        qubits, cycles = left[0]
        served = [part for part in left if part == (qubits, cycles[: len(part[1])])]
        yield left[0], tuple(len(part[1]) for part in reversed(served))
        left = [part for part in left if part not in served]


@lru_cache(maxsize=256)
def _processor(gate: Gate, qubits: Qubits, cycles: Cycles) -> Processor:
    number = {qubit: place for place, qubit in enumerate(qubits)}
    layers = [[(number[a], number[b]) for a, b in cycle] for cycle in cycles]
    return Processor(Layout(len(qubits), layers), gate)


def _ln_fidelities(processor: Processor, noise: Noise, depths: tuple[int, ...]) -> list[float]:
    placed, undamped = PlacedNoise(noise, processor.layout), np.ones(processor.layout.qubits)
    if processor.layout.qubits <= _MOST_EXACT_OVERLAP_QUBITS:
        overlaps: Sequence[Any] = exact_overlaps(processor, placed, depths, undamped)
    else:
        overlaps = sampled_overlaps(processor, placed, depths, undamped, seed=0)
    readout = placed.ln_digital_fidelity(0)
    return [math.log(each.value) + readout if each else math.nan for each in overlaps]


def _ln_xebs(processor: Processor, noise: Noise, depths: tuple[int, ...]) -> list[float]:
    if processor.layout.qubits <= MOST_EXACT_XEB_QUBITS:
        return [*average_xeb(processor, noise, depths, method="exact").ln_xeb]
    return [_large_ln_xeb(processor, noise, depth) for depth in depths]


def _large_ln_xeb(processor: Processor, noise: Noise, depth: int) -> float:
    for method in ("sampled", "mps"):
        with suppress(InputError, RunError):
            found = average_xeb(
                processor,
                noise,
                depth,
                method=method,
                relative_error=SAMPLED_XEB_ERROR,
                budget_seconds=_SAMPLED_XEB_SECONDS,
            )
            if found.relative_error[0] < 2 * SAMPLED_XEB_ERROR:
                return float(found.ln_xeb[0])
    return math.nan


def _ideal_ln_xebs(processor: Processor, _: Noise, depths: tuple[int, ...]) -> list[float]:
    return _noiseless(processor.layout, processor.gate, depths)


@lru_cache(maxsize=256)
def _noiseless(layout: Layout, gate: Gate, depths: tuple[int, ...]) -> list[float]:
    return _ln_xebs(Processor(layout, gate), Noise(), depths)
