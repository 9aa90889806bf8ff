"""What a layout's name stands for: a built-in layout, a backend or a patch of it, or a file."""

import os
import re
from os import PathLike
from pathlib import Path

from qbrink.circuits.lattices import NAME_EXAMPLES, named_layout
from qbrink.circuits.layout import Layout, read_layout
from qbrink.devices.patches import Patch, best_patch
from qbrink.errors import InputError, located

BACKEND_NAME = re.compile(r"((?:fake|ibm)_\w+)(?:-(\d{1,9}))?", re.IGNORECASE)


def look_up(name: str, folder: Path) -> Layout | Patch:
    """Return what a name stands for. A file is looked for relative to `folder`."""
    name = name.strip()
    with located(f"layout {name!r}"):
        if layout := named_layout(name):
            return layout
        if match := BACKEND_NAME.fullmatch(name):
            if match[1].lower().startswith("ibm"):
                raise InputError(
                    "live backends cannot be named here. Use a snapshot such as fake_fez, or "
                    "pass the backend object to qbrink.best_patch."
                )
            return best_patch(match[1], int(match[2]) if match[2] else None)
    path = folder / os.path.expanduser(name)
    # Unlike those of Path, these raise nothing for a name that cannot be a file's.
    if not os.path.isfile(path):
        raise InputError(
            f"layout {name!r} is no built-in name, and there is no file {path}. Give a JSON file "
            f"or a name such as {NAME_EXAMPLES}, fake_fez or fake_fez-16."
        )
    return read_layout(path)


def load_layout(name_or_file: str | PathLike[str]) -> Layout:
    """Return a layout by name, such as "grid-4x4-ACBD" or "fake_fez-16", or from a JSON file.

    >>> load_layout("ring-6").period
    2
    """
    if not isinstance(name_or_file, str):
        return read_layout(Path(name_or_file))
    found = look_up(name_or_file, Path())
    return found.processor.layout if isinstance(found, Patch) else found
