"""Amazon Braket's circuits and programs, by way of their OpenQASM 3."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from qbrink.circuits.circuit import Circuit
from qbrink.formats.circuits.options import ReadOptions
from qbrink.formats.circuits.qasm.parsing import read_qasm
from qbrink.formats.source import parse_document
from qbrink.support.errors import InputError, located


def read_braket(source: Any, options: ReadOptions) -> Circuit:
    """Return the circuit for one of Braket's circuits or OpenQASM programs."""
    if not hasattr(source, "source"):
        if not hasattr(source, "instructions"):
            raise InputError(f"expected a circuit, not Braket's {type(source).__name__}")
        from braket.circuits.serialization import IRType

        try:
            source = source.to_ir(IRType.OPENQASM)
        except (ValueError, NotImplementedError) as error:
            raise InputError(f"Braket cannot write this circuit as OpenQASM: {error}") from None
    return _read_program(source.source, source.inputs, options)


def read_braket_json(text: str, options: ReadOptions) -> Circuit:
    """Return the circuit in a saved program, or in a task's result, which repeats its program."""
    program = parse_document(text)
    try:
        program = program.get("additionalMetadata", {}).get("action", program)
        return _read_program(program["source"], program.get("inputs"), options)
    except (LookupError, TypeError, AttributeError):
        raise InputError(
            "this JSON of Braket's holds no OpenQASM program. Save the circuit with "
            "circuit.to_ir(IRType.OPENQASM).source."
        ) from None


def _read_program(text: str, inputs: Any, options: ReadOptions) -> Circuit:
    with located("its OpenQASM"):
        bound = replace(options, parameters={**(inputs or {}), **options.parameters})
        return read_qasm(text, Path(), bound)
