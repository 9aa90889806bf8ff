"""The JSON file of a contraction's network, tree and slices. docs/hardness.md gives the format."""

import io
import json
import math
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qbrink.formats.text import as_text, read_bytes
from qbrink.hardness.contraction.plan import ContractionPlan, PieceContraction
from qbrink.hardness.contraction.request import LEAST_FIDELITY, SimulationRequest, checked_request
from qbrink.networks.network import Shape
from qbrink.networks.population import Progress
from qbrink.networks.trees import SlicedTree
from qbrink.support.checks import number_between
from qbrink.support.errors import InputError, located
from qbrink.support.files import write_whole
from qbrink.support.json_data import Data

FORMAT = 1

_KIND = "qbrink-contraction"
_JOB_KEYS = ("samples", "fidelity", "memory", "width", "reuse")

_MOST_BYTES = 256 << 20


def to_data(plan: ContractionPlan, with_arrays: bool = True) -> Data:
    """Return the content of the file."""
    return {
        "kind": _KIND,
        "format": FORMAT,
        "log10_multiply_adds": math.log10(plan.multiply_adds) if plan.multiply_adds else None,
        "job": plan.request.to_data(),
        "networks": [part_to_data(part, with_arrays) for part in plan.pieces],
    }


def part_to_data(part: PieceContraction, with_arrays: bool) -> Data:
    """Return one of the file's networks."""
    from cotengra import get_symbol

    assert part.tree is not None
    inputs = [[*map(get_symbol, indices)] for indices in part.shape.inputs]
    data = {
        "qubits": part.qubits,
        "inputs": inputs,
        "output": [*map(get_symbol, part.shape.outputs)],
        "size_dict": {name: 2 for names in inputs for name in names},
        "ssa_path": part.tree.path,
        "sliced": [*map(get_symbol, part.tree.sliced)],
        "bitstrings": part.goal.bitstrings,
        "fraction": part.goal.fraction,
        "rounded_fidelity": part.rounded_fidelity,
    }
    if part.progress != Progress():
        data["search"] = vars(part.progress)
    if with_arrays and part.arrays:
        first_seen = dict.fromkeys(index for indices in part.shape.inputs for index in indices)
        data["lines"] = [[line_of[index] for index in first_seen] for line_of in part.shape.lines]
        data["real"] = [array.real.ravel().tolist() for array in part.arrays]
        data["imag"] = [array.imag.ravel().tolist() for array in part.arrays]
    return data


def to_text(data: Data) -> bytes:
    """Return the file for some content."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def from_data(data: Any) -> ContractionPlan:
    """Return the plan in a file's content, checked against its request."""
    if not isinstance(data, dict) or data.get("kind") != _KIND:
        raise InputError("this is no contraction that `qbrink cost` saved")
    if data.get("format") != FORMAT:
        raise InputError(f"format {data.get('format')!r} is not known. Upgrade qbrink.")
    try:
        job = {key: data["job"][key] for key in _JOB_KEYS}
        request = checked_request(**job, candidates=data["job"].get("candidates"))
        plan = ContractionPlan(
            request, tuple(_part(network, request) for network in data["networks"])
        )
        peak_bytes, width = plan.peak_bytes, plan.width
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, OverflowError, AttributeError) as error:
        raise InputError(f"the file is damaged ({type(error).__name__}: {error})") from None
    reached = math.prod(part.goal.fraction * part.rounded_fidelity for part in plan.pieces)
    is_over = peak_bytes > (request.memory or math.inf) or (
        request.width is not None and width > request.width
    )
    if is_over or reached < request.fidelity * (1 - 1e-6):
        raise InputError(
            "the file is damaged: its tree does not keep to its job's limits or fidelity"
        )
    return plan


def _part(data: Data, request: SimulationRequest) -> PieceContraction:
    names = dict.fromkeys(name for indices in data["inputs"] for name in indices)
    number = {name: place for place, name in enumerate(names)}.__getitem__
    inputs = tuple(tuple(map(number, indices)) for indices in data["inputs"])
    lines = tuple(tuple(map(int, line_of)) for line_of in data.get("lines", ()))
    if any(len(each) != len(names) or min(each, default=0) < 0 for each in lines):
        raise ValueError("lines does not have a qubit for each index")
    shape = Shape(inputs, tuple(map(number, data["output"])), lines)
    path = tuple((left, right) for left, right in data["ssa_path"])
    tree = SlicedTree(path, tuple(map(number, data["sliced"])))
    is_ordered = all(max(pair) < step for step, pair in enumerate(path, len(inputs)))
    operands = sorted(node for pair in path for node in pair)
    if not (path and is_ordered and operands == [*range(2 * len(inputs) - 2)]):
        raise ValueError("ssa_path does not contract each tensor once")
    if len(set(tree.sliced) - set(shape.outputs)) < len(tree.sliced):
        raise ValueError("a sliced index is repeated, or is an output")
    if set(data["size_dict"].values()) - {2} or data["bitstrings"] != request.goal(1).bitstrings:
        raise ValueError("each index must have the size 2, and the bitstrings be the job's")
    arrays = None
    if "real" in data:
        arrays = tuple(
            (np.array(real, float) + 1j * np.array(imag, float)).reshape([2] * len(indices))
            for real, imag, indices in zip(data["real"], data["imag"], inputs, strict=True)
        )
    if not all(np.isfinite(array).all() for array in arrays or ()):
        raise ValueError("a tensor has an entry that is not finite")
    fraction, rounded = (
        number_between(data[key], key, LEAST_FIDELITY, 1)
        for key in ("fraction", "rounded_fidelity")
    )
    ratios = {
        name: ratio and number_between(ratio, name, 1, math.inf)
        for name, ratio in data.get("search", {}).items()
    }
    return PieceContraction(
        tuple(data["qubits"]),
        shape,
        request.goal(fraction),
        rounded,
        arrays,
        tree,
        Progress(**ratios),
    )


def read_plan(path: str | PathLike[str]) -> ContractionPlan:
    """Return the plan in a file that `save` wrote."""
    with located(str(path)):
        content = read_bytes(Path(path), _MOST_BYTES)
        text = as_text(io.BytesIO(content), content[:4]).read()
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid JSON: {error}") from None
        return from_data(data)


def require_replaceable(path: Path) -> None:
    """Refuse a path that cannot be written, or that holds anything but a saved contraction."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to save the contraction in.")
    if path.is_file() and path.stat().st_size:
        with suppress(InputError):
            read_plan(path)
            return
        raise InputError(f"{path} is no saved contraction, so it is not replaced. Choose another.")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent} to save the contraction in")


def save(plan: ContractionPlan, path: str | PathLike[str]) -> None:
    """Write the file."""
    require_replaceable(Path(path))
    write_whole(Path(path), to_text(to_data(plan)))
