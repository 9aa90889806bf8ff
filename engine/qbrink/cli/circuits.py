"""The commands that take a circuit's file."""

import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import qbrink
from qbrink.cli import xeb_output
from qbrink.cli.circuit_options import CircuitFile, Depths, Parameters, depths_in, parameters_in
from qbrink.cli.options import CouplerError, IdleError, QubitError
from qbrink.cli.output import AsJson, show, tell, warn, with_error
from qbrink.support.errors import InputError
from qbrink.support.wording import counted

BitOrder = Annotated[
    str | None,
    typer.Option(
        help="Where the format fixes none: left-to-right (the default) if the first character is "
        "bit 0, or right-to-left as in Qiskit's counts."
    ),
]
Precision = Annotated[
    str, typer.Option(help="complex64 or complex128. auto takes the second up to 20 qubits.")
]
Threads = Annotated[int | None, typer.Option(help="How many to use; by default all.")]
SimulationMethod = Annotated[
    str,
    typer.Option(help="state-vector or contraction. auto takes the first if it fits in memory."),
]
MaxSeconds = Annotated[float, typer.Option(help="Refuse a contraction that would take longer.")]
ErrorPerCycle = Annotated[float | None, typer.Option(help="K, spread evenly over the qubits.")]
ReadoutError = Annotated[float | None, typer.Option(help="The chance that a bit is misread.")]

_NOISE_KEYS = ("error_per_cycle", "qubit_errors", "idle_errors", "coupler_errors", "readout_errors")
_PHASES = {
    "weak": "weak noise: XEB decays as the fidelity does",
    "strong": "strong noise: XEB overstates the fidelity ever more with depth",
    "near": "too near the transition to tell",
}


def _noise(*errors: float | None) -> "qbrink.Noise | None":
    given: dict[str, Any] = dict(zip(_NOISE_KEYS, errors, strict=True))
    given = {key: error for key, error in given.items() if error is not None}
    return qbrink.Noise(**given) if given else None


def simulation_options(
    precision: str, threads: int | None, method: str, seconds: float
) -> dict[str, Any]:
    """Return the arguments of `amplitudes` that say how to simulate."""
    how = {"precision": precision.lower(), "threads": threads, "method": method.lower()}
    return how | {"max_seconds": seconds, "announce": tell}


def xeb(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="CIRCUIT SAMPLES [CIRCUIT SAMPLES ...]",
            help="Each circuit, then its bitstrings, counts or job result.",
        ),
    ],
    bit_order: BitOrder = None,
    depth: Depths = None,
    parameters: Parameters = None,
    amplitudes: Annotated[
        list[Path] | None,
        typer.Option(help="A file of the samples' ideal amplitudes. Give one for each circuit."),
    ] = None,
    error_per_cycle: ErrorPerCycle = None,
    qubit_error: QubitError = None,
    idle_error: IdleError = None,
    coupler_error: CouplerError = None,
    readout_error: ReadoutError = None,
    truncation: Annotated[
        float, typer.Option(help="Truncated XEB leaves out bitstrings this many times the mean.")
    ] = 4,
    precision: Precision = "auto",
    threads: Threads = None,
    method: SimulationMethod = "auto",
    max_seconds: MaxSeconds = 3600,
    as_json: AsJson = False,
) -> None:
    """The fidelity of measured samples. Error rates add the digital error model."""
    if len(files) % 2:
        raise InputError(
            f"{files[-1]} has no samples after it. Give each circuit, then its samples."
        )
    result = qbrink.measure_xeb(
        files[::2],
        files[1::2],
        bit_order=bit_order and bit_order.lower(),
        depth=depths_in(depth),
        parameters=parameters_in(parameters),
        amplitudes=amplitudes or None,
        noise=_noise(error_per_cycle, qubit_error, idle_error, coupler_error, readout_error),
        truncation=truncation,
        **simulation_options(precision, threads, method, max_seconds),
    )
    show(as_json, xeb_output.data(result), xeb_output.lines(result))
    warn(result.warnings)


def amplitudes(
    circuit: CircuitFile,
    bitstrings: Annotated[Path, typer.Argument(help="In any format of samples.")],
    bit_order: BitOrder = None,
    parameters: Parameters = None,
    precision: Precision = "auto",
    threads: Threads = None,
    method: SimulationMethod = "auto",
    max_seconds: MaxSeconds = 3600,
    as_json: AsJson = False,
) -> None:
    """Print `bitstring re im` for each bitstring."""
    from qbrink.circuits.samples import reading_warnings

    read = qbrink.read_circuit(circuit, parameters=parameters_in(parameters))
    order = bit_order and bit_order.lower()
    samples = qbrink.read_samples(bitstrings, read, bit_order=order)
    values = qbrink.amplitudes(
        read, samples, **simulation_options(precision, threads, method, max_seconds)
    )
    warn(f"{bitstrings}: {warning}" for warning in reading_warnings(samples, order))
    if (samples.counts != 1).any():
        warn(["each row is printed once, without its count. Give `qbrink xeb` the original file."])
    shown = (bits[::-1] if order == "right-to-left" else bits for bits in samples.bitstrings())
    if as_json:
        show(
            True,
            {"bitstrings": [*shown], "re": values.real.tolist(), "im": values.imag.tolist()},
            [],
        )
        return
    digits = 16 if precision.lower() in ("complex128", "float64") else 8
    sys.stdout.writelines(
        f"{bits} {value.real:.{digits}e} {value.imag:.{digits}e}\n"
        for bits, value in zip(shown, values, strict=True)
    )


def predict(
    circuit: CircuitFile,
    depth: Annotated[
        int | None, typer.Option(help="The number of cycles. By default it is inferred.")
    ] = None,
    parameters: Parameters = None,
    error_per_cycle: ErrorPerCycle = None,
    qubit_error: QubitError = None,
    idle_error: IdleError = None,
    coupler_error: CouplerError = None,
    readout_error: ReadoutError = None,
    phase: Annotated[
        bool, typer.Option(help="Find the critical noise of deep circuits, and the phase.")
    ] = True,
    method: Annotated[str, typer.Option(help="exact, mps, sampled or auto.")] = "auto",
    seed: Annotated[int, typer.Option(help="For the sampler.")] = 0,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Average XEB and the noise phase for a circuit's own layout and gates."""
    noise = _noise(error_per_cycle, qubit_error, idle_error, coupler_error, readout_error)
    found = qbrink.predict_xeb(
        qbrink.read_circuit(circuit, depth=depth, parameters=parameters_in(parameters)),
        noise or qbrink.Noise(),
        phase=phase,
        method=method.lower(),
        seed=seed,
        threads=threads,
    )
    data, transition = asdict(found), found.transition
    del data["transition"]
    data["critical_error_per_cycle"] = transition and transition.error_per_cycle
    data["critical_low"], data["critical_high"] = (transition and transition.interval) or (
        None,
        None,
    )
    data["depth_drift"] = transition and transition.depth_drift
    data["crossing_error_per_cycle"] = transition and transition.crossing_error_per_cycle
    show(as_json, data, _prediction_lines(found))


def _prediction_lines(found: "qbrink.Prediction") -> Iterator[str]:
    yield f"Circuit              {found.qubits} qubits, {counted(found.depth, 'cycle')}"
    yield f"Linear XEB           {with_error(found.xeb, found.xeb_stderr)}"
    yield f"Fidelity             {with_error(found.fidelity, found.fidelity_stderr)}"
    yield f"Digital error model  {found.digital_fidelity:.6g}"
    yield f"Error per cycle      {found.error_per_cycle:.4g}"
    if (transition := found.transition) and transition.interval:
        ends = "{:.3f} to {:.3f}".format(*transition.interval)
        yield f"Critical value       {transition.error_per_cycle:.3f} (95% interval {ends})"
    yield f"Phase                {_PHASES.get(found.phase, found.phase)}"
    yield f"Method               {found.method}, averaged over Haar one-qubit gates"
    yield from found.notes
