"""NumPy's .npz files, which are zip archives of named arrays."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from qbrink.formats.samples.arrays import check_unpacked_size, declared_bytes
from qbrink.formats.unread import ZIP_MARK, refuse_binary
from qbrink.support.errors import InputError, located

# Python's zipfile puts no bound on what one step of the other methods unpacks.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


class Npz(Mapping[str, NDArray[Any]]):
    """The arrays by name. Each is unpacked when it is first asked for."""

    def __init__(self, stream: BinaryIO) -> None:
        try:
            self._archive = zipfile.ZipFile(stream)
        except _DAMAGE as error:
            raise InputError(f"this .npz or zip file is damaged or cut short: {error}") from None
        members = self._archive.infolist()
        if not all(m.filename.endswith(".npy") and m.compress_type in _METHODS for m in members):
            refuse_binary(ZIP_MARK)
        check_unpacked_size(sum(member.file_size for member in members))
        self._members = {member.filename.removesuffix(".npy"): member for member in members}
        self._loaded: dict[str, NDArray[Any]] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._loaded:
            member = self._members[name]
            with located(f"the array {name!r}"):
                self._loaded[name] = self._unpacked(member)
        return self._loaded[name]

    def _unpacked(self, member: zipfile.ZipInfo) -> NDArray[Any]:
        try:
            with self._archive.open(member) as stream:
                # NumPy sets aside what the header asks for before it reads.
                if declared_bytes(stream) > member.file_size:
                    raise InputError("its header gives more entries than it holds")
                stream.seek(0)
                return np.lib.format.read_array(stream, allow_pickle=False)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"it is damaged: {error}") from None
