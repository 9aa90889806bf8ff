"""A random circuit sampling experiment in a campaign, at the size of the device."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from qbrink.benchmarks.rcs import rehearsal
from qbrink.benchmarks.rcs.error_model import ErrorModel, device_noise
from qbrink.benchmarks.rcs.instances import layers_for
from qbrink.benchmarks.rcs.pulses import native_circuit
from qbrink.benchmarks.rcs.recipe import MIRROR, Group, Recipe, kind_name
from qbrink.benchmarks.rcs.scoring import Limits, score
from qbrink.campaigns.benchmarks.benchmark import Benchmark, Reading
from qbrink.circuits.circuit import Circuit
from qbrink.circuits.noise import Noise
from qbrink.circuits.samples import Samples
from qbrink.devices.calibration.model import calibration_of
from qbrink.devices.calibration.snapshots import Snapshot
from qbrink.devices.device import Device, note_of, noted
from qbrink.devices.forecast import Forecast
from qbrink.support.errors import InputError, RunError
from qbrink.xeb.pairing import QUICK_QUBITS

_SECONDS_PER_GATE, _SECONDS_PER_GATE_AND_AMPLITUDE = 5e-5, 1e-10


class ExperimentBenchmark(Benchmark):
    """The circuits of a recipe, which `qbrink experiment design` writes."""

    version = 1
    axis = "Raw score"
    runs_on_aer = False
    method = (
        "These are the raw scores of a random circuit sampling experiment: the normalised linear "
        "cross-entropy benchmark (XEB) of full circuits, its product over the patches of patched "
        "ones, the survival of mirror circuits, and the mean stabiliser of Clifford circuits. "
        "`qbrink experiment analyse` turns them into the fidelity of the full circuit. A simulated "
        "backend runs them with Pauli errors, those of waiting qubits included."
    )

    recipe: Recipe

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("instances", "shots", "patch", "physical_qubits"):
            if getattr(self, key) != Benchmark.model_fields[key].get_default(
                call_default_factory=True
            ):
                raise InputError(f"an experiment's recipe decides that, so leave out {key}")
        return self

    @property
    def width(self) -> int:
        """The recipe's number of qubits."""
        return self.recipe.qubits

    @property
    def analysis_bytes(self) -> int:
        """The memory for the largest state vector that scores a circuit."""
        sizes = (self._scored_qubits(group) for group in self.recipe.groups)
        return 24 << max((size for size in sizes if size <= QUICK_QUBITS), default=0)

    @property
    def circuits_per_score(self) -> int:
        """The most that a group has."""
        return max(group.circuits for group in self.recipe.groups)

    @property
    def simulated_qubits(self) -> int:
        """That of the largest piece."""
        return max(rehearsal.largest_piece(self.recipe, group) for group in self.recipe.groups)

    def _scored_qubits(self, group: Group) -> int:
        return 0 if group.kind == MIRROR else rehearsal.largest_piece(self.recipe, group)

    def _score_of(self, group: Group) -> str:
        kind = kind_name(group.kind).capitalize()
        return self.named(f"{kind} circuits, {self.width} qubits", f"{group.depth} cycles")

    def _group_of(self, score: str) -> Group:
        return self.recipe.groups[self.scores().index(score)]

    def scores(self) -> list[str]:
        """Return a name for each kind and depth."""
        return [*map(self._score_of, self.recipe.groups)]

    def qubits_on(self, backend: str) -> Sequence[int]:
        """Return the recipe's, on any backend."""
        return self.recipe.device_qubits

    def shots_for(self, score: str) -> int:
        """Return those of the score's group."""
        return self._group_of(score).shots

    def is_analysed(self, score: str) -> bool:
        """Tell whether a state vector scores these circuits quickly, or none is needed."""
        return self._scored_qubits(self._group_of(score)) <= QUICK_QUBITS

    def rehearsal(self) -> Benchmark:
        """Return the study with only its Clifford circuits and those whose pieces are small."""
        groups = [group for group in self.recipe.groups if rehearsal.can_run(self.recipe, group)]
        if not groups:
            raise InputError("all of the experiment's circuits are too large to be simulated")
        return self.model_copy(update={"recipe": self.recipe.model_copy(update={"groups": groups})})

    def circuits(self, device: Device, seed: int) -> Iterator[tuple[str, Any]]:
        """Yield the recipe's circuits, which follow from its own seed alone."""
        for instance in self.recipe.instances():
            circuit = native_circuit(self.recipe, instance, device)
            yield self._score_of(instance.group), noted(circuit, name=instance.name)

    def _logical(self, native: Any) -> Circuit:
        return layers_for(
            self.recipe, self.recipe.instance_named(note_of(native)["name"])
        ).circuit()

    def _noise(self, snapshot: Any) -> Noise | None:
        layout = self.recipe.processor.layout
        return device_noise(calibration_of(snapshot), self.recipe.device_qubits, layout)

    def simulated(
        self, circuit: Any, device: Device, snapshot: Snapshot, shots: int, seed: int
    ) -> Samples:
        """Simulate each piece of a circuit, or a Clifford circuit whole, with Pauli errors."""
        if not (noise := self._noise(snapshot)):
            raise RunError(f"{snapshot.name} lacks a qubit or a coupler of the experiment")
        return rehearsal.rehearsed(self._logical(circuit), noise, shots, seed)

    def simulation_seconds(self, gates: int) -> float:
        """Return a rough time for so many native gates."""
        size = 2.0 ** self.rehearsal().simulated_qubits
        return gates * (_SECONDS_PER_GATE + _SECONDS_PER_GATE_AND_AMPLITUDE * size)

    def reading(self, circuit: Any, samples: Samples, forecast: Forecast | None) -> Reading:
        """Return a circuit's raw score, and the mean that the calibration gives for its shape."""
        found = score(self._logical(circuit), samples, Limits(QUICK_QUBITS))
        assert found.raw is not None
        predicted = math.nan
        if forecast and (noise := self._noise(forecast.backend)):
            model = ErrorModel(self.width, found.gate, noise, is_calibrated=True)
            predicted = math.exp(model.ln_scores([found.shape], np.ones(2))[0])
        return Reading(
            found.raw.value,
            found.raw.stderr,
            samples.shots,
            weight=samples.shots,
            predicted=None if math.isnan(predicted) else predicted,
        )
