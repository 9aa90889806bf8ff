"""What a report says, as plain data. All text is shown as it is, never read as markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Cell = str | int | float | None
Style = Literal[
    "line",
    "dashed",
    "dotted",
    "dash-dotted",
    "marked",
    "points",
    "boundary",
    "star",
    "hollow",
    "band",
]


@dataclass(frozen=True)
class Curve:
    """A series in a panel. One with an empty label stays out of the legend.

    Attributes:
        label: Its name in the legend.
        x: Its horizontal values.
        y: Its vertical values.
        colour: A place in the palette, a position from 0.0 to 1.0 on a gradient, or None for grey.
        style: How to draw it; a "boundary" has larger markers than a "marked" curve, and "points"
            have no line, and a "band" is a thick one.
        error: Half the length of each error bar.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float]
    colour: int | float | None = None
    style: Style = "line"
    error: Sequence[float] | None = None


@dataclass(frozen=True)
class Heat:
    """Values as colours on a grid.

    Attributes:
        label: Names the colour bar.
        x: Ascending.
        y: Ascending.
        values: A row for each y. None leaves a cell blank.
        contours: Values to draw a line at, each with its label.
        cell_format: How to write each value in its cell, if at all.
        limits: The ends of the colour bar.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float]
    values: Sequence[Sequence[float | None]]
    contours: Sequence[tuple[float, str]] = ()
    cell_format: str = ""
    limits: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class Panel:
    """One pair of axes.

    Attributes:
        rules: Vertical lines, each with its legend label.
        remarks: Text at (x, y), both as fractions of the panel.
        heat: Drawn behind the curves.
        time_zone: If given, x is in POSIX seconds, and is shown as dates in this zone.
        y_ticks: Names for places on the vertical axis, in place of numbers.
    """

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    title: str = ""
    log_y: bool = False
    log_x: bool = False
    x_limits: tuple[float | None, float | None] = (None, None)
    y_limits: tuple[float | None, float | None] = (None, None)
    rules: Sequence[tuple[float, str]] = ()
    remarks: Sequence[tuple[float, float, str]] = ()
    heat: Heat | None = None
    time_zone: str = ""
    y_ticks: Sequence[tuple[float, str]] = ()


@dataclass(frozen=True)
class Figure:
    """Panels with a caption. `name` becomes a file name, so it never holds a user's text.

    With `one_legend`, the panels' labels are listed once, below them.
    """

    name: str
    caption: str
    panels: Sequence[Panel]
    one_legend: bool = False


@dataclass(frozen=True)
class Table:
    """Rows under column names. `name` becomes a file name, so it never holds a user's text."""

    name: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Node:
    """A disc on a map. `note` appears when the pointer rests on it."""

    label: str
    value: float
    note: str


@dataclass(frozen=True)
class Edge:
    """A line between two of a map's nodes. With no value it is grey, or red if it `is_cut`."""

    ends: tuple[int, int]
    value: float | None
    note: str
    is_cut: bool = False


@dataclass(frozen=True)
class GraphMap:
    """A graph whose nodes and edges are coloured by their values. `name` becomes a file name.

    Attributes:
        places: The row and column of each node, or None to lay the graph out by its edges.
        node_legend: Names the nodes' values, which are shares from 0 up. If it is empty, they are
            the numbers of groups, each of which gets a colour.
        edge_legend: Names the edges' values, which are shares too.
    """

    name: str
    caption: str
    nodes: Sequence[Node]
    edges: Sequence[Edge]
    places: Sequence[Sequence[float]] | None
    node_legend: str
    edge_legend: str


@dataclass(frozen=True)
class Page:
    """A study's report: the answer, then the evidence, then the method.

    The first `leading_maps` and `leading_figures` come right after the answer.
    """

    title: str
    answer: str
    findings: Sequence[str]
    figures: Sequence[Figure]
    tables: Sequence[Table]
    method: Sequence[str]
    leading_figures: int = 1
    assumptions: Sequence[str] = ()
    maps: Sequence[GraphMap] = ()
    leading_maps: int = 0
