"""What Cirq writes in the comments of its OpenQASM: its gates, its qubits and its keys."""

import re
from dataclasses import replace
from itertools import accumulate

from qbrink.circuits.circuit import Circuit
from qbrink.formats.circuits.builder import with_qubit_names

# Cirq flips a qubit back after an inverted measurement, which changes no sample.
_UNDOING = re.compile(r"^x \S+; *// Undo the inversion", re.MULTILINE)
_MARK = re.compile(r"^// (?:Generated from Cirq|Gate: |Qubits: \[)", re.MULTILINE)
_DECLARATION = re.compile(r"(?:OPENQASM|include|qreg|creg|qubit|bit)\b")
_QUBITS = re.compile(r"^// Qubits: \[(.*)\]", re.MULTILINE)
_QUBIT_NAME = re.compile(r"(?:\([^()]*+\)|[^,])++")
_KEY = re.compile(
    r"^(?:creg (\w++)\[\d++\]|bit\[\d++\] (\w++)); *+// Measurement: (.*)", re.MULTILINE
)


def without_undoing(text: str) -> str:
    """Return the text without the gates that follow inverted measurements."""
    return _UNDOING.sub("// undone", text)


def gate_origins(text: str) -> list[int | None]:
    """Return for each instruction the line of the `// Gate:` comment that it spells out, or None.

    Such a comment's instructions end at a blank line. If the blank lines are not as Cirq wrote
    them, or the text is not Cirq's, the list is empty.
    """
    if not _MARK.search(text):
        return []
    lines = [line.strip() for line in text.split("\n")]
    origins: list[int | None] = []
    origin = None
    for number, line in enumerate(lines[:-1]):
        if line.startswith(("// Gate: ", "// Operation: ")):
            if lines[number - 1] or not lines[number + 1]:
                return []
            origin = number
        elif not line:
            origin = None
        elif not _DECLARATION.match(line):
            origins += [origin] * line.partition("//")[0].count(";")
    return origins + [origin] * lines[-1].partition("//")[0].count(";")


def with_cirq_names(circuit: Circuit, text: str) -> Circuit:
    """Return the circuit with the measurement keys and the qubits' names that the comments give."""
    ends = accumulate(size for _, size in circuit.registers)
    bits = {
        name: (*range(end - size, end),)
        for (name, size), end in zip(circuit.registers, ends, strict=True)
    }
    keys = [(key.strip(), bits.get(old or new)) for old, new, key in _KEY.findall(text)]
    circuit = replace(circuit, bit_labels=tuple((key, held) for key, held in keys if held))
    names = _QUBIT_NAME.findall(listed[1]) if (listed := _QUBITS.search(text)) else []
    if len(names) != circuit.qubits:
        return circuit
    return with_qubit_names(circuit, [name.strip() for name in names])
