"""The keys of an assessment's task file, turned into the sizes and depths to try."""

from dataclasses import asdict
from functools import cache
from pathlib import Path

from pydantic import Field

from qbrink.assessment import expected_ques
from qbrink.averages.choice import METHODS, choose
from qbrink.averages.cost import MOST_DEPTH
from qbrink.averages.ordering import cut_width
from qbrink.averages.weak_link import scrambling_step
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.circuits.noise import PlacedNoise, noise_to_data
from qbrink.circuits.ramp import Ramp
from qbrink.devices.calibration.patches import Patch
from qbrink.devices.rated import rated_device
from qbrink.studies.averages.cases import Case
from qbrink.studies.hardness.goals import Goals
from qbrink.support.checks import whole_numbers
from qbrink.support.errors import InputError, located, unknown
from qbrink.support.json_data import Data
from qbrink.support.parameters import Numbers, Word
from qbrink.workflow.task_spec import TaskSpec

BUDGET_SECONDS = 60.0

_PATCH_SIZES = (10, 20, 40)
# A patch that is nearly the whole device would say little more.
_MOST_SHARE = 0.75
_MOST_SIZES, _MOST_DEPTHS = 20, 50
# An assessment takes dozens of averages, so it is exact on fewer qubits than would fit.
_MOST_EXACT_QUBITS, _WIDEST_MPS = 24, 6


class AssessSpec(TaskSpec):
    """A device, and the thresholds of its verdict."""

    backend: str = ""
    calibration: str = ""
    gate: Word = ""
    noise_scale: float = Field(1.0, gt=0, le=1000)
    qubits: Numbers | None = None
    depths: Numbers | None = None
    faithful_within: float = Field(Goals.faithful_within, gt=1, le=1e6)
    shots: int = Field(Goals.shots, ge=100, le=10**13)
    costly_seconds: float = Field(Goals.costly_seconds, gt=0)
    method: Word = "auto"
    budget_seconds: float = BUDGET_SECONDS


def resolved(spec: AssessSpec, folder: Path, memory: int | None) -> Data:
    """Return the task data: the best patch of each size, in ascending order."""
    if spec.method not in METHODS:
        raise unknown("method", spec.method, METHODS)
    device = rated_device(spec.backend.strip(), spec.calibration.strip(), spec.gate, folder)
    sizes = whole_numbers(spec.qubits or (), "each number of qubits", 2, MOST_QUBITS)
    depths = whole_numbers(spec.depths or (), "each depth", 1, MOST_DEPTH // 10)
    if len(sizes) > _MOST_SIZES or len(depths) > _MOST_DEPTHS:
        raise InputError(f"give at most {_MOST_SIZES} numbers of qubits, and {_MOST_DEPTHS} depths")
    if sizes and device.size:
        raise InputError(f"{spec.backend} names a size already. Leave out one of the two.")
    best = cache(device.patch)
    largest = best(sizes[-1] if sizes else device.size)
    count = len(largest.physical_qubits)
    smaller = sizes[:-1] if sizes else [n for n in _PATCH_SIZES if n <= _MOST_SHARE * count]
    step = scrambling_step(largest.processor)
    depths = depths or [*range(3 * step, 9 * step, step)]
    cases = []
    for patch in (*map(best, smaller), largest):
        with located(f"{len(patch.physical_qubits)} qubits"):
            cases.append(_case(spec, device.name, patch, depths, step, memory))
    scored = (best(n) for n in expected_ques.SIMULATED_SIZES if n <= count)
    goals = Goals(spec.faithful_within, spec.shots, spec.costly_seconds)
    layers = device.calibration.layer_fidelity
    scaled = f" at {spec.noise_scale:g} times its errors" if spec.noise_scale != 1 else ""
    return {
        "title": spec.title or f"Where {device.name} stands{scaled}",
        "backend": device.name,
        "source": device.source,
        "ibm_name": device.ibm_name,
        "noise_scale": spec.noise_scale,
        "goals": asdict(goals),
        "solves": not spec.depths,
        "matches_xeb": True,
        "cases": cases,
        "ques": [_patch_data(patch, spec.noise_scale) for patch in scored],
    } | ({"layer_fidelity": asdict(layers)} if layers else {})


def _patch_data(patch: Patch, scale: float) -> Data:
    return {
        "noise": noise_to_data(patch.noise.scaled(scale)),
        "physical_qubits": patch.physical_qubits,
    }


def _case(
    spec: AssessSpec, name: str, patch: Patch, depths: list[int], step: int, memory: int | None
) -> Data:
    layout, noise = patch.processor.layout, patch.noise.scaled(spec.noise_scale)
    if not PlacedNoise(noise, layout).error_per_cycle:
        raise InputError("every gate's error is zero, so there is no noise to assess")
    method, reason = spec.method, "as asked"
    if method == "auto" and layout.qubits <= _MOST_EXACT_QUBITS:
        method, reason = "exact", f"at most {_MOST_EXACT_QUBITS} qubits"
    elif method == "auto":
        width = cut_width(layout)
        method, reason = "mps" if width <= _WIDEST_MPS else "sampled", f"a width of {width}"
    apart = -(-2 * step // layout.period) * layout.period
    compared = [depth for k in (-1, 0, 1, 2) if (depth := 4 * step + k * apart) > 1]
    deepest = [] if spec.depths else [2 * depths[-1]]
    parts, _ = choose(
        patch.processor,
        [*depths, *compared, *deepest],
        method,
        "float32",
        spec.budget_seconds,
        memory,
    )
    case = Case(
        family=0,
        family_name="",
        layout_name=f"{name}, {layout.qubits} qubits",
        processor=patch.processor,
        ramp=Ramp(layout, noise, "noise_scale"),
        levels=[1.0],
        depths=depths,
        precision="float32",
        parts=parts,
        physical_qubits=patch.physical_qubits,
        left_out_qubits=patch.left_out_qubits,
        coordinates=patch.coordinates,
        method_reason=reason,
        budget_seconds=spec.budget_seconds,
        seed=spec.seed,
    )
    return case.to_data() | {"compared_depths": compared, "broken_couplers": patch.broken_couplers}
