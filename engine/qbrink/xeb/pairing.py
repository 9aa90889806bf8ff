"""Reading circuits and their samples, and pairing them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qbrink.circuits.circuit import Circuit, pieces_of_circuit
from qbrink.circuits.samples import Samples
from qbrink.formats.circuits.options import ReadOptions
from qbrink.formats.circuits.reading import read_circuits
from qbrink.formats.samples.expected import Expected, expected_of
from qbrink.formats.samples.reading import add_amplitudes, name_of, samples_for
from qbrink.support.errors import InputError, located

# A state vector of so many qubits takes seconds, which is little for a check of listed amplitudes.
QUICK_QUBITS = 24


@dataclass(frozen=True)
class Pair:
    """A circuit and its samples, each with its file's name or its number for messages."""

    circuit: Circuit
    circuit_name: str
    samples: Samples
    samples_name: str


@dataclass(frozen=True)
class _Named:
    circuit: Circuit
    name: str
    expected: Expected


def read_pairs(
    circuit: Any, samples: Any, bit_order: str | None, depth: Any, parameters: Any, amplitudes: Any
) -> list[Pair]:
    """Return the pairs for these arguments of `measure_xeb`."""
    is_list = isinstance(circuit, list | tuple)
    groups = _circuit_groups(list(circuit) if is_list else [circuit], bit_order, depth, parameters)
    circuits = [each for group in groups for each in group]
    if not is_list or not isinstance(samples, list | tuple):
        samples, groups = [samples], [circuits]
    if len(samples) != len(groups) or not groups:
        raise InputError(f"{len(groups)} circuits need a list of as many sets of samples")
    is_one = len(circuits) == 1 and not is_list
    listed = iter([amplitudes] if is_one else _for_each(amplitudes, len(circuits), "amplitudes"))
    pairs = []
    for number, (source, group) in enumerate(zip(samples, groups, strict=True), 1):
        found = samples_for(source, [each.expected for each in group])
        names = _names(source, f"samples {number}", len(group))
        for each, read, name in zip(group, found, names, strict=True):
            if (own := next(listed)) is not None:
                read = add_amplitudes(read, own, each.expected)
            elif isinstance(source, str | PathLike) and not group[1:]:
                read = _with_amplitudes_beside(Path(source), read, each)
            pairs.append(Pair(each.circuit, each.name, read, name))
    return pairs


def _circuit_groups(
    sources: Sequence[Any], bit_order: str | None, depth: Any, parameters: Any
) -> list[list[_Named]]:
    """Return the circuits of each source. A list of depths may have one for each of them."""
    values = _for_each(parameters, len(sources), "sets of parameters")
    is_by_source = not _is_list(depth) or len(depth) == len(sources)
    depths = _for_each(depth if is_by_source else None, len(sources), "depths")
    groups = [
        read_circuits(source, ReadOptions(own, bound or {}))
        for source, own, bound in zip(sources, depths, values, strict=True)
    ]
    later = iter(_for_each(None if is_by_source else depth, sum(map(len, groups)), "depths"))

    def named(number: int, source: Any, group: list[Circuit]) -> Iterator[_Named]:
        for each, name in zip(group, _names(source, f"circuit {number}", len(group)), strict=True):
            with located(name):
                (circuit,) = read_circuits(each, ReadOptions(next(later)))
            yield _Named(circuit, name, expected_of(circuit, bit_order, name_of(source)))

    return [[*named(n + 1, source, groups[n])] for n, source in enumerate(sources)]


def _names(source: Any, otherwise: str, count: int) -> list[str]:
    name = str(source) if isinstance(source, str | PathLike) else otherwise
    return [name] if count == 1 else [f"{name}, circuit {n + 1}" for n in range(count)]


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple | range | np.ndarray)


def _for_each(given: Any, count: int, what: str) -> list[Any]:
    """Return a value for each circuit, from a list or from one for all."""
    if not _is_list(given):
        return [given] * count
    if len(given) != count:
        raise InputError(
            f"there are {len(given)} {what} for {count} circuit(s). Give one for each."
        )
    return list(given)


def _with_amplitudes_beside(path: Path, samples: Samples, read: _Named) -> Samples:
    """For a large circuit, pair x_counts.json with x_amplitudes.json, as Quantinuum names them."""
    if "counts" not in path.name or samples.amplitudes is not None:
        return samples
    beside = path.with_name("amplitudes".join(path.name.rsplit("counts", 1)))
    if not beside.is_file() or max(map(len, pieces_of_circuit(read.circuit))) <= QUICK_QUBITS:
        return samples
    try:
        samples = add_amplitudes(samples, beside, read.expected)
        warning = f"its amplitudes were read from {beside.name}."
    except InputError as error:
        warning = f"the amplitudes beside it are not used: {error}"
    return replace(samples, warnings=(*samples.warnings, warning))
