"""`qbrink experiment`."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import qbrink
from qbrink.cli.options import Address, Calibration, DeviceGate, Workers
from qbrink.cli.output import AsJson, estimate_keys, show, stdout_kept_clear
from qbrink.cli.tasks import exit_if_unfinished, show_results

_OF_LARGEST = (
    "qubits",
    "predicted",
    "predicted_error_per_cycle",
    "critical_error_per_cycle",
    "spoof_xeb",
    "log10_multiply_adds",
    "log10_matching_multiply_adds",
    "fits",
    "comparisons",
)


def design(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    backend: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="fake_miami, ibm_miami, sycamore-70, or a layout with --calibration.",
        ),
    ] = "",
    calibration: Calibration = None,
    gate: DeviceGate = None,
    shots: Annotated[
        int | None, typer.Option(help="The budget for all circuits. By default a million.")
    ] = None,
    qpu_seconds: Annotated[
        float | None, typer.Option(help="The budget as time on one of IBM's devices.")
    ] = None,
    qubits: Annotated[
        int | None,
        typer.Option(help="How many to use. By default the most that the budget resolves."),
    ] = None,
    depth: Annotated[
        list[int] | None, typer.Option(help="A number of cycles; repeat it. By default five.")
    ] = None,
    circuits: Annotated[
        int | None, typer.Option(help="How many of each kind at each depth. By default 15.")
    ] = None,
    patch_qubits: Annotated[
        int | None, typer.Option(help="The size of the largest patch. By default 21.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the partitions and the random gates.")] = 0,
    manifest: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an earlier design's files again.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write an experiment's circuits, predictions and campaign. Spends no device time."""
    with stdout_kept_clear():
        found = qbrink.design_experiment(
            backend,
            out=out,
            calibration=calibration,
            gate=gate,
            shots=shots,
            qpu_seconds=qpu_seconds,
            qubits=qubits,
            depths=depth or None,
            circuits=circuits,
            patch_qubits=patch_qubits,
            seed=seed,
            manifest=manifest,
        )
    running = (
        f"qbrink campaign start {shlex.quote(str(found.campaign))}"
        if found.campaign
        else f"in {out}, save the shots of each circuits/X.qasm as counts/X_counts.json"
    )
    analysing = shlex.join(
        ["qbrink", "experiment", "analyse", str(out), "--out", str(out / "analysis")]
    )
    first, *others = found.findings
    lines = [first, *(f"  {line}" for line in others), f"Next: {running}", f"Then: {analysing}"]
    show(as_json, asdict(found), lines)


def analyse(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="FOLDER...", help="Of a campaign, or of circuits and their shots."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")],
    backend: Annotated[
        str, typer.Option(metavar="NAME", help="With no manifest, the full layout or the device.")
    ] = "",
    calibration: Calibration = None,
    bit_order: Annotated[
        str | None,
        typer.Option(help="left-to-right, the default, or right-to-left as in Qiskit's counts."),
    ] = None,
    only_round: Annotated[
        int | None, typer.Option("--round", help="One round of a campaign. By default all, pooled.")
    ] = None,
    max_qubits: Annotated[
        int | None, typer.Option(help="The largest state vector to use. By default 28 qubits.")
    ] = None,
    max_seconds: Annotated[
        float | None, typer.Option(help="For contracting each larger circuit. By default 30.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the searches for a spoofer and a cost.")] = 0,
    address: Address = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Find the fidelity from an experiment's circuits and shots, and write the report."""
    from qbrink.experiments.verdict import headline

    with stdout_kept_clear():
        found = qbrink.analyse_experiment(
            folders,
            out=out,
            backend=backend,
            calibration=calibration,
            bit_order=bit_order,
            only_round=only_round,
            max_qubits=max_qubits,
            max_seconds=max_seconds,
            seed=seed,
            address=address,
            workers=workers,
            progress=True,
        )
    summary = found.status.summary
    largest = headline(summary["processors"]) or {}
    data = {key: getattr(found, key) for key in ("depth", "methods_agree", "phase")}
    data |= estimate_keys("fidelity", found.fidelity)
    if found.error_per_cycle:
        data |= estimate_keys("error_per_cycle", found.error_per_cycle)
    data |= {key: largest.get(key) for key in _OF_LARGEST}
    data |= {key: summary[key] for key in ("left_out", "unscored")}
    show_results(found.status, as_json, data | {"points": [*map(_with_ci95, found.points)]})
    exit_if_unfinished(found.status)
    if not found.points:
        raise typer.Exit(2)


def _with_ci95(point: dict[str, Any]) -> dict[str, Any]:
    from qbrink.support.estimate import estimate_in  # SciPy is slow to load.

    shown = {key: value for key, value in point.items() if not key.endswith(("_low", "_high"))}
    for key in (key.removesuffix("_low") for key in point if key.endswith("_low")):
        shown |= estimate_keys(key, estimate_in(point, key))
    return shown


app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
for _command in (design, analyse):
    app.command(short_help=_command.__doc__)(_command)
