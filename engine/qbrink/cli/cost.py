"""`qbrink cost`."""

import hashlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import qbrink
from qbrink.cli import cost_output
from qbrink.cli.circuit_options import CIRCUIT_FORMATS, Parameters, parameters_in
from qbrink.cli.circuits import Threads
from qbrink.cli.output import AsJson, show, tell, warn
from qbrink.support.errors import InputError, RunError
from qbrink.support.wording import duration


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
            "amplitude, and 128GiB for samples. all compares four amounts."
        ),
    ] = "auto",
    width: Annotated[
        float | None, typer.Option(help="Slice until no tensor has more than 2^WIDTH entries.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="Cost so many noisy samples, in place of one amplitude.")
    ] = None,
    fidelity: Annotated[float | None, typer.Option(help="That of the samples.")] = None,
    xeb: Annotated[
        float | None,
        typer.Option(help="In place of a fidelity, the XEB to match, with post-selection."),
    ] = None,
    candidates: Annotated[
        int | None, typer.Option(help="Amplitudes for each sample kept; by default the cheapest.")
    ] = None,
    start: Annotated[
        Path | None, typer.Option(help="A saved tree to start from, also for another depth.")
    ] = None,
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
    job: dict[str, Any] = {"samples": samples, "fidelity": fidelity, "xeb": xeb, "reuse": reuse}
    job |= {"candidates": candidates, "start": start}
    sys.set_int_max_str_digits(0)
    if is_saved := circuit.suffix.lower() == ".json" and not is_json_circuit(circuit):
        found = qbrink.read_contraction(circuit)
        if memory != "auto" or any(value is not None for value in (width, *job.values())):
            warn(
                ["a saved contraction keeps its own job and limits. For others, give the circuit."]
            )
    else:
        read = qbrink.read_circuit(circuit, parameters=parameters_in(parameters))
        job |= {"seconds": seconds, "seed": seed, "threads": threads}
        if sys.stderr.isatty():
            tell(f"searching for up to {duration(seconds if 0 < seconds < 1e9 else 0)}")
        if memory.strip().lower() == "all":
            if out or width is not None or search.lower() != "anneal":
                raise InputError(
                    "--memory all makes four trees, and takes no --out, --width or --search"
                )
            _show_memories(qbrink.cost_against_memory(read, **job), machine, circuit.stem, as_json)
            return
        found = qbrink.contraction_cost(
            read, memory=memory, width=width, search=search.lower(), **job
        )
    path = circuit if is_saved and not out else _saved(found, out, circuit.stem)
    show(as_json, cost_output.data(found, machine, path), cost_output.lines(found, machine, path))
    warn(found.warnings)


def _show_memories(
    costs: Mapping[str, "qbrink.ContractionCost"],
    machine: "qbrink.Machine",
    stem: str,
    as_json: bool,
) -> None:
    paths = {name: _saved(found, None, stem) for name, found in costs.items()}
    data = cost_output.memories_data(costs, machine, paths)
    show(as_json, data, cost_output.memories_lines(costs, machine, paths))
    warn(data["warnings"])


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
