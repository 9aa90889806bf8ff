"""`qbrink assess`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import qbrink
from qbrink.cli.options import Address, Calibration, DeviceGate, Workers
from qbrink.cli.output import AsJson, stdout_kept_clear
from qbrink.cli.tasks import exit_if_unfinished, show_results

_HEADLINE = ("verdict", "phase", "error_per_cycle", "critical_error_per_cycle", "margin", "fall")
_DETAILS = ("windows", "couplers", "ques", "advice", "measured")
_OF_LARGEST = (
    "qubits",
    "critical_low",
    "critical_high",
    "depth_drift",
    "crossing_error_per_cycle",
    "weakest_qubits",
    "ranges",
)


def assess(
    backend: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="fake_fez, ibm_fez, a chip such as sycamore-70, or a layout for --calibration.",
        ),
    ] = "",
    calibration: Calibration = None,
    gate: DeviceGate = None,
    noise_scale: Annotated[float | None, typer.Option(help="Multiplies every error.")] = None,
    qubits: Annotated[
        list[int] | None,
        typer.Option(help="A size to try; repeat it. By default 10, 20, 40 and the whole device."),
    ] = None,
    depth: Annotated[
        list[int] | None,
        typer.Option(help="A number of cycles to try; repeat it. By default, all."),
    ] = None,
    faithful_within: Annotated[
        float | None, typer.Option(help="The factor between XEB and fidelity. By default 1.5.")
    ] = None,
    shots: Annotated[
        int | None, typer.Option(help="The budget for one size and depth. By default ten million.")
    ] = None,
    costly_seconds: Annotated[
        float | None,
        typer.Option(help="Frontier's least time to match the XEB. By default an hour."),
    ] = None,
    seed: Annotated[int, typer.Option(help="For the sampler and the searches.")] = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The output folder. By default results/assess-NAME."),
    ] = None,
    address: Address = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Say where a device stands, on one page. Spends no device time."""
    with stdout_kept_clear():
        found = qbrink.assess(
            backend,
            calibration=calibration,
            gate=gate,
            noise_scale=noise_scale,
            qubits=qubits or None,
            depths=depth or None,
            faithful_within=faithful_within,
            shots=shots,
            costly_seconds=costly_seconds,
            seed=seed,
            out=out,
            address=address,
            workers=workers,
            progress=True,
        )
    summary = found.status.summary
    data: dict[str, Any] = {key: getattr(found, key) for key in (*_HEADLINE, "experiment")}
    data |= {key: summary["processors"][-1].get(key) for key in (*_OF_LARGEST, "points")}
    show_results(found.status, as_json, data | {key: summary.get(key) for key in _DETAILS})
    exit_if_unfinished(found.status)
