"""`qbrink cost`."""

import hashlib
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import qbrink
from qbrink.cli.circuit_options import CIRCUIT_FORMATS, Parameters, parameters_in
from qbrink.cli.circuits import Threads
from qbrink.cli.output import AsJson, show, tell, warn
from qbrink.support.errors import RunError
from qbrink.support.wording import duration, scientific, time_from_log10

_KEYS = (
    "multiply_adds",
    "real_flops",
    "width",
    "slices",
    "summed_slices",
    "peak_bytes",
    "samples",
    "fidelity",
    "rounded_fidelity",
    "reuse",
)
_CAVEAT = "This is the best contraction found, so an upper bound: a longer search may lower it."


def cost(
    circuit: Annotated[
        Path,
        typer.Argument(help=f"{CIRCUIT_FORMATS} A saved contraction is counted again as it is."),
    ],
    seconds: Annotated[float, typer.Option(help="How long to search.")] = 60,
    memory: Annotated[
        str,
        typer.Option(
            help="The most in use at a time, such as 128GiB, or none. auto is none for one "
            "amplitude, and 128GiB for samples."
        ),
    ] = "auto",
    width: Annotated[
        float | None, typer.Option(help="Slice until no tensor has more than 2^WIDTH entries.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="Cost so many noisy samples, in place of one amplitude.")
    ] = None,
    fidelity: Annotated[float | None, typer.Option(help="That of the samples.")] = None,
    reuse: Annotated[
        bool | None,
        typer.Option(help="Keep results between slices. By default only samples do."),
    ] = None,
    search: Annotated[str, typer.Option(help="anneal, or cotengra for its own.")] = "anneal",
    peak_flops: Annotated[
        float | None, typer.Option(help="The machine's real FLOP/s; by default Frontier's.")
    ] = None,
    efficiency: Annotated[float, typer.Option(help="The share of those that is reached.")] = 0.2,
    out: Annotated[
        Path | None,
        typer.Option(help="Where to save network, tree and slices; by default in results/."),
    ] = None,
    parameters: Parameters = None,
    seed: Annotated[int, typer.Option(help="For the search.")] = 0,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """What one amplitude, or noisy samples, would cost a supercomputer."""
    from qbrink.formats.circuits.reading import is_json_circuit
    from qbrink.hardness.contraction.cost_file import require_replaceable
    from qbrink.hardness.contraction.machine import machine_of

    machine = machine_of(None, peak_flops, efficiency)
    if out:
        require_replaceable(out)
    if is_saved := circuit.suffix.lower() == ".json" and not is_json_circuit(circuit):
        found = qbrink.read_contraction(circuit)
        if (memory, width, samples, fidelity, reuse) != ("auto", None, None, None, None):
            warn(
                ["a saved contraction keeps its own job and limits. For others, give the circuit."]
            )
    else:
        read = qbrink.read_circuit(circuit, parameters=parameters_in(parameters))
        if sys.stderr.isatty():
            tell(f"searching for up to {duration(seconds if 0 < seconds < 1e9 else 0)}")
        found = qbrink.contraction_cost(
            read,
            seconds=seconds,
            memory=memory,
            width=width,
            samples=samples,
            fidelity=fidelity,
            reuse=reuse,
            search=search.lower(),
            seed=seed,
            threads=threads,
        )
    path = circuit if is_saved and not out else _saved(found, out, circuit.stem)
    log10 = math.log10(found.multiply_adds) if found.multiply_adds else None
    time = machine.seconds(found.multiply_adds)
    data = {key: getattr(found, key) for key in _KEYS} | {
        "log10_multiply_adds": log10,
        "machine": str(machine),
        "machine_seconds": time if time < math.inf else None,
        "log10_machine_seconds": None if log10 is None else machine.log10_seconds(log10),
        "note": _CAVEAT,
        "file": path,
    }
    sys.set_int_max_str_digits(0)
    show(as_json, data, _lines(found, machine, path))


def _saved(found: "qbrink.ContractionCost", out: Path | None, stem: str) -> Path | None:
    """Save the contraction. A failure must not lose the answer, so it is only a warning."""
    from qbrink.hardness.contraction.cost import plan_of
    from qbrink.hardness.contraction.cost_file import to_data, to_text
    from qbrink.support.files import write_whole

    text = to_text(to_data(plan_of(found)))
    # Named by its content, so that no search replaces another's tree.
    path = out or Path("results", f"{stem[:100]}-tree-{hashlib.sha256(text).hexdigest()[:8]}.json")
    try:
        write_whole(path, text)
    except RunError as error:
        warn([f"{error}. The tree is not saved."])
        return None
    return path


def _lines(
    found: "qbrink.ContractionCost", machine: "qbrink.Machine", path: Path | None
) -> Iterator[str]:
    from qbrink.support.memory import format_bytes

    job = f"{found.samples:,} samples at fidelity {found.fidelity:g}" if found.samples else None
    limit = f"within {format_bytes(found.job.memory)}" if found.job.memory else "with no limit"
    if found.job.width is not None and not found.job.memory:
        limit = "limited by the width alone"
    summed = f", of which {scientific(found.summed_slices)} are summed"
    summed *= found.summed_slices < found.slices
    log10 = math.log10(found.multiply_adds) if found.multiply_adds else -math.inf
    yield f"Job            {job or 'one amplitude'}"
    yield f"Multiply-adds  {scientific(found.multiply_adds)}, complex"
    yield f"Real FLOPs     {scientific(found.real_flops)}"
    yield f"Width          {found.width:.4g}"
    yield f"Memory         {format_bytes(found.peak_bytes)} in complex64, {limit}"
    reuse = ", with reuse" if found.reuse else ""
    yield f"Slices         {scientific(found.slices)}{summed}{reuse}"
    if found.rounded_fidelity < 1:
        yield f"Gates          rounded to swaps, at a fidelity of {found.rounded_fidelity:.3g}"
    yield f"Time           {time_from_log10(machine.log10_seconds(log10))} on {machine}"
    if path:
        yield f"Saved in       {path}"
    yield _CAVEAT
