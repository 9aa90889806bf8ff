"""`qbrink spoof`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import qbrink
from qbrink.cli.circuit_options import CIRCUIT_FORMATS, Parameters, parameters_in
from qbrink.cli.options import CouplerError, Gate, IdleError, QubitError
from qbrink.cli.output import AsJson, estimate_keys, estimate_line, show
from qbrink.support.errors import InputError
from qbrink.support.files import write_whole
from qbrink.support.wording import counted

_MOST_PARTS_SHOWN = 12


def spoof(
    circuit: Annotated[Path | None, typer.Argument(help=CIRCUIT_FORMATS)] = None,
    layout: Annotated[
        str | None,
        typer.Option(
            metavar="NAME_OR_FILE",
            help="In place of a circuit: a JSON file, or a name such as sycamore-70 or fake_fez.",
        ),
    ] = None,
    gate: Gate = None,
    depth: Annotated[
        int | None, typer.Option(help="The number of cycles. A circuit's is inferred by default.")
    ] = None,
    parameters: Parameters = None,
    part: Annotated[
        list[str] | None,
        typer.Option(
            metavar="0,1,2",
            help="Omit the gates between these qubits and the rest. It may be repeated. By "
            "default the best parts are searched for.",
        ),
    ] = None,
    max_part_qubits: Annotated[
        int, typer.Option(help="The largest part that the attacker can simulate.")
    ] = 40,
    own_errors: Annotated[
        bool,
        typer.Option(
            "--own-errors", help="Keep a backend's or a chip's errors of the kinds not given."
        ),
    ] = False,
    error_per_cycle: Annotated[
        float | None, typer.Option(help="K, spread evenly over the qubits.")
    ] = None,
    qubit_error: QubitError = None,
    idle_error: IdleError = None,
    coupler_error: CouplerError = None,
    readout_error: Annotated[
        float | None, typer.Option(help="The chance that a bit is misread.")
    ] = None,
    write_samples: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a circuit's spoofed bitstrings here.")
    ] = None,
    shots: Annotated[int, typer.Option(help="How many bitstrings to write.")] = 100_000,
    method: Annotated[str, typer.Option(help="exact, mps, sampled or auto.")] = "auto",
    relative_error: Annotated[float, typer.Option(help="That at which sampling stops.")] = 0.02,
    budget_seconds: Annotated[
        float, typer.Option(help="The most one-core time for an MPS or a sampled value.")
    ] = 60,
    search_seconds: Annotated[
        float, typer.Option(help="About the one-core time of the search.")
    ] = 15,
    seed: Annotated[int, typer.Option(help="For the search, the sampler and the shots.")] = 0,
    threads: Annotated[int | None, typer.Option(help="How many to use; by default all.")] = None,
    as_json: AsJson = False,
) -> None:
    """The XEB of a classical sampler that omits gates, beside the device's."""
    from qbrink.cli.processor_options import errors_to_scale
    from qbrink.devices.names import resolve_name
    from qbrink.hardness.spoofing.parts import checked_limit, checked_parts
    from qbrink.support.checks import checked_shots

    listed = {
        "error_per_cycle": error_per_cycle,
        "qubit_errors": qubit_error,
        "idle_errors": idle_error,
        "coupler_errors": coupler_error,
        "readout_errors": readout_error,
    }
    given: dict[str, Any] = {kind: error for kind, error in listed.items() if error is not None}
    parts: Sequence[Sequence[int]] | None = [*map(_qubits_in, part)] if part else None
    source: Any
    numbers: Sequence[int] | None = None
    if circuit is not None and layout is None:
        if gate or own_errors:
            raise InputError("--gate and --own-errors go with --layout, and not with a circuit.")
        source = qbrink.read_circuit(circuit, depth=depth, parameters=parameters_in(parameters))
        noise, depth, shots = qbrink.Noise(**given) if given else None, None, checked_shots(shots)
    elif layout is not None and circuit is None:
        if write_samples or parameters:
            raise InputError("--write-samples and --parameters need a circuit, not --layout.")
        name = resolve_name(layout, Path())
        source = name.processor(gate, None, "haar")
        noise = errors_to_scale(name, own_errors, given) or name.errors
        # A backend's qubits go by its own numbers.
        numbers = name.patch.physical_qubits if name.patch else None
        if numbers and parts:
            parts = checked_parts(parts, numbers, checked_limit(max_part_qubits))
    else:
        raise InputError("give either a circuit's file, or --layout with --depth.")
    found = qbrink.spoof_xeb(
        source,
        depth,
        parts=parts,
        max_part_qubits=max_part_qubits,
        noise=noise,
        method=method.lower(),
        seed=seed,
        relative_error=relative_error,
        budget_seconds=budget_seconds,
        search_seconds=search_seconds,
        threads=threads,
    )
    if numbers:
        renumbered = (sorted(numbers[qubit] for qubit in each) for each in found.parts)
        found = replace(found, parts=tuple(map(tuple, renumbered)))
    if write_samples:
        drawn = qbrink.spoof_samples(source, found.parts, shots, seed=seed, threads=threads)
        write_whole(write_samples, "".join(f"{bits}\n" for bits in drawn.bitstrings()).encode())
    data = estimate_keys("spoof_xeb", found.xeb) | estimate_keys("device_xeb", found.device_xeb)
    data |= estimate_keys("share_of_device", found.share_of_device)
    for key in ("parts", "omitted_gates", "qubits", "depth", "is_lower_bound", "method", "notes"):
        data[key] = getattr(found, key)
    written = [f"Wrote {counted(shots, 'bitstring')} to {write_samples}."] if write_samples else []
    show(as_json, data, [*_lines(found, has_searched=not part), *written])


def _qubits_in(written: str) -> list[int]:
    try:
        return [int(each) for each in written.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--part takes qubits such as 0,1,2, not {written!r}") from None


def _lines(found: "qbrink.Spoof", has_searched: bool) -> Iterator[str]:
    yield f"Circuits             {found.qubits} qubits, {counted(found.depth, 'cycle')}"
    attack = f"{counted(len(found.parts), 'part')}, {counted(found.omitted_gates, 'gate')} omitted"
    yield f"{'Best attack found' if has_searched else 'Attack':21}{attack}"
    for part in found.parts[:_MOST_PARTS_SHOWN]:
        yield f"  {counted(len(part), 'qubit'):19}{','.join(map(str, part))}"
    if len(found.parts) > _MOST_PARTS_SHOWN:
        yield "  The option --json lists the other parts."
    yield estimate_line("Spoofed XEB, bound" if found.is_lower_bound else "Spoofed XEB", found.xeb)
    if found.device_xeb:
        yield estimate_line("Device's XEB", found.device_xeb)
        yield estimate_line("Spoofed / device's", found.share_of_device)
    yield f"Method               {found.method}, averaged over Haar one-qubit gates"
    yield from found.notes
