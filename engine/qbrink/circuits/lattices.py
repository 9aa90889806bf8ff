"""Built-in layouts, and their names."""

import math
import re

from qbrink.circuits.chips import CHIPS, chip_layout, sycamore_like
from qbrink.circuits.couplers import Pair
from qbrink.circuits.layout import MOST_QUBITS, Layout, require_few_layers
from qbrink.support.checks import whole_number
from qbrink.support.errors import InputError

NAME_EXAMPLES = (
    "chain-12, ring-12, chain-16-link-8, grid-4x4-ACBD, grid-4x6-EGFH-bridges-2, heavy-hex-3x8, "
    f"all-to-all-40, sycamore-6x4, {', '.join(CHIPS)}"
)

_MOST_LINK_PERIOD = 1000
_LINK = r"(?:-link-(\d{1,9}))?"
_LINE_NAME = re.compile(rf"(chain|ring)-(\d{{1,9}}){_LINK}", re.IGNORECASE)
_CHIP_NAME = re.compile(rf"({'|'.join(CHIPS)})(?:-([a-z]+))?", re.IGNORECASE | re.ASCII)
_SYCAMORE_LIKE_NAME = re.compile(r"sycamore-(\d{1,9})x(\d{1,9})(?:-([a-z]+))?", re.IGNORECASE)
_HEAVY_HEX_NAME = re.compile(r"heavy-hex-(\d{1,9})x(\d{1,9})", re.IGNORECASE)
_ALL_TO_ALL_NAME = re.compile(r"all-to-all-(\d{1,9})", re.IGNORECASE)
_GRID_NAME = re.compile(
    rf"grid-(\d{{1,9}})x(\d{{1,9}})(?:-([a-z]+))?(?:-bridges-(\d{{1,9}}))?{_LINK}", re.IGNORECASE
)
# Letter -> (vertical, staggered, parity), after Arute et al., "Quantum supremacy using a
# programmable superconducting processor".
_GRID_LAYERS = {
    "A": (True, True, 0),
    "B": (True, True, 1),
    "C": (False, True, 1),
    "D": (False, True, 0),
    "E": (False, False, 0),
    "F": (False, False, 1),
    "G": (True, False, 0),
    "H": (True, False, 1),
}
# Going along a row from a qubit with a bridge below it, the layers of the next four couplers.
_HEAVY_HEX_ROW_LAYERS = (1, 2, 1, 0)
_ABOVE_BRIDGE_LAYER, _BELOW_BRIDGE_LAYER = 2, 0


def named_layout(name: str) -> Layout | None:
    """Return the built-in layout of this name, or None if the name is not of that form.

    >>> named_layout("chain-4").layers
    (((0, 1), (2, 3)), ((1, 2),))
    """
    if match := _LINE_NAME.fullmatch(name):
        period = int(match[3]) if match[3] else None
        return line(int(match[2]), closed=match[1][0] in "rR", link_period=period)
    if match := _GRID_NAME.fullmatch(name):
        bridges, period = (int(number) if number else None for number in match.group(4, 5))
        return grid(int(match[1]), int(match[2]), match[3] or "ABCDCDAB", bridges, period)
    if match := _CHIP_NAME.fullmatch(name):
        return chip_layout(CHIPS[match[1].lower()], match[2])
    if match := _SYCAMORE_LIKE_NAME.fullmatch(name):
        return chip_layout(sycamore_like(int(match[1]), int(match[2])), match[3])
    if match := _HEAVY_HEX_NAME.fullmatch(name):
        return heavy_hex(int(match[1]), int(match[2]))
    if match := _ALL_TO_ALL_NAME.fullmatch(name):
        return all_to_all(int(match[1]))
    return None


def all_to_all(qubits: int) -> Layout:
    """Return qubits that are paired at random in every cycle. Of an odd number, one idles."""
    whole_number(qubits, "the number of qubits", 2, MOST_QUBITS)
    return Layout(qubits, [[(q, q + 1) for q in range(0, qubits - 1, 2)]], random_pairing=True)


def line(qubits: int, closed: bool = False, link_period: int | None = None) -> Layout:
    """Return a chain or ring with gates in a brick pattern.

    With a `link_period` T, each coupler between the halves keeps only its last turn in every T
    cycles. It has a turn every other cycle, so for odd T the gaps alternate between T - 1 and
    T + 1, and T = 1 or 2 leaves the pattern as it is.
    """
    whole_number(qubits, "the number of qubits", 3 if closed else 2, MOST_QUBITS)
    layers = [[(q, q + 1) for q in range(start, qubits - 1, 2)] for start in (0, 1)]
    if closed and qubits % 2:
        layers.append([(0, qubits - 1)])
    elif closed:
        layers[1].append((0, qubits - 1))
    half = range(qubits // 2)
    coordinates = [(0, q) for q in range(qubits)]
    return Layout(qubits, _thin_links(layers, half, link_period), coordinates, half)


def _thin_links(layers: list[list[Pair]], half: range, period: int | None) -> list[list[Pair]]:
    """Keep only the last turn in every `period` cycles of each coupler between the halves."""
    if period is None:
        return layers
    whole_number(period, "the link period", 1, _MOST_LINK_PERIOD)
    require_few_layers(cycles := math.lcm(period, len(layers)), 2 * len(half))
    thinned: list[list[Pair]] = []
    later: set[Pair] = set()
    for cycle in reversed(range(cycles)):
        layer = layers[cycle % len(layers)]
        thinned.append([pair for pair in layer if pair not in later])
        links = {(a, b) for a, b in layer if (a in half) != (b in half)}
        later = later | links if cycle % period else set()
    return thinned[::-1]


def grid(
    rows: int, columns: int, pattern: str, bridges: int | None, link_period: int | None
) -> Layout:
    """Return a square grid, numbered row by row, with one layer per letter of `pattern`.

    The halves are the top `rows // 2` rows and the rest. `bridges` keeps only that many of the
    couplers between them, from the middle column outwards. `link_period` thins them as in a `line`.
    """
    whole_number(rows, "the number of rows", 2, MOST_QUBITS)
    whole_number(columns, "the number of columns", 1, MOST_QUBITS // rows)
    if strangers := sorted(set(pattern.upper()) - set(_GRID_LAYERS)):
        raise InputError(f"the pattern {pattern!r} has {strangers[0]!r}. Use the letters A to H.")
    require_few_layers(len(pattern), rows * columns)
    kept = columns if bridges is None else whole_number(bridges, "bridges", 0, columns)
    half = range(rows // 2 * columns)
    from_middle = sorted(range(columns), key=lambda column: abs(2 * column + 1 - columns))
    cut = {(len(half) - columns + column, len(half) + column) for column in from_middle[kept:]}
    layers = [
        [pair for pair in _grid_layer(rows, columns, letter) if pair not in cut]
        for letter in pattern.upper()
    ]
    coordinates = [divmod(q, columns) for q in range(rows * columns)]
    return Layout(rows * columns, _thin_links(layers, half, link_period), coordinates, half)


def _grid_layer(rows: int, columns: int, letter: str) -> list[Pair]:
    vertical, staggered, parity = _GRID_LAYERS[letter]
    pairs = []
    for qubit in range(rows * columns):
        row, column = divmod(qubit, columns)
        along, across, length = (row, column, rows) if vertical else (column, row, columns)
        if along + 1 < length and (along + staggered * across) % 2 == parity:
            pairs.append((qubit, qubit + (columns if vertical else 1)))
    return pairs


def heavy_hex(rows: int, columns: int) -> Layout:
    """Return rows of qubits joined by bridge qubits, placed and numbered as on IBM's Heron.

    Bridges hang below columns 3, 7, 11, ... of even rows and 1, 5, 9, ... of odd rows, and are
    numbered after the row above them. Each coupler is in one of three layers.

    >>> heavy_hex(8, 16).qubits
    156
    """
    whole_number(rows, "the number of rows", 2, MOST_QUBITS // 4)
    whole_number(columns, "the number of columns", 4, MOST_QUBITS // rows)
    points: list[Pair] = []
    joins: list[tuple[int, Pair, Pair]] = []
    for row in range(0, 2 * rows, 2):
        first_bridge = 1 if row % 4 else 3
        points += [(row, column) for column in range(columns)]
        for column in range(columns - 1):
            layer = _HEAVY_HEX_ROW_LAYERS[(column - first_bridge) % 4]
            joins.append((layer, (row, column), (row, column + 1)))
        for column in range(first_bridge, columns, 4) if row + 2 < 2 * rows else ():
            points.append(bridge := (row + 1, column))
            joins.append((_ABOVE_BRIDGE_LAYER, (row, column), bridge))
            joins.append((_BELOW_BRIDGE_LAYER, bridge, (row + 2, column)))
    number = {point: qubit for qubit, point in enumerate(points)}
    layers = [[(number[a], number[b]) for own, a, b in joins if own == layer] for layer in range(3)]
    return Layout(len(points), layers, points)
