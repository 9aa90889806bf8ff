"""A layout as a JSON file. docs/processors.md gives the format."""

from pathlib import Path

from qbrink.circuits.layout import Layout, layout_from_data
from qbrink.formats.text import parse_json, read_text
from qbrink.support.errors import located


def read_layout(path: Path) -> Layout:
    """Return the layout in a JSON file."""
    with located(str(path)):
        return layout_from_data(parse_json(read_text(path)))
