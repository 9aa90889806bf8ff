"""The commands that answer one question, without Ray."""

from typing import Annotated

import typer

import qbrink
from qbrink.cli.output import AsJson, show


def average_xeb(
    layout: Annotated[
        str,
        typer.Option(
            metavar="NAME_OR_FILE",
            help="A JSON file, or a name such as chain-16-link-8, grid-4x4-ACBD or fake_fez-16.",
        ),
    ],
    depth: Annotated[int, typer.Option(help="The number of cycles.")],
    gate: Annotated[
        str | None,
        typer.Option(
            help="iswap, sqrt-iswap, cz, cx, ecr, sycamore, haar or 'fsim(theta, phi)'. By default "
            "iswap, or a backend's own."
        ),
    ] = None,
    error_per_cycle: Annotated[
        float | None,
        typer.Option(help="K: each of n qubits gets the Pauli error 1 - exp(-K/n) in each cycle."),
    ] = None,
    noise_scale: Annotated[
        float | None,
        typer.Option(help="A factor on a backend's errors. It is 1 if no other noise is given."),
    ] = None,
    one_qubit_gates: Annotated[str, typer.Option(help="haar or discrete.")] = "haar",
    method: Annotated[str, typer.Option(help="auto or exact.")] = "auto",
    precision: Annotated[str, typer.Option(help="float32 or float64.")] = "float32",
    seed: Annotated[int, typer.Option(help="Has no effect on the exact method.")] = 0,
    as_json: AsJson = False,
) -> None:
    """XEB and fidelity, averaged over random circuits."""
    from qbrink.studies.questions import noisy_processor

    processor, noise = noisy_processor(layout, gate, one_qubit_gates, error_per_cycle, noise_scale)
    result = qbrink.average_xeb(
        processor, noise, depth, method=method.lower(), precision=precision.lower()
    )
    names = ("xeb", "xeb_stderr", "fidelity", "digital_fidelity")
    values = {name: float(getattr(result, name)[0]) for name in names}
    lines = [
        f"Linear XEB           {values['xeb']:.6g}",
        f"Fidelity             {values['fidelity']:.6g}",
        f"Digital error model  {values['digital_fidelity']:.6g}",
        f"Method               {result.method} (no sampling error)",
    ]
    show(as_json, values | {"method": result.method}, lines)
