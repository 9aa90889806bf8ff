"""Drawing a graph as SVG that a page can hold inline, so that it shows values on hover."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np

from qbrink.report.content import GraphMap
from qbrink.support.arrays import Floats

WIDTH, _MOST_HEIGHT, _MARGIN, _LEGEND_HEIGHT = 860, 400, 22, 52
_LONGEST_EDGE = 70
# Kamada and Kawai's layout takes the cube of the number of nodes.
_MOST_SPRING_NODES = 400
_GREY, _RED, _STOPS = "#b0b0b0", "#c1272d", 9


@dataclass(frozen=True)
class Scale:
    """A colour bar: its name, its colours from left to right, and the values at its ends."""

    name: str
    colours: list[str]
    ends: tuple[str, str]


@dataclass(frozen=True)
class Drawing:
    """What the template map.svg draws, in pixels."""

    places: list[list[float]]
    radius: float
    height: int
    node_colours: list[str]
    is_dark: list[bool]
    edge_colours: list[str]
    scales: list[Scale]


def drawing_of(graph: GraphMap) -> Drawing:
    """Place and colour a graph."""
    places = _laid_out(graph) if graph.places is None else np.array(graph.places, float)[:, ::-1]
    places -= places.min(axis=0)
    ends = np.array([edge.ends for edge in graph.edges]).T
    length = float(np.median(np.linalg.norm(places[ends[0]] - places[ends[1]], axis=1))) or 1
    extent = np.maximum(places.max(axis=0), 1e-9)
    zoom = min((WIDTH - 2 * _MARGIN) / extent[0], _MOST_HEIGHT / extent[1], _LONGEST_EDGE / length)
    places = zoom * places + [(WIDTH - zoom * extent[0]) / 2, _MARGIN]
    largest = max(node.value for node in graph.nodes) or 1
    shares = [node.value / largest for node in graph.nodes]
    edge_colours, edge_scales = _edge_colours(graph)
    node_scale = Scale(
        graph.node_legend, _reds(np.linspace(0, 1, _STOPS).tolist()), ("0", f"{100 * largest:.2g}%")
    )
    node_colours, node_scales = _reds(shares), [node_scale]
    if not graph.node_legend:
        palette = mpl.colormaps["Set3"]
        node_colours = [mpl.colors.to_hex(palette(int(n.value) % palette.N)) for n in graph.nodes]
        shares, node_scales = [0.0] * len(shares), []
    return Drawing(
        places=places.round(1).tolist(),
        radius=round(min(0.37 * zoom * length, 16), 1),
        height=math.ceil(zoom * extent[1]) + 2 * _MARGIN + _LEGEND_HEIGHT,
        node_colours=node_colours,
        is_dark=[share > 0.55 for share in shares],
        edge_colours=edge_colours,
        scales=[*node_scales, *edge_scales],
    )


def _colours(name: str, shares: Sequence[float], least: float) -> list[str]:
    return [mpl.colors.to_hex(mpl.colormaps[name](least + (1 - least) * x)) for x in shares]


def _reds(shares: Sequence[float]) -> list[str]:
    return _colours("OrRd", shares, least=0)


def _edge_colours(graph: GraphMap) -> tuple[list[str], list[Scale]]:
    """The scale is logarithmic, as a few edges can have ten times the value of the others."""
    values = [edge.value for edge in graph.edges if edge.value]
    if not values:
        return [_RED if edge.is_cut else _GREY for edge in graph.edges], []
    low, high = min(values), max(values)
    span = math.log(high / low)

    def colour(value: float) -> str:
        return _colours("Blues", [math.log(value / low) / span if span else 0.5], least=0.3)[0]

    bar = [colour(low * math.exp(span * x)) for x in np.linspace(0, 1, _STOPS)]
    scale = Scale(graph.edge_legend, bar, (f"{100 * low:.2g}%", f"{100 * high:.2g}%"))
    return [colour(edge.value) if edge.value else _GREY for edge in graph.edges], [scale]


def _laid_out(graph: GraphMap) -> Floats:
    import networkx as nx  # Slow to load.

    network = nx.empty_graph(len(graph.nodes))
    network.add_edges_from(edge.ends for edge in graph.edges)
    found = nx.spectral_layout(network)
    if len(network) <= _MOST_SPRING_NODES:
        # Nodes that start at one place would stay together.
        rng = np.random.default_rng(0)
        found = nx.kamada_kawai_layout(
            network, pos={n: found[n] + rng.normal(0, 1e-3, 2) for n in network}
        )
    places = np.array([found[node] for node in range(len(network))], float)
    places -= places.mean(axis=0)
    # The longest axis lies across the page.
    return np.asarray(places @ np.linalg.svd(places, full_matrices=False)[2].T)
