"""The square-lattice chips of published random-circuit experiments.

Sycamore is Google's: Arute et al., "Quantum supremacy using a programmable superconducting
processor" (53 qubits), and the graphs of google-research's `rcs_tnsa` (67 and 70). Zuchongzhi
follows the circuits in Fanerst/artensor, whose sizes are those of USTC's experiments. Willow
is the device specification in cirq-google, and Nighthawk follows BlueQubitDev/rcs-nighthawk.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from qbrink.circuits.couplers import Pair
from qbrink.circuits.layout import MOST_QUBITS, Layout, require_few_layers
from qbrink.support.checks import whole_number
from qbrink.support.errors import InputError

_Point = tuple[int, int]


@dataclass(frozen=True)
class Chip:
    """Qubits on a square lattice, with a coupler between all neighbours.

    The couplers down a column, and those along a row, take turns in layers A and B or C and D.

    Attributes:
        drawing: The rows, with an "o" for each qubit.
        columns: For each column, the layer of the couplers below its even rows.
        rows: For each row, the layer of the couplers to the right of its even columns.
        pattern: The order of the layers in the source.
        order: Sorts (row, column) into the source's numbering of the qubits.
        gate: The two-qubit gate that the chip's name stands for, unless it is the usual iSWAP.
    """

    drawing: str
    columns: str
    rows: str
    pattern: str = "ABCDCDAB"
    order: Callable[[_Point], _Point] = lambda point: point
    gate: str | None = None


CHIPS = {
    "sycamore-53": Chip(
        """
        .....oo...
        ....oooo..
        ....ooooo.
        ..oooooooo
        .ooooooooo
        ooooooooo.
        .ooooooo..
        ..ooooo...
        ...ooo....
        ....o.....
        """,
        columns="ABABABABAB",
        rows="DCDCDCDCDC",
    ),
    "sycamore-67": Chip(
        """
        ....oo.....
        ...ooo.o...
        ..ooooooo..
        .ooooooooo.
        ..ooooooooo
        ooooooooooo
        .ooooooooo.
        ..ooooooo..
        ...ooooo...
        ....ooo....
        .....o.....
        """,
        columns="BABABABABAB",
        rows="CDCDCDCDCDC",
    ),
    # The source names no layers, so they are lettered as on the 67 qubits in the same places.
    "sycamore-70": Chip(
        """
        ....o.o....
        ...ooooo...
        ..ooooooo..
        .ooooooooo.
        ooooooooooo
        ooooooooooo
        .ooooooooo.
        ..ooooooo..
        ...ooooo...
        ....ooo....
        .....o.....
        """,
        columns="BABABABABAB",
        rows="CDCDCDCDCDC",
        pattern="DABC",
    ),
    "zuchongzhi-56": Chip(
        """
        ...ooo...
        ..oooo...
        .ooooooo.
        ooooooooo
        ooooooooo
        ooooooooo
        .ooooooo.
        ..ooooo..
        ...ooo...
        """,
        columns="BAABBABAB",
        rows="CDDCDDCDC",
        order=lambda point: (sum(point), point[0]),
    ),
    "zuchongzhi-60": Chip(
        """
        ...ooooo..
        ..ooo.ooo.
        .ooooooooo
        oooooooooo
        oooooooooo
        .oooooooo.
        ..oooooo..
        ...oooo...
        ....oo....
        """,
        columns="BABBBABBBA",
        rows="CDDDCDCDC",
        order=lambda point: (sum(point), point[1]),
    ),
    # The source names no layers, so they are lettered as on Sycamore's 53 qubits.
    "willow-105": Chip(
        """
        ......ooo......
        .....oooo......
        ....ooooooo....
        ...oooooooo....
        ..ooooooooooo..
        .oooooooooooo..
        ooooooooooooooo
        ..oooooooooooo.
        ..ooooooooooo..
        ....oooooooo...
        ....ooooooo....
        ......oooo.....
        ......ooo......
        """,
        columns="ABABABABABABABA",
        rows="DCDCDCDCDCDCD",
    ),
    # The empty row and columns keep the coordinates of the whole device.
    "nighthawk-61": Chip(
        """
        ..........
        ..ooooo.oo
        ..oooooooo
        ..oooooooo
        ..oooooooo
        ..ooo.oooo
        ...ooooooo
        ..oooooooo
        ..oooooooo
        """,
        columns="DDDDDDDDDD",
        rows="AAAAAAAAA",
        pattern="ABCD",
        gate="cz",
    ),
}

_OTHER_LAYER = {"A": "B", "B": "A", "C": "D", "D": "C"}


def sycamore_like(rows: int, columns: int) -> Chip:
    """Return rows of qubits that each couple diagonally to the next row, as on Sycamore.

    >>> len(chip_layout(sycamore_like(9, 6)).couplers)
    88
    """
    rows = whole_number(rows, "rows", 2, MOST_QUBITS)
    columns = whole_number(columns, "columns", 1, MOST_QUBITS // rows)
    side = columns + rows // 2 + rows % 2
    marks = [bytearray(b"." * side) for _ in range(side)]
    for row, column in product(range(rows), range(columns)):
        marks[column + (row + 1) // 2][columns - 1 - column + row // 2] = ord("o")
    drawing = b" ".join(marks).decode()
    return Chip(drawing, "AB" * side, "DC" * side, order=lambda point: (sum(point), point[0]))


def chip_layout(chip: Chip, pattern: str | None = None) -> Layout:
    """Return a chip with one layer per letter of `pattern`, by default the source's own.

    >>> [len(layer) for layer in chip_layout(CHIPS["sycamore-53"], "ABCD").layers]
    [24, 19, 23, 20]
    """
    pattern = pattern or chip.pattern
    if strangers := sorted(set(pattern.upper()) - set(_OTHER_LAYER)):
        raise InputError(f"the pattern {pattern!r} has {strangers[0]!r}. Use the letters A to D.")
    points = [
        (row, column)
        for row, marks in enumerate(chip.drawing.split())
        for column, mark in enumerate(marks)
        if mark == "o"
    ]
    require_few_layers(len(pattern), len(points))
    number = {point: qubit for qubit, point in enumerate(sorted(points, key=chip.order))}
    layers: dict[str, list[Pair]] = {letter: [] for letter in _OTHER_LAYER}
    for (row, column), qubit in number.items():
        for neighbour, letter, steps in (
            ((row + 1, column), chip.columns[column], row),
            ((row, column + 1), chip.rows[row], column),
        ):
            if neighbour in number:
                layers[_OTHER_LAYER[letter] if steps % 2 else letter].append(
                    (qubit, number[neighbour])
                )
    return Layout(len(number), [layers[letter] for letter in pattern.upper()], list(number))
