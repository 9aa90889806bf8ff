"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Address = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="A Ray cluster, or local. By default RAY_ADDRESS, or else this machine.",
    ),
]

Workers = Annotated[int | None, typer.Option(help="How many CPUs to use. By default, all.")]


QubitError = Annotated[float | None, typer.Option(help="A qubit's Pauli error in each cycle.")]

IdleError = Annotated[
    float | None, typer.Option(help="Its further error without a two-qubit gate.")
]

CouplerError = Annotated[float | None, typer.Option(help="A two-qubit gate's Pauli error.")]
LayoutName = Annotated[
    str,
    typer.Option(
        metavar="NAME_OR_FILE",
        help="A JSON file, or a name such as chain-16-link-8, "
        "grid-4x4-ACBD, sycamore-70, fake_fez or fake_fez-16.",
    ),
]
Gate = Annotated[
    str | None,
    typer.Option(
        help="iswap, sqrt-iswap, cz, cx, ecr, sycamore, haar or 'fsim(theta, phi)'. By default "
        "iswap, cz on nighthawk-61, or a backend's own."
    ),
]
OneQubitGates = Annotated[str, typer.Option(help="haar or discrete.")]
Calibration = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Qubit and coupler errors, as JSON or CSV.")
]
DeviceGate = Annotated[
    str | None, typer.Option(help="The two-qubit gate. By default the device's own, or iswap.")
]
