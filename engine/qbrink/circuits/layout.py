"""Which pairs of qubits get a gate in each cycle."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from qbrink.circuits.couplers import Pair, coupler, qubit_pair
from qbrink.support.checks import is_number, items_of, whole_number
from qbrink.support.errors import InputError, located, unknown

MOST_QUBITS = 10_000
_MOST_PLACES = 10_000_000
_FILE_FORMAT = 1
_KEYS = ("qubits", "layers", "coordinates", "half", "random_pairing")

Layer = tuple[Pair, ...]
Value = TypeVar("Value")


@dataclass(frozen=True, init=False)
class Layout:
    """Qubits, and the layers of two-qubit gates that repeat on them.

    Cycle t, counted from 0, applies `layers[t % len(layers)]`.

    Args:
        qubits: How many qubits there are; they are numbered from 0.
        layers: For each layer, the pairs that get a gate. A qubit has at most one gate a layer.
        coordinates: A (row, column) for each qubit.
        half: The qubits on one side of the cut that the weak-link formula is taken across.
        random_pairing: Pair the qubits anew in every cycle, uniformly at random and in random
            order within a pair. `layers` then holds one such pairing, which stands for them all.

    >>> Layout(3, [[(0, 1)], [(1, 2)]]).layer(5)
    ((1, 2),)
    """

    qubits: int
    layers: tuple[Layer, ...]
    coordinates: tuple[tuple[float, float], ...] | None
    half: tuple[int, ...] | None
    random_pairing: bool

    def __init__(
        self,
        qubits: int,
        layers: Sequence[Sequence[Sequence[int]]],
        coordinates: Sequence[Sequence[float]] | None = None,
        half: Iterable[int] | None = None,
        *,
        random_pairing: bool = False,
    ) -> None:
        qubits = whole_number(qubits, "qubits", 2, MOST_QUBITS)
        checked = []
        for number, layer in enumerate(items_of(layers, "layers")):
            with located(f"layers[{number}]"):
                checked.append(_checked_layer(layer, qubits))
        if not any(checked):
            raise InputError("layers holds no gate. Add a layer such as [[0, 1]].")
        _check_pairing(random_pairing, checked, qubits)
        object.__setattr__(self, "qubits", qubits)
        object.__setattr__(self, "layers", tuple(checked))
        object.__setattr__(self, "coordinates", _checked_coordinates(coordinates, qubits))
        object.__setattr__(self, "half", _checked_half(half, qubits))
        object.__setattr__(self, "random_pairing", random_pairing)

    def layer(self, cycle: int) -> Layer:
        """Return the pairs that get a gate in a cycle."""
        return self.layers[cycle % len(self.layers)]

    @cached_property
    def period(self) -> int:
        """The fewest cycles after which the gates repeat."""
        sets = [frozenset(layer) for layer in self.layers]
        return next(n for n in range(1, len(sets) + 1) if sets[:n] * (len(sets) // n) == sets)

    @cached_property
    def couplers(self) -> tuple[Pair, ...]:
        """Every pair that gets a gate, the lower qubit first, in ascending order."""
        return tuple(sorted({coupler(pair) for layer in self.layers for pair in layer}))


def require_few_layers(layers: int, qubits: int) -> None:
    """Refuse a built-in layout that would take minutes to spell out."""
    if layers * qubits > _MOST_PLACES:
        raise InputError(
            f"it repeats only after {layers:,} cycles, and on {qubits:,} qubits the limit is "
            f"{_MOST_PLACES // qubits:,}. Shorten the pattern or the link period."
        )


def _checked_layer(layer: Any, qubits: int) -> Layer:
    pairs = tuple(qubit_pair(pair, qubits) for pair in items_of(layer, "a layer"))
    gate_of: dict[int, Pair] = {}
    for pair in pairs:
        for qubit in pair:
            if qubit in gate_of:
                raise InputError(
                    f"qubit {qubit} has two gates, {list(gate_of[qubit])} and {list(pair)}. "
                    "Move one to another layer."
                )
            gate_of[qubit] = pair
    return pairs


def _check_pairing(random_pairing: Any, layers: Sequence[Layer], qubits: int) -> None:
    if not isinstance(random_pairing, bool):
        raise InputError(f"random_pairing must be true or false, not {random_pairing!r}")
    if random_pairing and [len(layer) for layer in layers] != [qubits // 2]:
        raise InputError(
            f"with random_pairing, layers must hold one layer of {qubits // 2} pairs, which stands "
            f"for every pairing. The name all-to-all-{qubits} gives such a layout."
        )


def _checked_coordinates(coordinates: Any, qubits: int) -> tuple[tuple[float, float], ...] | None:
    if coordinates is None:
        return None
    points = [items_of(point, "each coordinate") for point in items_of(coordinates, "coordinates")]
    if len(points) != qubits:
        raise InputError(f"coordinates must hold one [row, column] for each of the {qubits} qubits")
    for qubit, point in enumerate(points):
        if len(point) != 2 or not all(map(is_number, point)):
            raise InputError(f"coordinates[{qubit}] must be two finite numbers, not {point!r}")
    return tuple((float(row), float(column)) for row, column in points)


def _checked_half(half: Any, qubits: int) -> tuple[int, ...] | None:
    if half is None:
        return None
    members = {whole_number(q, "each qubit of half", 0, qubits - 1) for q in items_of(half, "half")}
    if not 0 < len(members) < qubits:
        raise InputError("half must hold some of the qubits, but not all")
    return tuple(sorted(members))


def by_coupler(layout: Layout, values: Mapping[Pair, Value]) -> dict[Pair, Value]:
    """Return `values` keyed as in `layout.couplers`, refusing pairs that the layout lacks."""
    if values and layout.random_pairing:
        raise InputError(
            "random pairing treats all pairs of qubits alike, so none can have a value of its own. "
            "Give one gate and one error for all, or use a layout with fixed couplers."
        )
    couplers = set(layout.couplers)
    named: dict[Pair, Value] = {}
    for pair, value in values.items():
        name = coupler(qubit_pair(pair, layout.qubits))
        if name not in couplers:
            raise InputError(f"the layout has no gate on {list(pair)}. Check the qubit numbers.")
        if name in named:
            raise InputError(f"the coupler {list(name)} is given twice. Remove one.")
        named[name] = value
    return named


def layout_to_data(layout: Layout) -> dict[str, Any]:
    """Return a layout as the content of a layout file."""
    # Unit ids hash this, so a key at its default is left out.
    return {key: getattr(layout, key) for key in _KEYS if getattr(layout, key)}


def layout_from_data(data: Any) -> Layout:
    """Return the layout that the content of a layout file describes."""
    example = '{"qubits": 3, "layers": [[[0, 1]], [[1, 2]]]}'
    if not isinstance(data, dict):
        raise InputError(f"a layout is a JSON object such as {example}")
    if data.get("format", _FILE_FORMAT) != _FILE_FORMAT:
        raise InputError(f"layout format {data['format']!r} is not known. Upgrade qbrink.")
    for key in data:
        if key not in (*_KEYS, "format"):
            raise unknown("key", key, _KEYS)
    for key in ("qubits", "layers"):
        if key not in data:
            raise InputError(f"the key {key!r} is missing. A layout looks like {example}")
    return Layout(**{key: data[key] for key in _KEYS if key in data})
