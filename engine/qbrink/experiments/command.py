"""An experiment's analysis with no task file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path

from qbrink.experiments.verdict import headline
from qbrink.formats.text import toml_lines
from qbrink.studies.registry import STUDIES
from qbrink.support.checks import items_of, number_between, printable_name, whole_number
from qbrink.support.estimate import Estimate, estimate_in
from qbrink.support.json_data import Data
from qbrink.sweep.resources import checked_resources
from qbrink.workflow.output_folder import Status
from qbrink.workflow.running import run_in_folder
from qbrink.workflow.task_file import task_from

_File = str | PathLike[str]


@dataclass(frozen=True, eq=False)
class ExperimentResult:
    """What an experiment measured. If it has several sizes, the numbers are for the largest.

    Attributes:
        answer: The result in plain words.
        depth: The cycles of the deepest full circuit, or None if no circuit gave a fidelity.
        fidelity: That circuit's, readout included, from the fit to all kinds of circuit.
        error_per_cycle: -ln of the chance that one of its cycles has no error, or None unless one
            kind of circuit has a signal at two depths.
        methods_agree: Whether the kinds of circuit give the same fidelity. It is None with only one
            kind, or with too few circuits to tell.
        phase: "weak" or "strong" noise at the measured error, "near" the transition, or "unknown".
        points: A dictionary for each size, kind of circuit and depth, with its `method`, `qubits`,
            `depth`, `raw` score and corrected `fidelity`, and their errors.
        warnings: What was left out, and what to know before quoting a number.
        status: The status of the run. Its `summary` has everything in the report.
    """

    answer: str
    depth: int | None
    fidelity: Estimate | None
    error_per_cycle: Estimate | None
    methods_agree: bool | None
    phase: str
    points: tuple[Data, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    status: Status = field(repr=False)


def analyse_experiment(
    folders: _File | Sequence[_File],
    *,
    out: _File,
    backend: _File = "",
    calibration: _File | None = None,
    bit_order: str | None = None,
    only_round: int | None = None,
    max_qubits: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    address: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> ExperimentResult:
    """Find the fidelity of a random circuit sampling experiment on Ray, and write the report.

    A file that cannot be used is named in the warnings, and the rest is still analysed. A second
    call with the same `out` computes only what is new.

    Args:
        folders: One folder or several. Each is a campaign's, or a design's, or holds circuits and
            shots from any vendor whose names match, as x.qasm and x_counts.json do.
        out: The output folder.
        backend: For files with no manifest, the layout of the full circuit or the device that ran
            it, named as for `assess`. By default the layout is inferred, and errors are even.
        calibration: For files with no manifest, a JSON or CSV file of the device's errors.
        bit_order: As for `read_samples`, for files that do not fix the order of their bits.
        only_round: The one round of a campaign to analyse. By default all rounds are pooled.
        max_qubits: The largest state vector to score a circuit with; by default 28 qubits.
        max_seconds: The time allowed for contracting each larger circuit; by default 30.
        seed: For the searches for a spoofer and for the classical cost.
        address: A Ray cluster, as for `run_task`.
        workers: How many CPUs to use; by default all.
        progress: Whether to show progress on stderr.

    Returns:
        The fidelity by each method and from all of them, and the status of the run.

    >>> analyse_experiment("miami", out="miami-analysis").fidelity  # doctest: +SKIP
    """
    resources = checked_resources(address, workers, progress)
    listed = [folders] if isinstance(folders, str | PathLike) else items_of(folders, "folders")
    keys = {
        "kind": "experiment-analysis",
        "folders": [printable_name(each, "each folder") for each in listed],
        "backend": printable_name(backend, "backend").strip() or None,
        "calibration": None if calibration is None else printable_name(calibration, "calibration"),
        "bit_order": None if bit_order is None else printable_name(bit_order, "bit_order"),
        "round": None if only_round is None else whole_number(only_round, "the round", 1, 10**9),
        "max_qubits": None if max_qubits is None else whole_number(max_qubits, "max_qubits", 2, 40),
        "max_seconds": None
        if max_seconds is None
        else number_between(max_seconds, "max_seconds", 0, 1e9),
        "seed": whole_number(seed, "seed", 0, 2**63 - 1) or None,
    }
    read = partial(task_from, toml_lines(keys) + "\n", Path(out).name, Path(), studies=STUDIES)
    status = run_in_folder(read, Path(out), resources, STUDIES)
    entries = status.summary["processors"]
    main = headline(entries) or {}
    return ExperimentResult(
        answer=status.summary["answer"],
        depth=main.get("depth"),
        fidelity=estimate_in(main, "fidelity"),
        error_per_cycle=estimate_in(main, "error_per_cycle"),
        methods_agree=main.get("methods_agree"),
        phase=main.get("phase", "unknown"),
        points=tuple(point for entry in entries for point in entry["points"]),
        warnings=(*status.summary["warnings"],),
        status=status,
    )
