"""An explicit list of kinds, each of which is loaded when it is first used."""

import pkgutil
from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

from qbrink.support.errors import unknown

Kind = TypeVar("Kind")


class Registry(Generic[Kind]):
    """The class for each value of `kind`.

    Classes are named as "module:Class", because importing them all would load Qiskit and Numba for
    every command.
    """

    def __init__(self, classes: Mapping[str, str]) -> None:
        self._classes = dict(classes)

    def add(self, kind: str, place: str) -> None:
        """Register one more kind, as a benchmark of the sweep does."""
        self._classes[kind] = place

    @property
    def names(self) -> list[str]:
        """Every kind, in alphabetical order."""
        return sorted(self._classes)

    def checked(self, kind: str, others: Iterable[str] = ()) -> str:
        """Return the usual spelling of a kind, which may be one of `others`, or refuse it."""
        name = kind.strip().lower().replace("_", "-")
        if name not in (known := [*self.names, *others]):
            raise unknown("kind", kind, known)
        return name

    def __getitem__(self, kind: str) -> type[Kind]:
        found: type[Kind] = pkgutil.resolve_name(self._classes[self.checked(kind)])
        return found
