"""Amplitudes or samples of one large circuit, with its slices spread over Ray."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from qbrink.circuits.circuit import Circuit, measured_qubits
from qbrink.circuits.circuit_data import array_from_text, array_to_text, circuit_to_data
from qbrink.circuits.gates import Matrix
from qbrink.circuits.samples import Samples
from qbrink.formats.circuits.reading import read_circuit
from qbrink.formats.samples.reading import read_samples
from qbrink.hardness.contraction import frugal
from qbrink.hardness.contraction.cost import MOST_SECONDS
from qbrink.hardness.contraction.request import CANDIDATES_PER_SHOT
from qbrink.hardness.mps.entanglement import MOST_DEPTH
from qbrink.report.content import Page, Table
from qbrink.simulate.amplitudes import contracted, product_over_pieces, require_measured
from qbrink.simulate.options import options_of, require_memory
from qbrink.studies.hardness.slices import StoredContractor, refusal
from qbrink.studies.shared import instances
from qbrink.studies.shared.entries import IDENTITY, UNFINISHED, table_of
from qbrink.support.errors import InputError, located
from qbrink.support.estimate import cells_with_error
from qbrink.support.json_data import Data
from qbrink.support.memory import format_bytes, parse_bytes
from qbrink.support.parameters import OneOrMore, Word
from qbrink.support.wording import counted
from qbrink.sweep.shards import WHOLE, Shard
from qbrink.sweep.unit import FollowUps, Unit
from qbrink.workflow.limits import ANY_MACHINE, WORKING_BYTES
from qbrink.workflow.study import MissingUnitsError, Results, Study
from qbrink.workflow.task_spec import TaskSpec
from qbrink.xeb.estimators import fidelities
from qbrink.xeb.scoring import MOST_BITS

_MOST_RANDOM_BITS = 10**9
_LEAST_BYTES = 1 << 20
_COLUMNS = ("piece_qubits", "log10_multiply_adds", "width", "log2_slices")
_METHOD = (
    "Each separate piece of the circuit is contracted as a tensor network, for all bitstrings at "
    "once. XEB takes the ideal output to be Porter-Thomas, and its error is one standard error. "
    "Samples are drawn by frugal rejection from a share of the slices."
)


class _Drawn(instances.DrawnSpec):
    depth: int = Field(ge=1, le=MOST_DEPTH)


class _Spec(TaskSpec):
    circuit: str | None = None
    processor: OneOrMore[_Drawn] | None = None
    bitstrings: str | None = None
    bit_order: Word | None = None
    random_bitstrings: int | None = Field(None, ge=1, le=frugal.MOST_SHOTS)
    shots: int | None = None
    fidelity: float = 1.0
    candidates_per_shot: int = CANDIDATES_PER_SHOT
    precision: Word = "complex64"
    memory: str | int = "2GiB"
    seconds: float = Field(10, gt=0, le=MOST_SECONDS)
    restarts: int = Field(2, ge=1, le=10_000)
    max_core_hours: float = Field(1000, gt=0)


@dataclass
class _Progress:
    """How far the store gets the calculation."""

    contractions: list[Data] = field(default_factory=list)
    lacking: list[Unit] = field(default_factory=list)
    amplitudes: Matrix | None = None
    drawn: frugal.FrugalSamples | None = None


def _source(spec: _Spec, folder: Path) -> tuple[str, Data]:
    if spec.circuit is not None and not spec.processor:
        circuit = read_circuit(folder / spec.circuit)
        return Path(spec.circuit).name, {"circuit": circuit_to_data(circuit)}
    if spec.circuit is not None or [len(each.layout) for each in spec.processor or ()] != [1]:
        raise InputError("give either a circuit's file, or one [[processor]] with one layout")
    table = (spec.processor or [])[0]
    with located("processor"):
        [(case, _)] = instances.ensembles_of(table, 0, folder)
    return case["layout"], instances.instance_parameters(case, {"seed": spec.seed}, table.depth, 0)


def _wanted(spec: _Spec, circuit: Circuit, folder: Path) -> Data:
    if [spec.bitstrings, spec.random_bitstrings, spec.shots].count(None) != 2:
        raise InputError("give exactly one of bitstrings, random_bitstrings and shots")
    if spec.bit_order and spec.bitstrings is None:
        raise InputError("bit_order applies only to a file of bitstrings")
    if spec.shots is not None:
        return {
            "request": frugal.checked_sampling(spec.shots, spec.fidelity, spec.candidates_per_shot)
        }
    if stray := {"fidelity", "candidates_per_shot"} & spec.model_fields_set:
        raise InputError(f"{min(stray)} applies only to shots. Amplitudes are exact.")
    require_measured(circuit)
    if spec.bitstrings is None:
        size = spec.random_bitstrings or 0, len(circuit.measured)
        if size[0] * size[1] > _MOST_RANDOM_BITS:
            raise InputError(
                f"random_bitstrings must be at most {_MOST_RANDOM_BITS // size[1]:,} for "
                f"{size[1]} bits"
            )
        bits = np.random.default_rng(spec.seed).integers(2, size=size, dtype=np.uint8)
        packed, counts = np.packbits(bits, axis=1), np.ones(len(bits), dtype=np.int64)
    else:
        samples = read_samples(folder / spec.bitstrings, circuit, bit_order=spec.bit_order)
        packed, counts = samples.packed, samples.counts
    rows = {"packed": array_to_text(packed), "counts": array_to_text(counts)}
    return rows | {"is_measured": spec.bitstrings is not None}


class ContractionStudy(Study):
    """Replays the calculation over the store, and asks for the first units that it lacks."""

    spec = _Spec

    def __init__(self, task: Data) -> None:
        self.task, self.circuit = task, instances.circuit_of(task["source"])

    @classmethod
    def resolve(cls, spec: Any, folder: Path, memory: int | None) -> Data:
        """Read the circuit and the bitstrings."""
        name, source = _source(spec, folder)
        circuit, each = instances.circuit_of(source), parse_bytes(spec.memory)
        if not measured_qubits(circuit):
            raise InputError("the circuit measures no qubit")
        if each < _LEAST_BYTES:
            raise InputError(f"memory must be at least 1 MiB, not {format_bytes(each)}")
        needed = WORKING_BYTES + each
        require_memory(needed, "each worker", "Lower memory.", memory or ANY_MACHINE)
        precision = options_of(spec.precision, 1, circuit.qubits).complex_dtype.name
        effort = {key: getattr(spec, key) for key in ("seconds", "restarts", "max_core_hours")}
        own = {"layout": name, "source": source, "precision": precision, "memory": each}
        return own | effort | _wanted(spec, circuit, folder)

    def _samples(self) -> Samples:
        counts = array_from_text(self.task["counts"], np.int64)
        packed = array_from_text(self.task["packed"], np.uint8).reshape(len(counts), -1)
        return Samples(len(self.circuit.measured), packed, counts)

    def _replay(self, results: Results) -> _Progress:
        task, found = self.task, _Progress()
        contractor = StoredContractor(task, results, found.contractions)
        try:
            if "request" in task:
                shots, fidelity, per_shot = task["request"]
                found.drawn = frugal.drawn(
                    self.circuit, shots, fidelity, per_shot, task["seed"], contractor
                )
            else:
                samples = self._samples()
                found.amplitudes = product_over_pieces(
                    self.circuit, samples, lambda piece: contracted(piece, samples, contractor)
                )
        except MissingUnitsError as unfinished:
            found.lacking = unfinished.units
        except InputError as error:
            found.lacking = [refusal(str(error))]
        return found

    def units(self) -> Iterator[Unit]:
        """Yield the first search."""
        yield from self._replay(lambda _: None).lacking

    def follow_ups(self, results: Results, shard: Shard = WHOLE) -> FollowUps:
        """Return the next search, or the slices. Shards share them, and so need a merge between."""
        return FollowUps([*shard.share_of(self._replay(results).lacking)])

    def reduce(self, results: Results) -> Data:
        """Return the costs, and what the amplitudes or samples give."""
        found, entry = self._replay(results), {"name": "", "layout": self.task["layout"]}
        entry |= {"qubits": self.circuit.qubits, "points": found.contractions}
        findings = [f"{c[0].upper()}{c[1:]}." for c in (row["cost"] for row in found.contractions)]
        answer = UNFINISHED
        if found.drawn:
            entry |= cells_with_error("fidelity", found.drawn.fidelity) | {
                "clipped": found.drawn.clipped
            }
            answer = (
                f"computed/samples.txt holds {found.drawn.samples.shots:,} samples at a fidelity "
                f"of {found.drawn.fidelity}."
            )
        elif found.amplitudes is not None:
            answer = f"computed/amplitudes.txt holds {counted(len(found.amplitudes), 'amplitude')}."
            counts, bits = self._samples().counts, len(measured_qubits(self.circuit))
            if self.task["is_measured"] and counts.sum() > 1 and bits <= MOST_BITS:
                xeb = fidelities(2.0**bits * np.abs(found.amplitudes) ** 2, counts, None, None)
                entry |= cells_with_error("linear_xeb", xeb.linear_xeb)
                entry |= cells_with_error("log_xeb", xeb.log_xeb)
                answer += f" As samples, the bitstrings have a linear XEB of {xeb.linear_xeb}."
        return {"answer": answer, "findings": findings, "processors": [entry]}

    def files(self, results: Results) -> Iterable[tuple[str, bytes]]:
        """Yield the samples or amplitudes, with bit 0 on the left."""
        found = self._replay(results)
        if found.drawn:
            yield (
                "samples.txt",
                "".join(f"{b}\n" for b in found.drawn.samples.bitstrings()).encode(),
            )
        elif found.amplitudes is not None:
            rows = zip(self._samples().bitstrings(), found.amplitudes, strict=True)
            lines = (f"{bits} {value.real:.16e} {value.imag:.16e}\n" for bits, value in rows)
            yield "amplitudes.txt", "".join(lines).encode()

    @classmethod
    def page(cls, summary: Data) -> Page:
        """Return the answer and the costs."""
        return Page(summary["title"], summary["answer"], summary["findings"], [], [], [_METHOD])

    @classmethod
    def tables(cls, summary: Data) -> list[Table]:
        """Return the cost of each piece."""
        return [table_of(summary, "points", IDENTITY, _COLUMNS)]
