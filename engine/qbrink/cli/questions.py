"""The commands that answer one question, without Ray."""

from typing import Annotated

import typer

import qbrink
from qbrink.cli.options import Gate, LayoutName, OneQubitGates
from qbrink.cli.output import AsJson, show, warn, with_error


def average_xeb(
    layout: LayoutName,
    depth: Annotated[int, typer.Option(help="The number of cycles.")],
    gate: Gate = None,
    error_per_cycle: Annotated[
        float | None,
        typer.Option(help="K: each of n qubits gets the Pauli error 1 - exp(-K/n) in each cycle."),
    ] = None,
    noise_scale: Annotated[
        float | None,
        typer.Option(help="A factor on a backend's errors. It is 1 if no other noise is given."),
    ] = None,
    one_qubit_gates: OneQubitGates = "haar",
    method: Annotated[
        str, typer.Option(help="exact, mps, sampled, or auto to pick by size and shape.")
    ] = "auto",
    precision: Annotated[
        str, typer.Option(help="For the exact method: float32 or float64.")
    ] = "float32",
    seed: Annotated[int, typer.Option(help="For the sampler.")] = 0,
    relative_error: Annotated[
        float, typer.Option(help="The sampler stops at this standard error, as a fraction of XEB.")
    ] = 0.01,
    budget_seconds: Annotated[
        float, typer.Option(help="About the most one-core time for the sampler or an MPS.")
    ] = 300,
    as_json: AsJson = False,
) -> None:
    """XEB and fidelity, averaged over random circuits."""
    from qbrink.cli.processor_options import noisy_processor

    processor, noise = noisy_processor(layout, gate, one_qubit_gates, error_per_cycle, noise_scale)
    result = qbrink.average_xeb(
        processor,
        noise,
        depth,
        method=method.lower(),
        precision=precision.lower(),
        seed=seed,
        relative_error=relative_error,
        budget_seconds=budget_seconds,
    )
    names = ("xeb", "xeb_stderr", "fidelity", "fidelity_stderr", "digital_fidelity")
    values = {name: float(getattr(result, name)[0]) for name in names}
    lines = [
        f"Linear XEB           {with_error(values['xeb'], values['xeb_stderr'])}",
        f"Fidelity             {with_error(values['fidelity'], values['fidelity_stderr'])}",
        f"Digital error model  {values['digital_fidelity']:.6g}",
        f"Qubits               {processor.layout.qubits}",
        f"Method               {result.method} ({result.reason})",
    ]
    if "sampled" in result.method:
        lines.append("The ± is one standard error.")
    if (reached := result.relative_error[0]) > relative_error:
        warn([f"the budget ran out at an error of {reached:.2%}. Raise --budget-seconds."])
    facts = {"qubits": processor.layout.qubits, "method": result.method}
    show(as_json, values | facts | {"method_reason": result.reason}, lines)
