"""The one self-contained HTML page."""

import base64
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from qbrink.report.content import Cell, Page
from qbrink.report.figures import render
from qbrink.report.graph_map import WIDTH, drawing_of
from qbrink.support.files import write_whole

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def write_page(
    page: Page, folder: Path, warnings: Sequence[str], facts: Mapping[str, str], source: str
) -> Path:
    """Write report.html and figures/ into a folder, and return the page's path.

    `facts` and `source`, the task file's text, say how the results came about.
    """
    images = {}
    for figure in page.figures:
        formats = render(figure)
        for ending, content in formats.items():
            write_whole(folder / "figures" / f"{figure.name}.{ending}", content)
        images[figure.name] = base64.b64encode(formats["svg"]).decode()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qbrink.report", "."),
        autoescape=True,
        finalize=_without_controls,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = _cell
    maps = {}
    for graph in page.maps:
        template = environment.get_template("map.svg")
        maps[graph.name] = template.render(graph=graph, drawing=drawing_of(graph), width=WIDTH)
        write_whole(folder / "figures" / f"{graph.name}.svg", maps[graph.name].encode())
    html = environment.get_template("page.html").render(
        page=page, images=images, maps=maps, warnings=warnings, facts=facts, source=source
    )
    write_whole(folder / "report.html", html.encode())
    return folder / "report.html"


def _without_controls(value: object) -> object:
    """An SVG file is XML, which has no way to write most control characters."""
    return _CONTROLS.sub(" ", value) if type(value) is str else value


def _cell(value: Cell) -> str:
    if value is None:
        return "\N{EN DASH}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
