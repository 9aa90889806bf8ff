"""`qbrink phases` and `qbrink ques`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import qbrink
from qbrink.benchmarks.ques.parameters import DEFAULTS
from qbrink.cli.output import AsJson, estimate_keys, estimate_line, show, tell, warn
from qbrink.support.errors import InputError, located

_PLAIN = (
    "fidelity_bounds",
    "model_fidelity",
    "ideal_ques",
    "approximation_error",
    "two_qubit_gates",
    "instances",
    "shots",
    "warnings",
)


def phases(
    chebyshev: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A real target's c_0 ... c_d, one to a line."),
    ] = None,
    time: Annotated[
        float | None, typer.Option(help="Or this t, for the target exp(-i t x^2).")
    ] = None,
    degree: Annotated[int | None, typer.Option(help="With --time: an even degree.")] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            help="The largest error: 1e-10 for a file, or with --time in place of --degree."
        ),
    ] = None,
    method: Annotated[str, typer.Option(help="nlft, newton, fixed-point, lbfgs or auto.")] = "auto",
    convention: Annotated[
        str, typer.Option(help="wx-real, wx-imaginary, reflection or circuit.")
    ] = "wx-real",
    as_json: AsJson = False,
) -> None:
    """Print the QSP phases of a polynomial, one to a line."""
    from qbrink.formats.coefficient_text import read_coefficients

    if chebyshev is not None and time is None and degree is None:
        series = read_coefficients(chebyshev)
        limit = {} if tolerance is None else {"tolerance": tolerance}
        with located(str(chebyshev)):
            found = qbrink.find_phases(
                series, method=method.lower(), convention=convention.lower(), **limit
            )
    elif (
        chebyshev is None
        and time is not None
        and method.lower() == "auto"
        and (degree is None) != (tolerance is None)
    ):
        found = qbrink.evolution_phases(
            time, degree=degree, error=tolerance, convention=convention.lower()
        )
    else:
        raise InputError(
            "give --chebyshev FILE, or else --time with one of --degree and --tolerance, "
            "and no --method"
        )
    data = {key: getattr(found, key) for key in ("convention", "max_error", "degree", "method")}
    show(as_json, {"phases": found.angles.tolist()} | data, map(repr, found.angles.tolist()))
    if not as_json:
        tell(
            f"degree {found.degree}, {found.convention}, by {found.method}, "
            f"error {found.max_error:.2g}"
        )


def ques(
    backend: Annotated[
        str, typer.Option(help="ideal, depolarizing, a snapshot such as fake_manila, or ibm_fez.")
    ],
    qubits: Annotated[int, typer.Option(help="System qubits. The ancilla is one more.")],
    degree: Annotated[int, typer.Option(help="The paper's 2d: the uses of U and its inverse.")],
    time: Annotated[float, typer.Option(help="Of the evolution.")] = DEFAULTS.time,
    instances: Annotated[int, typer.Option(help="How many random U to draw.")] = DEFAULTS.instances,
    shots: Annotated[int, typer.Option(help="For each instance.")] = DEFAULTS.shots,
    unitary: Annotated[
        str, typer.Option(help="quantum-volume, or layers for the paper's Algorithm 1.")
    ] = DEFAULTS.unitary,
    layers: Annotated[int | None, typer.Option(help="Of U.")] = DEFAULTS.layers,
    twirl: Annotated[
        bool, typer.Option(help="Compile each use of U with random Paulis.")
    ] = DEFAULTS.twirl,
    noise_scale: Annotated[float, typer.Option(help="Multiplies every error.")] = 1.0,
    two_qubit_error: Annotated[
        float | None, typer.Option(help="For depolarizing: Aer's parameter. One qubit has a tenth.")
    ] = None,
    coupling: Annotated[
        str | None, typer.Option(help="Without a snapshot: full, linear, rectangular or a layout.")
    ] = None,
    simulator: Annotated[str, typer.Option(help="aer, or exact, which only depolarizes.")] = "aer",
    seed: Annotated[int, typer.Option(help="For the circuits and the shots.")] = 0,
    qpu_seconds: Annotated[
        float | None, typer.Option(help="For real hardware: the most to spend in --out.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For real hardware: where jobs are kept.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Score a device on Hamiltonian simulation, from its ancilla alone."""
    from qbrink.benchmarks.on_devices import device_for
    from qbrink.devices.names import resolve_name

    options: dict[str, Any] = {"noise_scale": noise_scale, "two_qubit_error": two_qubit_error}
    options |= {"coupling": coupling, "simulator": simulator.lower()}
    if resolve_name(backend).is_hardware or qpu_seconds is not None or out:
        device = _hardware(backend, qubits, qpu_seconds, out, options)
    else:
        device = device_for(backend, qubits, **options)
    found = qbrink.measure_ques(
        device,
        qubits,
        degree,
        time=time,
        instances=instances,
        shots=shots,
        unitary=unitary.lower(),
        layers=layers,
        twirl=twirl,
        seed=seed,
    )
    data = {"backend": device.name, "physical_qubits": device.physical_qubits}
    for key in ("ques", "fidelity", "sxes_fidelity"):
        data |= estimate_keys(key, getattr(found, key))
    show(as_json, data | {key: getattr(found, key) for key in _PLAIN}, _lines(found, device))
    warn(found.warnings)


def _hardware(
    backend: str, qubits: int, qpu_seconds: float | None, out: Path | None, options: dict[str, Any]
) -> "qbrink.Device":
    from qbrink.devices.names import resolve_name

    if not (name := resolve_name(backend)).is_hardware:
        raise InputError("--qpu-seconds and --out are for real hardware, such as ibm_fez")
    if qpu_seconds is None or out is None:
        raise InputError(
            f"{backend} is real hardware. Give a budget with --qpu-seconds, and a folder for its "
            f"jobs with --out. Or use the snapshot {name.snapshot_name}."
        )
    if [*options.values()] != [1, None, None, "aer"]:
        raise InputError("real hardware has its own noise and couplers. Leave those options out.")
    return qbrink.ibm_device(
        backend, qubits + 1, qpu_seconds=qpu_seconds, folder=out, announce=tell
    )


def _lines(found: "qbrink.Ques", device: "qbrink.Device") -> Iterator[str]:
    yield estimate_line("QUES", found.ques)
    yield estimate_line("Fidelity from QUES", found.fidelity)
    yield "  with the polynomial's error of {:.2g}: {:.4g} to {:.4g}".format(
        found.approximation_error, *found.fidelity_bounds
    )
    yield estimate_line("Fidelity from sXES", found.sxes_fidelity)
    yield f"Gates' error model   {found.model_fidelity:.4g}"
    ancilla, *system = device.physical_qubits
    yield f"Qubits               {system} of {device.name}, with the ancilla {ancilla}"
    yield f"Circuits             {found.instances} of {found.two_qubit_gates:.0f} two-qubit gates"
    yield f"Shots                {found.shots:,} in all"
    yield "The ± is one standard error. Fidelities assume globally depolarizing noise."
