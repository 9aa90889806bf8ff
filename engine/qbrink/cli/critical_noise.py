"""`qbrink critical-noise`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

import qbrink
from qbrink.cli.options import CouplerError, Gate, IdleError, LayoutName, OneQubitGates, QubitError
from qbrink.cli.output import AsJson, estimate_keys, show, warn
from qbrink.support.wording import joined

_MOST_SHOWN, _LEAST_SHOWN_SHARE = 8, 0.02


def critical_noise(
    layout: LayoutName,
    gate: Gate = None,
    one_qubit_gates: OneQubitGates = "haar",
    own_errors: Annotated[
        bool, typer.Option("--own-errors", help="Scale a backend's or a published chip's errors.")
    ] = False,
    qubit_error: QubitError = None,
    idle_error: IdleError = None,
    coupler_error: CouplerError = None,
    drop: Annotated[
        int, typer.Option(metavar="N", help="Leave out the best choice of at most N qubits.")
    ] = 0,
    reorder: Annotated[
        bool, typer.Option("--reorder", help="Take the best order of the layers.")
    ] = False,
    tolerance: Annotated[float, typer.Option(help="Half the interval to reach.")] = 0.005,
    method: Annotated[str, typer.Option(help="dense, sparse or auto.")] = "auto",
    as_json: AsJson = False,
) -> None:
    """The critical error per cycle of deep circuits, and the qubits that set it."""
    from qbrink.cli.processor_options import errors_to_scale
    from qbrink.devices.names import resolve_name

    name = resolve_name(layout, Path())
    listed = {
        "qubit_errors": qubit_error,
        "idle_errors": idle_error,
        "coupler_errors": coupler_error,
    }
    found = qbrink.asymptotic_critical_noise(
        name.processor(gate, None, one_qubit_gates.lower()),
        errors_to_scale(name, own_errors, listed),
        drop=drop,
        reorder=reorder,
        tolerance=tolerance,
        method=method.lower(),
    )
    # A backend's qubits go by its own numbers.
    numbers = name.patch.physical_qubits if name.patch else range(name.layout.qubits)
    data = estimate_keys("critical_error_per_cycle", found.error_per_cycle)
    data |= estimate_keys("unchanged_error_per_cycle", found.unchanged_error_per_cycle)
    data |= {
        "weakest_qubits": [numbers[qubit] for qubit in found.weakest_qubits],
        "shares": [found.qubit_shares[qubit] for qubit in found.weakest_qubits],
        "dropped_qubits": [numbers[qubit] for qubit in found.dropped_qubits],
        "qubits": found.processor.layout.qubits,
        "margin": found.noise_scale,
    }
    for key in ("layer_order", "is_settled", "lower_bound", "reason", "method", "basis_states"):
        data[key] = getattr(found, key)
    show(as_json, data, _lines(found, numbers, has_searched=bool(drop or reorder)))
    if found.error_per_cycle and not found.is_settled:
        warn([f"{found.reason}, so rely on the interval alone."])


def _lines(
    found: "qbrink.AsymptoticTransition", numbers: Sequence[int], has_searched: bool
) -> Iterator[str]:
    if not (critical := found.error_per_cycle):
        yield f"There is no critical error per cycle to give: {found.reason}."
        if found.lower_bound:
            yield f"The noise is weak up to an error per cycle of at least {found.lower_bound:.2f}."
        return
    yield (
        f"Critical error per cycle  {critical.value:.4f} ({critical.low:.4f} to "
        f"{critical.high:.4f})"
    )
    if found.noise_scale is not None:
        yield f"Margin                    {found.noise_scale:.3g} times the given errors"
    if found.dropped_qubits:
        yield (
            "Left out                  the qubits "
            f"{joined([numbers[q] for q in found.dropped_qubits])}"
        )
    if found.layer_order:
        yield f"Order of the layers       {', '.join(map(str, found.layer_order))}, counted from 0"
    if has_searched and (before := found.unchanged_error_per_cycle):
        yield f"As the layout was given   {before.value:.4f}"
    weakest = [
        q for q in found.weakest_qubits[:_MOST_SHOWN] if found.qubit_shares[q] > _LEAST_SHOWN_SHARE
    ]
    shares = ", ".join(f"{numbers[q]} ({found.qubit_shares[q]:.0%})" for q in weakest)
    yield f"Weakest qubits            {shares or 'none stands out'}"
    yield f"Method                    {found.method}, on {found.basis_states:,} basis states"
