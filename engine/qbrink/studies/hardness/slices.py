"""A contraction as units: restarts of the search, and then ranges of slices."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from qbrink.circuits.circuit import Circuit, piece_of
from qbrink.circuits.circuit_data import array_from_text, array_to_text
from qbrink.circuits.gates import Matrix
from qbrink.networks.contraction import Bits, Contraction, room_for, rough_seconds
from qbrink.networks.network import Network, Shape
from qbrink.networks.planning import Sums, network_for, running_goal, statement
from qbrink.networks.search import NoFitError, enough_entries, find_tree
from qbrink.networks.trees import ContractionGoal, SlicedTree, count
from qbrink.studies.shared import instances
from qbrink.support.checks import checked_threads
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data
from qbrink.support.memory import format_bytes
from qbrink.support.wording import duration
from qbrink.sweep.unit import Attachment, Method, Unit
from qbrink.workflow.limits import WORKING_BYTES
from qbrink.workflow.study import MissingUnitsError, Results

_ENTRY_BYTES = 16
_MOST_UNITS = 4096
# Each unit stores 16 bytes for each bitstring, in base 64.
_MOST_STORED_AMPLITUDES = 10**8
_SHORT_SECONDS, _LONG_SECONDS = 5, 300
_MOST_REPEATED_WORK = 1.3
_MOST_THREADS = 16


def _bits_of(parameters: Mapping[str, Any]) -> Bits:
    packed = array_from_text(parameters["bits"], np.uint8).reshape(parameters["bitstrings"], -1)
    return np.unpackbits(packed, axis=1, count=parameters["qubits"])


def _shape_and_tree(found: Mapping[str, Any]) -> tuple[Shape, SlicedTree]:
    shape = Shape(tuple(map(tuple, found["inputs"])), tuple(found["outputs"]))
    return shape, SlicedTree(tuple((a, b) for a, b in found["path"]), tuple(found["sliced"]))


def _search(parameters: Mapping[str, Any], seed: int) -> Data:
    piece = piece_of(instances.circuit_of(parameters), parameters["piece"])
    goal = ContractionGoal(**parameters["goal"])
    network = network_for(piece, _bits_of(parameters))
    try:
        tree = find_tree(network.shape, goal, parameters["seconds"], seed)
    except NoFitError:
        enough = format_bytes(2 * _ENTRY_BYTES * enough_entries(network.shape, goal))
        raise InputError(f"no slicing fits in the task's memory. Try {enough}.") from None
    arrays = array_to_text(np.concatenate([array.ravel() for array in network.arrays]))
    shape = {"inputs": network.shape.inputs, "outputs": network.shape.outputs}
    return shape | vars(tree) | {"arrays": arrays}


def _sum(parameters: Mapping[str, Any], _: int) -> Data:
    shape, tree = _shape_and_tree(parameters)
    ends = np.cumsum([1 << len(indices) for indices in shape.inputs])
    flat = np.split(array_from_text(parameters["arrays"], complex), ends[:-1])
    arrays = (a.reshape([2] * len(i)) for a, i in zip(flat, shape.inputs, strict=True))
    network, bits = Network(shape, tuple(arrays)), _bits_of(parameters)
    contraction = Contraction(network, tree, bits, parameters["precision"])
    found = contraction.summed(parameters["first"], parameters["stop"], checked_threads(None))
    return {"amplitudes": array_to_text(found)}


def _refuse(parameters: Mapping[str, Any], _: int) -> NoReturn:
    raise InputError(parameters["reason"])


_SEARCH = Method("contraction-tree", 1, _search)
_SLICES = Method("contraction-slices", 1, _sum)
_REFUSAL = Method("refusal", 1, _refuse)


def refusal(reason: str) -> Unit:
    """Return a unit that fails, so that a run which cannot go on ends as failed and says why."""
    return Unit(_REFUSAL, {"reason": reason}, label="the task")


@dataclass(frozen=True, eq=False)
class StoredContractor:
    """A `Contractor` that reads the store, and raises `MissingUnitsError` with what it lacks.

    Attributes:
        task: A resolved task of the kind "contraction".
        results: Of the store.
        contractions: Gets a row for each contraction, once it has its tree.
    """

    task: Data
    results: Results
    contractions: list[Data]

    def __call__(self, piece: Circuit, bits: Bits, fraction: float) -> Sums:
        """Return the sums of the best tree."""
        task, dtype = self.task, np.dtype(self.task["precision"])
        goal = running_goal(len(bits), fraction, dtype, task["memory"])
        packed: Data = {"bits": array_to_text(np.packbits(bits, axis=1))}
        packed |= {"bitstrings": len(bits), "qubits": piece.qubits}
        trees = self._all(self._restarts(piece, packed, goal))
        found = min(
            trees, key=lambda each: rough_seconds(count(*_shape_and_tree(each), goal), dtype)
        )
        shape, tree = _shape_and_tree(found)
        counted, slices = count(shape, tree, goal), 1 << len(tree.sliced)
        seconds, peak = rough_seconds(counted, dtype), room_for(counted) * dtype.itemsize
        cost = statement(piece.qubits, goal, tree, counted, dtype)
        cost += f": about {duration(seconds)} on one core"
        sizes = math.log10(counted.multiply_adds), math.log2(counted.largest), len(tree.sliced)
        keys = "log10_multiply_adds", "width", "log2_slices"
        self.contractions.append(
            {"piece_qubits": piece.qubits, "cost": cost} | dict(zip(keys, sizes, strict=True))
        )
        if seconds > 3600 * task["max_core_hours"]:
            raise InputError(f"{cost}. Raise max_core_hours to allow that, or add restarts.")
        shared = Attachment(found | packed)
        chunk, each = _chunk(shape, tree, goal, dtype)

        def summed(first: int, stop: int) -> Matrix:
            units = [
                Unit(
                    _SLICES,
                    {"first": at, "stop": min(stop, at + chunk), "precision": task["precision"]},
                    label=f"{piece.qubits} qubits, slices from {at}",
                    task_seed=None,
                    memory_bytes=WORKING_BYTES + peak + 100 * len(bits),
                    threads=_MOST_THREADS,
                    seconds=each,
                    attachment=shared,
                )
                for at in range(first, stop, chunk)
            ]
            total = np.zeros(len(bits), dtype=complex)
            for result in self._all(units):
                total += array_from_text(result["amplitudes"], complex)
            return total

        return Sums(slices, goal.summed_slices(tree), summed)

    def _restarts(self, piece: Circuit, packed: Data, goal: ContractionGoal) -> list[Unit]:
        task = self.task
        own = {"piece": [*piece.origin], "goal": vars(goal), "seconds": task["seconds"]}
        shared = Attachment(task["source"] | packed)
        return [
            Unit(
                _SEARCH,
                own | {"restart": n},
                label=f"search {n + 1}",
                task_seed=task["seed"],
                memory_bytes=1 << 30,
                threads=1,
                seconds=task["seconds"] + 1,
                attachment=shared,
            )
            for n in range(task["restarts"])
        ]

    def _all(self, units: list[Unit]) -> Iterator[Data]:
        """Yield the results one at a time, as together they may be large."""
        for place, unit in enumerate(units):
            if (result := self.results(unit)) is None:
                raise MissingUnitsError(units[place:])
            yield result


def _chunk(
    shape: Shape, tree: SlicedTree, goal: ContractionGoal, dtype: np.dtype[Any]
) -> tuple[int, float]:
    """Return how many slices make a unit, and its seconds.

    Each unit repeats the work that reuse would share, so it should not be too short.
    """
    planned, whole = goal.summed_slices(tree), rough_seconds(count(shape, tree, goal), dtype)
    most_units = max(1, min(_MOST_UNITS, _MOST_STORED_AMPLITUDES // goal.bitstrings))
    for bits in range(((planned - 1) // most_units).bit_length(), len(tree.sliced)):
        part = replace(goal, fraction=math.ldexp(1, bits - len(tree.sliced)))
        seconds = rough_seconds(count(shape, tree, part), dtype)
        is_thrifty = seconds * math.ceil(planned / 2**bits) <= _MOST_REPEATED_WORK * whole
        if seconds >= _LONG_SECONDS or (is_thrifty and seconds >= min(_SHORT_SECONDS, whole / 16)):
            return 1 << bits, seconds
    return 1 << len(tree.sliced), whole
