"""A place for compiled kernels where neither the install nor the home folder can be written."""

import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def ensure_writable_caches() -> None:
    """Point Numba and Matplotlib at a temporary folder, if they have no other. Numba would fail."""
    if os.name != "posix" or os.environ.get("NUMBA_CACHE_DIR"):
        return
    if os.access(os.path.dirname(__file__), os.W_OK) or _can_write_in(
        os.path.expanduser(_user_cache())
    ):
        return
    folder = _private_folder()
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    if numba := sys.modules.get("numba"):
        numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"]


def _user_cache() -> str:
    if sys.platform == "darwin":
        return "~/Library/Caches"
    return os.environ.get("XDG_CACHE_HOME") or "~/.cache"


def _can_write_in(folder: str) -> bool:
    """With no home folder, the path still begins with a tilde."""
    if not os.path.isabs(folder):
        return False
    with suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    return os.access(folder, os.W_OK)


def _private_folder() -> Path:
    """The cache holds code, so a folder that someone else could have filled is not used."""
    folder = Path(tempfile.gettempdir(), f"qbrink-cache-{os.getuid()}")
    with suppress(FileExistsError):
        folder.mkdir(0o700)
    found = folder.lstat()
    is_private = found.st_uid == os.getuid() and not found.st_mode & 0o077
    if is_private and stat.S_ISDIR(found.st_mode):
        return folder
    return Path(tempfile.mkdtemp(prefix="qbrink-cache-"))
