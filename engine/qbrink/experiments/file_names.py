"""Sorting the files of some folders into circuits and shots, and pairing them by their names."""

import operator
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from qbrink.devices.jobs.journal import has_journal
from qbrink.experiments.manifest import PREDICTIONS_FILE, is_manifest
from qbrink.formats.circuits.reading import looks_like_circuit
from qbrink.support.errors import InputError
from qbrink.sweep.store import FILE_NAME as STORE_FILE
from qbrink.workflow.output_folder import OUTPUT_NAMES

_SHOT_WORDS = frozenset(
    ("count", "counts", "sample", "samples", "shot", "shots", "result", "results")
) | {"bitstrings", "measurements", "outcomes"}
_AMPLITUDE_WORDS = frozenset(("amplitude", "amplitudes"))
_ROLE_WORDS = _SHOT_WORDS | _AMPLITUDE_WORDS | {"circuit", "circuits", "qasm"}
# Quantinuum calls it mirror benchmarking.
_MIRROR_WORDS = frozenset(("mirror", "mb"))
# Of two files of one circuit, the one whose ending comes first is read.
_CIRCUIT_ENDINGS = (".qsim", ".qpy", ".qasm", ".qasm3", ".qasm2")
_DOCUMENT_ENDINGS = (".md", ".rst", ".pdf", ".png", ".jpg", ".svg", ".html", ".cff", ".log")
_OTHER_ENDINGS = (*_DOCUMENT_ENDINGS, ".py", ".ipynb", ".sh", ".toml", ".yaml", ".yml", ".inc")
_OTHER_NAMES = frozenset(("readme", "license", "licence"))


@dataclass
class Listing:
    """The files of some folders, by their roles. `journals` has the folders of campaigns."""

    circuits: list[Path] = field(default_factory=list)
    shots: list[Path] = field(default_factory=list)
    amplitudes: list[Path] = field(default_factory=list)
    manifests: list[Path] = field(default_factory=list)
    journals: list[Path] = field(default_factory=list)


def listing_of(folders: Sequence[Path], ignored: Sequence[Path]) -> Listing:
    """Search folders and all below them, less hidden files, documents and qbrink's own results."""
    found, seen = Listing(), {path.resolve() for path in ignored}
    for top in folders:
        if not top.is_dir():
            raise InputError(f"{top} is no folder. Give the folders that hold circuits and shots.")
        for name, below, files in os.walk(top, onerror=_refuse_unreadable, followlinks=True):
            is_new = (folder := Path(name)).resolve() not in seen
            seen.add(folder.resolve())
            if is_new and has_journal(folder):
                found.journals.append(folder)
            if not is_new or has_journal(folder):
                below.clear()
                continue
            skipped = (".", "__", *((STORE_FILE, *OUTPUT_NAMES) if STORE_FILE in files else ()))
            below[:] = sorted(each for each in below if not each.startswith(skipped))
            for path in (folder / each for each in sorted(files) if not each.startswith(skipped)):
                if path.resolve() not in seen:
                    _role_in(found, path).append(path)
    return found


def _refuse_unreadable(error: OSError) -> None:
    raise InputError(f"cannot read the folder {error.filename}: {error.strerror}")


def _role_in(listing: Listing, path: Path) -> list[Path]:
    words, ending = {*_words(path.stem)}, path.suffix.lower()
    if (
        ending in _OTHER_ENDINGS
        or path.stem.lower() in _OTHER_NAMES
        or path.name == PREDICTIONS_FILE
    ):
        return []
    if ending in _CIRCUIT_ENDINGS:
        return listing.circuits
    if words & _AMPLITUDE_WORDS:
        return listing.amplitudes
    # A file that cannot be read gets its message when it is opened as shots.
    with suppress(InputError):
        if path.is_file() and is_manifest(path):
            return listing.manifests
        if path.is_file() and not words & _SHOT_WORDS and looks_like_circuit(path):
            return listing.circuits
    return listing.shots


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def _key(*names: str) -> tuple[str, ...]:
    return tuple(word for name in names for word in _words(name) if word not in _ROLE_WORDS)


def names_a_mirror(path: Path) -> bool:
    """Tell whether a circuit's file is called that of a mirror circuit."""
    return not _MIRROR_WORDS.isdisjoint(_words(path.stem))


def without_copies(circuits: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return one file for each circuit, and the others of its name in its folder."""

    def rank(path: Path) -> int:
        return [*_CIRCUIT_ENDINGS, path.suffix.lower()].index(path.suffix.lower())

    kept = {(p.parent, p.stem.lower()): p for p in sorted(circuits, key=rank, reverse=True)}
    chosen = {*kept.values()}
    return [p for p in circuits if p in chosen], [p for p in circuits if p not in chosen]


def paired(circuits: Sequence[Path], others: Sequence[Path]) -> tuple[dict[Path, Path], set[Path]]:
    """Return each circuit's file among `others`, and the files for which that is ambiguous.

    Names match if they differ only in words such as "counts". Among several, the folders decide.
    """
    by_key: dict[tuple[str, ...], tuple[list[Path], list[Path]]] = defaultdict(lambda: ([], []))
    for side, paths in enumerate((circuits, others)):
        for path in paths:
            by_key[_key(path.stem)][side].append(path)
    pairs, ambiguous = {}, set[Path]()
    for own, candidates in by_key.values():
        for circuit in own if candidates else ():
            nearest = [
                other for other in _nearest(circuit, candidates) if circuit in _nearest(other, own)
            ]
            if len(nearest) == 1 and _nearest(nearest[0], own) == [circuit]:
                pairs[circuit] = nearest[0]
            elif nearest:
                ambiguous.update((circuit, *nearest))
    return pairs, ambiguous


def _nearest(path: Path, candidates: Sequence[Path]) -> list[Path]:
    likeness = [(*_likeness(path.parent.parts, each.parent.parts),) for each in candidates]
    return [each for each, own in zip(candidates, likeness, strict=True) if own == max(likeness)]


def _likeness(first: Sequence[str], second: Sequence[str]) -> Iterator[int]:
    """Yield tests of two folders, the most telling first."""
    words = _key(*first), _key(*second)
    yield first == second
    yield words[0] == words[1]
    for step in (-1, 1):
        yield len([*takewhile(bool, map(operator.eq, words[0][::step], words[1][::step]))])
