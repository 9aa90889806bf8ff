"""The command that turns samples into near-uniform bits."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import qbrink
from qbrink.cli import circuits
from qbrink.cli.circuit_options import CircuitFile, Parameters, parameters_in
from qbrink.cli.output import AsJson, estimate_keys, estimate_line, show, warn
from qbrink.support.errors import InputError
from qbrink.support.files import write_whole


def randomness(
    circuit: CircuitFile,
    samples: Annotated[Path, typer.Argument(help="Its bitstrings, counts or job result.")],
    seed_file: Annotated[Path, typer.Option(help="Uniformly random bytes, raw or in hexadecimal.")],
    out: Annotated[Path, typer.Option(help="The file for the bits, as raw bytes.")],
    extractor: Annotated[
        str, typer.Option(help="toeplitz, trevisan, or the heuristic hmac.")
    ] = "toeplitz",
    bits: Annotated[
        int | None, typer.Option(help="How many to make; by default all it can.")
    ] = None,
    epsilon: Annotated[float, typer.Option(help="The largest distance from uniform.")] = 1e-6,
    honest: Annotated[
        bool, typer.Option("--honest", help="Trust that the shots are in the order measured.")
    ] = False,
    oversampling: Annotated[
        float, typer.Option(help="The server may have drawn so many times more shots than it gave.")
    ] = 1,
    max_fidelity: Annotated[
        float, typer.Option(help="The most to credit, where XEB may overstate it.")
    ] = 1,
    bit_order: circuits.BitOrder = None,
    parameters: Parameters = None,
    trust_amplitudes: Annotated[
        bool, typer.Option("--trust-amplitudes", help="Take the listed ones, and do not simulate.")
    ] = False,
    precision: circuits.Precision = "auto",
    threads: circuits.Threads = None,
    method: circuits.SimulationMethod = "auto",
    max_seconds: Annotated[
        float, typer.Option(help="Refuse a contraction or an extractor that would take longer.")
    ] = 3600,
    as_json: AsJson = False,
) -> None:
    """Near-uniform bits from samples, with a bound on their entropy."""
    _check_out(out, circuit, samples, seed_file)
    found = qbrink.certify_randomness(
        qbrink.read_circuit(circuit, parameters=parameters_in(parameters)),
        samples,
        seed_file,
        extractor=extractor.lower(),
        bits=bits,
        epsilon=epsilon,
        honest=honest,
        oversampling=oversampling,
        max_fidelity=max_fidelity,
        bit_order=bit_order and bit_order.lower(),
        trust_amplitudes=trust_amplitudes,
        **circuits.simulation_options(precision, threads, method, max_seconds),
    )
    write_whole(out.resolve(), found.output, is_private=True)
    data = vars(found) | estimate_keys("fidelity", found.fidelity)
    data |= {"checks": [*map(vars, found.checks)], "out": str(out)}
    del data["output"]
    show(as_json, data, _lines(found, out))
    warn(found.warnings)


def _check_out(out: Path, *inputs: Path) -> None:
    if not out.resolve().parent.is_dir():
        raise InputError(f"there is no folder {out.parent} for --out")
    if out.exists() and not out.is_file():
        raise InputError(f"--out must name an ordinary file, which {out} is not")
    if out.exists() and any(each.exists() and out.samefile(each) for each in inputs):
        raise InputError(f"--out would replace the input {out}. Name another file.")


def _lines(found: "qbrink.Randomness", out: Path) -> Iterator[str]:
    proof = "heuristic" if found.is_heuristic else "proven"
    yield f"Output               {found.output_bits:,} bits, in {out}"
    yield f"From uniform         at most {found.epsilon:g}"
    yield f"Min-entropy          at least {found.min_entropy_bits:,.0f} bits"
    yield estimate_line("Fidelity", found.fidelity)
    yield f"Its lower bound      {found.least_fidelity:.4g}"
    yield f"Ideal shots          at least {found.ideal_shots:,} of {found.shots:,}"
    yield f"Extractor            {found.extractor} ({proof}), with {found.seed_bits:,} seed bits"
    yield "Tests passed"
    yield from (f"  {each.name:19}{each.finding} (p = {each.p_value:.2g})" for each in found.checks)
    yield "This holds only if"
    for assumption in found.assumptions:
        yield textwrap.fill(assumption, 100, initial_indent="  - ", subsequent_indent="    ")
