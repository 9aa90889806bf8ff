"""An assessment with no task file."""

import hashlib
import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.assessment.experiment import TASK_FILE
from qbrink.devices.names import resolve_name
from qbrink.formats.text import read_text, toml_lines
from qbrink.studies.registry import STUDIES
from qbrink.support.checks import is_number, items_of, printable_name
from qbrink.support.errors import InputError, located
from qbrink.support.files import write_whole
from qbrink.sweep.resources import checked_resources
from qbrink.workflow.claims import claimed
from qbrink.workflow.output_folder import Status
from qbrink.workflow.running import run_in_folder
from qbrink.workflow.task_file import task_from


@dataclass(frozen=True, eq=False)
class Assessment:
    """Where a device stands. The numbers are for the largest size, and None until they are found.

    Attributes:
        verdict: The answer in plain words.
        phase: "weak" or "strong" noise, "near" the transition, or "unknown" if none was found.
        error_per_cycle: The device's own error per cycle: -ln of the chance that a cycle has none.
        critical_error_per_cycle: That of the transition in deep circuits, for this layout, gate and
            spread of errors.
        margin: The factor on all errors that reaches the transition; below 1 in strong noise.
        fall: The factor by which all errors must fall before some size and depth is faithful,
            resolvable and costly. It is 1 if one is already, and None if no fall would do.
        experiment: The task file of the experiment to run.
        status: The status of the run. Its `summary` has every size and depth.
    """

    verdict: str
    phase: str | None
    error_per_cycle: float
    critical_error_per_cycle: float | None
    margin: float | None
    fall: float | None
    experiment: Path | None
    status: Status = field(repr=False)


def assess(
    backend: str | PathLike[str] = "",
    *,
    calibration: str | PathLike[str] | None = None,
    gate: str | None = None,
    noise_scale: float | None = None,
    qubits: int | Sequence[int] | None = None,
    depths: int | Sequence[int] | None = None,
    faithful_within: float | None = None,
    shots: int | None = None,
    costly_seconds: float | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    address: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Assessment:
    """Work out on Ray where a device stands, and write the report. It spends no device time.

    Args:
        backend: An IBM snapshot such as "fake_fez"; a live backend such as "ibm_fez", whose
            calibration is read once for each folder; a chip with published errors such as
            "sycamore-70"; or a layout for `calibration`.
        calibration: A JSON or CSV file of errors. With no layout, its couplers are put in as few
            layers as possible.
        gate: The two-qubit gate, by default the device's own or "iswap".
        noise_scale: Multiplies every error.
        qubits: The sizes to try; by default the whole device and patches of 10, 20 and 40.
        depths: The numbers of cycles to try; by default it solves for the range that passes.
        faithful_within: The largest factor between a faithful XEB and the fidelity; by default 1.5.
        shots: The budget for one size and depth; by default ten million.
        costly_seconds: Frontier's least time to match a costly circuit's XEB; by default an hour.
        seed: For the sampler and the searches.
        out: The output folder; by default in results/.
        address: A Ray cluster, as for `run_task`.
        workers: How many CPUs to use; by default all.
        progress: Whether to show progress on stderr.

    Returns:
        The verdict, its main numbers, and the status of the run that wrote the report.

    >>> assess("fake_manila", out="manila").phase  # doctest: +SKIP
    """
    resources = checked_resources(address, workers, progress)
    keys: dict[str, Any] = {
        "backend": printable_name(backend, "backend").strip() or None,
        "calibration": None if calibration is None else printable_name(calibration, "calibration"),
        "gate": None if gate is None else printable_name(gate, "gate"),
        "qubits": _numbers(qubits, "qubits"),
        "depths": _numbers(depths, "depths"),
    }
    single = {"noise_scale": noise_scale, "faithful_within": faithful_within, "shots": shots}
    single |= {"costly_seconds": costly_seconds, "seed": seed or None}
    keys |= {key: _number(value, key) for key, value in single.items() if value is not None}
    name = resolve_name(keys["backend"] or "")
    live = name.backend if name.is_hardware and calibration is None else None
    folder = Path("results", _folder_name(keys, bool(live))) if out is None else Path(out)
    if live:
        keys["calibration"] = str(_saved_calibration(live, folder))
    source = toml_lines({"kind": "assess"} | keys) + "\n"
    read = partial(task_from, source, folder.name, Path(), studies=STUDIES)
    status = run_in_folder(read, folder, resources, STUDIES)
    summary = status.summary
    numbers = ("phase", "error_per_cycle", "critical_error_per_cycle", "margin", "fall")
    return Assessment(
        verdict=summary["answer"],
        **{key: summary[key] for key in numbers},
        experiment=folder / "computed" / TASK_FILE if summary["experiment"] else None,
        status=status,
    )


def _number(value: Any, what: str) -> float:
    if not is_number(value):
        raise InputError(f"{what} must be a finite number, not {value!r}")
    return int(value) if value == int(value) and abs(value) < 1e18 else float(value)


def _numbers(values: Any, what: str) -> list[float] | None:
    if values is None:
        return None
    return [
        _number(each, what) for each in ([values] if is_number(values) else items_of(values, what))
    ]


def _folder_name(keys: dict[str, Any], is_live: bool) -> str:
    """Name whatever changes the units, so that another device or size gets another folder."""
    parts = ["assess", *(Path(keys[key] or "").stem for key in ("backend", "calibration"))]
    parts += [keys["gate"] or "", date.today().isoformat() if is_live else ""]
    if os.path.isfile(file := keys["calibration"] or ""):
        with located(file):
            parts.append(hashlib.sha256(read_text(Path(file)).encode()).hexdigest()[:6])
    for mark, key in (("q", "qubits"), ("d", "depths"), ("x", "noise_scale"), ("s", "seed")):
        if (value := keys.get(key)) is not None:
            parts.append(mark + "_".join(map(str, value if isinstance(value, list) else [value])))
    return re.sub(r"[^\w.-]+", "_", "-".join(part[:40] for part in parts if part))[:200].lower()


def _saved_calibration(backend: str, folder: Path) -> Path:
    """A folder keeps the calibration of its first use, so that an interrupted run can go on."""
    from qbrink.devices.ibm.service import Connection

    if not (path := folder / f"calibration-{backend}.json").exists():
        properties = json.loads(Connection().calibration(backend))["properties"]
        with claimed(folder):
            write_whole(path, json.dumps(properties).encode())
    return path
