"""Error rates, and the digital error model that multiplies them up."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.layout import Layout, by_coupler
from qbrink.support.arrays import Floats
from qbrink.support.checks import is_number, items_of
from qbrink.support.errors import InputError, located

FULLY_RANDOM = {
    "qubit_errors": 3 / 4,
    "idle_errors": 3 / 4,
    "coupler_errors": 15 / 16,
    "readout_errors": 1 / 2,
}
"""The value of each kind of error that leaves nothing of the state. Errors must stay below it."""

PER_QUBIT_KINDS = ("qubit_errors", "idle_errors", "readout_errors")
"""The kinds of error that can be listed for each qubit."""

# Readout errors are large and do not set the transition, so they must not be what ends a ramp.
_MOST_SCALED_READOUT = 0.25


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Depolarizing noise after each cycle, and readout error. The kinds of error add up.

    Gate errors are Pauli errors: the chance that a Pauli other than the identity is applied. A
    one-qubit average infidelity r is a Pauli error of 1.5 r, and a two-qubit one of 1.25 r.

    Args:
        error_per_cycle: K, which gives each of n qubits the error 1 - exp(-K/n) in every cycle.
        qubit_errors: The error of a qubit in every cycle: one number, or one per qubit.
        idle_errors: Its further error in a cycle where it has no two-qubit gate.
        coupler_errors: The error of a two-qubit gate: one number, or one per pair of qubits,
            in which case pairs left out have none.
        readout_errors: The mean of P(1|0) and P(0|1): one number, or one per qubit.
    """

    error_per_cycle: float = 0.0
    qubit_errors: float | Sequence[float] = 0.0
    idle_errors: float | Sequence[float] = 0.0
    coupler_errors: float | Mapping[Pair, float] = 0.0
    readout_errors: float | Sequence[float] = 0.0

    def __post_init__(self) -> None:
        if not is_number(self.error_per_cycle) or self.error_per_cycle < 0:
            raise InputError(f"error_per_cycle must be 0 or more, not {self.error_per_cycle!r}")
        object.__setattr__(self, "error_per_cycle", float(self.error_per_cycle))
        for kind in FULLY_RANDOM:
            object.__setattr__(self, kind, _map_errors(kind, getattr(self, kind), _checked_error))

    def scaled(self, factor: float) -> Self:
        """Return this noise with every error multiplied by `factor`.

        Readout errors are multiplied too, but stop growing at 1/4.

        >>> Noise(qubit_errors=[0.001, 0.002]).scaled(2).qubit_errors
        (0.002, 0.004)
        """
        if not is_number(factor) or factor < 0:
            raise InputError(f"noise_scale must be 0 or more, not {factor!r}")
        limit, first_kind = largest_scale(self)
        if factor >= limit:
            raise InputError(
                f"noise_scale {factor:g} makes the largest of the {first_kind} fully random. "
                f"Keep it below {limit:.4g}."
            )

        def scale(kind: str, error: float) -> float:
            most = max(error, _MOST_SCALED_READOUT) if kind == "readout_errors" else math.inf
            return min(error * factor, most)

        errors = {kind: _map_errors(kind, getattr(self, kind), scale) for kind in FULLY_RANDOM}
        return replace(self, error_per_cycle=self.error_per_cycle * factor, **errors)


def _map_errors(kind: str, errors: Any, change: Callable[[str, Any], float]) -> Any:
    if isinstance(errors, Mapping) and kind == "coupler_errors":
        return {pair: change(kind, error) for pair, error in errors.items()}
    if isinstance(errors, list | tuple | np.ndarray) and kind != "coupler_errors":
        return tuple(change(kind, error) for error in items_of(errors, kind))
    return change(kind, errors)


def _checked_error(kind: str, error: Any) -> float:
    if not is_number(error):
        each = "a table by coupler" if kind == "coupler_errors" else "a list with one per qubit"
        raise InputError(f"{kind} holds {error!r}. Give a number without quotes, or {each}.")
    if not 0 <= error < FULLY_RANDOM[kind]:
        raise InputError(
            f"{kind} must be at least 0 and below {FULLY_RANDOM[kind]:g}, which is fully random, "
            f"not {error!r}. Give a probability, such as 0.005 for 0.5%."
        )
    return float(error)


def largest_scale(noise: Noise) -> tuple[float, str]:
    """Return the factor at which the first error becomes fully random, and that error's kind."""
    limits = []
    for kind in ("qubit_errors", "idle_errors", "coupler_errors"):
        errors = getattr(noise, kind)
        worst = np.max([*errors.values()] if isinstance(errors, Mapping) else errors, initial=0)
        limits.append((FULLY_RANDOM[kind] / float(worst) if worst else math.inf, kind))
    return min(limits)


def largest_error_per_cycle(qubits: int) -> float:
    """Return the uniform error per cycle at which every qubit becomes fully random."""
    return qubits * math.log(4)


def noise_to_data(noise: Noise) -> dict[str, Any]:
    """Return the JSON form, which `noise_from_data` reads back."""
    data = {field.name: getattr(noise, field.name) for field in fields(noise)}
    if isinstance(noise.coupler_errors, Mapping):
        data["coupler_errors"] = sorted([*coupler(k), v] for k, v in noise.coupler_errors.items())
    return data


def noise_from_data(data: Mapping[str, Any]) -> Noise:
    """Return the noise whose JSON form this is."""
    errors = data["coupler_errors"]
    if isinstance(errors, list):
        errors = {(a, b): error for a, b, error in errors}
    return Noise(**dict(data, coupler_errors=errors))


class PlacedNoise:
    """Noise on a layout: its error channels in each layer of the period.

    Attributes:
        on_qubits: For each layer, the Pauli errors of shape (channels, qubits).
        on_gates: For each layer, the Pauli error of each of its gates.
        readout: The readout error of each qubit.
    """

    def __init__(self, noise: Noise, layout: Layout) -> None:
        uniform = np.full(layout.qubits, uniform_error(noise.error_per_cycle, layout.qubits))
        always, idle, self.readout = (
            _per_qubit(kind, getattr(noise, kind), layout) for kind in PER_QUBIT_KINDS
        )
        if isinstance(noise.coupler_errors, Mapping):
            with located("coupler_errors"):
                on_couplers = by_coupler(layout, noise.coupler_errors)
        else:
            on_couplers = dict.fromkeys(layout.couplers, noise.coupler_errors)
        self.on_qubits: list[Floats] = []
        self.on_gates: list[Floats] = []
        for layer in layout.layers[: layout.period]:
            resting = idle.copy()
            resting[[qubit for pair in layer for qubit in pair]] = 0
            self.on_qubits.append(np.array([uniform, always, resting]))
            self.on_gates.append(np.array([on_couplers.get(coupler(p), 0.0) for p in layer]))
        self._layer_errors = [
            -float(np.log1p(-qubits).sum() + np.log1p(-gates).sum())
            for qubits, gates in zip(self.on_qubits, self.on_gates, strict=True)
        ]

    def errors_in(self, cycle: int) -> tuple[Floats, Floats]:
        """Return the entries of `on_qubits` and `on_gates` for any cycle."""
        layer = cycle % len(self.on_qubits)
        return self.on_qubits[layer], self.on_gates[layer]

    def decays_in(self, cycle: int) -> tuple[Floats, Floats, float]:
        """Return what a cycle's errors multiply a Pauli string by.

        Returns:
            The factor for each qubit that the string is on. The factors for each gate that it is
            on, as a row that broadcasts over the pair's occupied states. The least product of all.
        """
        on_qubits, on_gates = self.errors_in(cycle)
        of_sites = (1 - on_qubits / FULLY_RANDOM["qubit_errors"]).prod(axis=0)
        of_pairs = 1 - on_gates / FULLY_RANDOM["coupler_errors"]
        return of_sites, of_pairs[:, None], float(of_sites.prod() * of_pairs.prod())

    @property
    def error_per_cycle(self) -> float:
        """-ln of the chance that a cycle has no error, averaged over the period."""
        return sum(self._layer_errors) / len(self._layer_errors) + 0.0

    def ln_digital_fidelity(self, depth: int) -> float:
        """Return ln of the chance that `depth` cycles and the readout have no error."""
        periods, rest = divmod(depth, len(self._layer_errors))
        cycles = periods * sum(self._layer_errors) + sum(self._layer_errors[:rest])
        return float(np.log1p(-self.readout).sum()) - cycles


def per_qubit(kind: str, errors: float | Sequence[float], qubits: int, owner: str) -> Floats:
    """Return one error for each qubit of a layout or a circuit."""
    if isinstance(errors, Sequence) and len(errors) != qubits:
        raise InputError(
            f"{kind} has {len(errors)} values, but the {owner} has {qubits} qubits. "
            "Give one for each, or a single number for all."
        )
    return np.full(qubits, errors, dtype=float)


def uniform_error(error_per_cycle: float, qubits: int) -> float:
    """Return the Pauli error of each qubit under uniform noise."""
    if error_per_cycle >= (limit := largest_error_per_cycle(qubits)):
        raise InputError(
            f"error_per_cycle {error_per_cycle:g} makes all {qubits} qubits "
            f"fully random. Keep it below n ln 4 = {limit:.4g}."
        )
    return -math.expm1(-error_per_cycle / qubits)


def _per_qubit(kind: str, errors: float | Sequence[float], layout: Layout) -> Floats:
    each = per_qubit(kind, errors, layout.qubits, "layout")
    if layout.random_pairing and isinstance(errors, Sequence) and len(set(errors)) > 1:
        raise InputError(
            f"{kind} differ between qubits, but random pairing treats all qubits alike. Give a "
            "single number for all, such as their mean, or use a layout with fixed couplers."
        )
    return each


def injected_error(amplitude: float) -> float:
    """Return the mean Pauli error of an injected rotation, which is about (pi amplitude)^2 / 2."""
    return 1 - ((1 + math.exp(-((math.pi * amplitude) ** 2) / 2)) / 2) ** 2
