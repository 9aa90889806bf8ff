"""The units that read one circuit with its shots, and score it."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qbrink.benchmarks.rcs.recipe import MIRROR
from qbrink.experiments.contents import LazyContent, checked
from qbrink.support.errors import InputError
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Attachment, Method, Unit
from qbrink.workflow.limits import WORKING_BYTES

if TYPE_CHECKING:
    from qbrink.circuits.circuit import Circuit
    from qbrink.xeb.pairing import Pair

_SECONDS, _SECONDS_PER_AMPLITUDE, _SECONDS_PER_BYTE = 0.4, 1e-7, 5e-8
# Reading a file of shots and scoring them takes about so many times its size.
_BYTES_PER_BYTE = 15
_AMPLITUDES_PER_THREAD = 1 << 24


def state_vector_bytes(qubits: int) -> int:
    """Return the memory for scoring a piece of so many qubits."""
    return WORKING_BYTES + (10 << qubits)


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    """Bad input is a result like any other, so the report names it and it is read only once."""
    from qbrink.benchmarks.rcs.scoring import Limits  # Numba and Qiskit are slow to load.

    limits = Limits(parameters["max_qubits"], parameters["max_seconds"])
    try:
        pairs = _read(parameters)
    except InputError as error:
        return {"circuits": [{"problem": str(error)}]}
    return {"circuits": [_scored(pair, parameters, limits) for pair in pairs]}


def _read(parameters: Mapping[str, Any]) -> list["Pair"]:
    from qbrink.devices.device import note_of
    from qbrink.devices.jobs import blobs
    from qbrink.formats.circuits.reading import read_circuit
    from qbrink.xeb.pairing import Pair, read_pairs

    names, digests = zip(*parameters["files"], strict=True)
    circuit, *others = contents = [*map(checked, parameters["contents"], digests)]
    if not names[0]:
        read = read_circuit(native := blobs.circuit_from(circuit))
        name = note_of(native)["name"] if "recipe" in parameters else ""
        return [Pair(read, name, blobs.samples_from(others, len(read.measured)), "")]
    with _as_files(names, contents) as (circuit_file, shots_file, *listed):
        amplitudes = listed[0] if listed else None
        read_with = partial(read_pairs, circuit_file, shots_file, parameters["bit_order"])
        pairs = read_with(None, None, amplitudes)
        if not any(pair.circuit.depth_by_barriers for pair in pairs):
            return pairs
        depths = [pair.circuit.depth_by_barriers or pair.circuit.depth for pair in pairs]
        return read_with(depths if pairs[1:] else depths[0], None, amplitudes)


@contextmanager
def _as_files(names: tuple[str, ...], contents: list[bytes]) -> Iterator[list[Path]]:
    """The readers take files. Their messages should show a file's own name, not this copy's."""
    with tempfile.TemporaryDirectory() as top:
        paths = [Path(top, str(number), name) for number, name in enumerate(names)]
        for path, content in zip(paths, contents, strict=True):
            path.parent.mkdir()
            path.write_bytes(content)
        try:
            yield paths
        except InputError as error:
            message = str(error)
            for path in paths:
                message = message.replace(str(path), path.name)
            if "--parameters" in message:
                message = f"{message.partition(' Give it one')[0]} Save it with its values bound."
            raise InputError(message) from None


def _scored(pair: "Pair", parameters: Mapping[str, Any], limits: Any) -> Data:
    from qbrink.averages.given_circuit import used_piece
    from qbrink.benchmarks.rcs.scoring import nearest_usual_gate, score
    from qbrink.circuits.samples import reading_warnings

    try:
        if not (pair.circuit.targets[:, 1] >= 0).any():
            raise InputError(
                "it has no two-qubit gate. If it was a mirror circuit, a transpiler has cancelled "
                "its halves, which a barrier between them prevents"
            )
        circuit = used_piece(pair.circuit)
        if recipe := parameters.get("recipe"):
            circuit = _as_designed(circuit, recipe, parameters["instance"] or pair.circuit_name)
        found = score(circuit, pair.samples, limits, parameters["claims_mirror"])
    except InputError as error:
        return {"problem": str(error)}
    warnings = [*reading_warnings(pair.samples, parameters["bit_order"])]
    if (doubt := circuit.cycle_doubt) and found.shape.kind != MIRROR:
        warnings.append(f"{doubt.partition(' If that is')[0]} Barriers would settle it.")
    return {
        "shape": vars(found.shape),
        "gate": found.gate.to_data(),
        "gate_class": nearest_usual_gate(found.gate).name,
        "raw": asdict(found.raw) if found.raw else None,
        "unscored": found.unscored,
        "shots": pair.samples.shots,
        "numbers": circuit.origin,
        "warnings": warnings,
    }


def _as_designed(circuit: "Circuit", table: Data, name: str) -> "Circuit":
    """Return the manifest's own circuit, if the file's does the same to each measured bit."""
    from dataclasses import replace

    from qbrink.benchmarks.rcs.instances import layers_for
    from qbrink.benchmarks.rcs.recipe import Recipe
    from qbrink.circuits.circuit import measured_qubits, piece_of
    from qbrink.simulate.cancelling import is_same_unitary

    recipe, by_bit = Recipe.model_validate(table), piece_of(circuit, measured_qubits(circuit))
    designed = layers_for(recipe, recipe.instance_named(name)).circuit()
    if not is_same_unitary(by_bit, designed):
        raise InputError(
            "it is not the circuit that its manifest describes. If it was changed on purpose, "
            "analyse it in a folder without the manifest"
        )
    return replace(designed, measured=by_bit.measured, origin=(*range(recipe.qubits),))


_SCORE = Method("experiment-score", 1, _compute)


def scoring_unit(
    entry: Data, task: Data, recipes: list[Attachment], max_qubits: int, max_seconds: float = 0
) -> Unit:
    """Return the unit for one of the task's circuits, with limits as in `Limits`."""
    references = [entry["circuit"], *entry["shots"], *filter(None, [entry["amplitudes"]])]
    size, (recipe, instance) = sum(each["bytes"] for each in references), entry["design"] or (0, "")
    memory = task["contraction_bytes"] if max_seconds else state_vector_bytes(max_qubits)
    threads = max(1, (1 << max_qubits) // _AMPLITUDES_PER_THREAD)
    simulating = _SECONDS_PER_AMPLITUDE * (threads > 1) * 2**max_qubits + max_seconds / 4
    return Unit(
        _SCORE,
        {
            "files": [[each["name"], each["sha256"]] for each in references],
            "instance": instance,
            "claims_mirror": entry["claims_mirror"],
            "bit_order": task["bit_order"],
            "max_qubits": max_qubits,
            "max_seconds": max_seconds,
        },
        label=entry["label"],
        memory_bytes=memory + _BYTES_PER_BYTE * size,
        threads=threads,
        seconds=_SECONDS + simulating + _SECONDS_PER_BYTE * size,
        attachment=recipes[recipe] if entry["design"] else None,
        unhashed_inputs={"contents": [*map(LazyContent, references)]},
    )
