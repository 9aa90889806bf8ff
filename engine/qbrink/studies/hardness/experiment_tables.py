"""The [[experiment]] tables of a task file, turned into cases."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import Field

from qbrink.averages.spectral.limits import spectral_cost
from qbrink.circuits.noise import Noise, PlacedNoise, noise_to_data
from qbrink.circuits.processor import processor_from_data
from qbrink.hardness.contraction.cost import MOST_SECONDS, checked_job
from qbrink.hardness.contraction.memories import GPU
from qbrink.hardness.contraction.searching import options_for, require_room
from qbrink.hardness.mps.entanglement import MOST_DEPTH
from qbrink.hardness.spoofing.parts import checked_limit
from qbrink.hardness.spoofing.search import MOST_PART_QUBITS
from qbrink.studies.shared import instances
from qbrink.studies.shared.processors import FamilySpec, listed_errors
from qbrink.support.errors import InputError, located, unknown
from qbrink.support.json_data import Data
from qbrink.support.parameters import OneOrMore, Word
from qbrink.workflow.limits import require_few_units
from qbrink.workflow.task_spec import TaskSpec, sweep_size

INPUTS = {"errors": "error rates", "xeb": "XEB", "costs": "published costs"}
"""The inputs that may be second-hand, and their names in a report."""


class _Experiment(FamilySpec):
    source: str = Field(min_length=1)
    depth: int = Field(ge=1, le=MOST_DEPTH)
    xeb: float | None = None
    error_per_cycle: float = 0.0
    qubit_errors: Any = None
    idle_errors: Any = None
    coupler_errors: Any = None
    readout_errors: Any = None
    published_amplitude: float | None = Field(None, gt=0)
    published_samples: float | None = Field(None, gt=0)
    cost_source: str = ""
    second_hand: list[Word] = Field(default_factory=list)
    notes: str = ""


class ExperimentsSpec(TaskSpec):
    """The experiments, and the effort that each of them gets."""

    samples: int = 1_000_000
    seconds: float = Field(60, ge=0.001, le=MOST_SECONDS)
    restarts: int = Field(2, ge=1, le=10_000)
    spoof_seconds: float = Field(15, ge=0.001, le=MOST_SECONDS)
    max_part_qubits: int = MOST_PART_QUBITS
    experiment: OneOrMore[_Experiment]


def resolve_experiments(spec: ExperimentsSpec, folder: Path) -> Data:
    """Return the task data: one checked case for each layout of each [[experiment]]."""
    require_few_units((2 + 3 * spec.restarts) * sweep_size(spec.experiment, "layout"))
    checked_limit(spec.max_part_qubits)
    cases: list[Data] = []
    for family, table in enumerate(spec.experiment):
        with located(f"experiment {family + 1}"):
            cases += _cases(table, family, folder, spec)
    keys = ("samples", "seconds", "restarts", "spoof_seconds", "max_part_qubits")
    return {key: getattr(spec, key) for key in keys} | {"cases": cases}


def _cases(table: _Experiment, family: int, folder: Path, spec: ExperimentsSpec) -> Iterator[Data]:
    if strange := [name for name in table.second_hand if name not in INPUTS]:
        raise unknown("second-hand input", strange[0], INPUTS)
    noise = Noise(error_per_cycle=table.error_per_cycle, **listed_errors(table))
    for case, found in instances.ensembles_of(table, family, folder):
        processor = processor_from_data(case["ensemble"]["processor"])
        spectral_cost(processor)
        placed, xeb = PlacedNoise(noise, found.layout), table.xeb
        if xeb is None:
            if not placed.error_per_cycle:
                raise InputError("give its xeb, or the errors from which to predict one")
            xeb = math.exp(placed.ln_digital_fidelity(table.depth))
        source = instances.instance_parameters(case, {"seed": spec.seed}, table.depth, 0)
        name = table.name or case["layout"]
        yield case | {
            "name": f"{name}, {case['layout']}" if table.name and table.layout[1:] else name,
            "source": table.source,
            "gate": processor.gate.name,
            "depth": table.depth,
            "xeb": xeb,
            "xeb_is_predicted": table.xeb is None,
            "noise": noise_to_data(noise),
            "error_per_cycle": placed.error_per_cycle or None,
            "published_amplitude": table.published_amplitude,
            "published_samples": table.published_samples,
            "cost_source": table.cost_source or table.source,
            "second_hand": [name for name in INPUTS if name in table.second_hand],
            "notes": " ".join(table.notes.split()),
            "jobs": _jobs(source, spec.samples, xeb),
        }


def _jobs(source: Data, samples: int, xeb: float) -> Data:
    """Return the job and the candidates of each of an experiment's three searches for a cost."""
    jobs = {
        "amplitude": checked_job(None, None, None, None, None, None, None),
        "gpu": checked_job(samples, None, xeb, None, GPU.bytes, None, None),
        "unlimited": checked_job(samples, None, xeb, None, None, None, None),
    }
    in_gpu, _ = jobs["gpu"]
    require_room(in_gpu, options_for(instances.circuit_of(source), in_gpu))
    return {
        name: {"job": job.to_data(), "candidates": [*candidates]}
        for name, (job, candidates) in jobs.items()
    }
