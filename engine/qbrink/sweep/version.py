"""What tells copies of qbrink apart. Drivers of other versions call `code_version` too."""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path


@cache
def code_version() -> str:
    """Return the version and a hash of the source, as two checkouts may share a version number."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(root.rglob("[!.#]*.py")):
        digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return f"{import_module('qbrink').__version__}+{digest.hexdigest()[:8]}"
