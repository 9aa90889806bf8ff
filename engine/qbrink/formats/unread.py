"""Formats that are recognised but not read, each with the way to convert it."""

import re

from qbrink.support.errors import InputError

ZIP_MARK = b"PK\x03\x04"
_BY_MARK = {
    (ZIP_MARK,): (
        "an archive or a workbook in the zip format. Unpack it, or save the sheet as CSV."
    ),
    (b"\x1f\x8b",): "an archive in the gzip format. Unpack it with gunzip.",
    (b"BZh91AY",): "an archive in the bzip2 format. Unpack it with bunzip2.",
    (b"\xfd7zXZ\0",): "an archive in the xz format. Unpack it with unxz.",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook. Save the sheet as CSV.",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "a Python pickle, and loading one can run any code. If you trust it, load it in Python, "
        "and pass qbrink the object."
    ),
    (b"\x89HDF",): "an HDF5 file. Load the array with h5py, and save it with numpy.save.",
    (b"MATLAB ",): "a MATLAB file. Load it with scipy.io.loadmat, and save it with numpy.save.",
    (b"PAR1\x15",): "a Parquet file. Load it with pandas, and save it with to_csv.",
    (b"BC\xc0\xde",): "a program in QIR bitcode. Export its circuit as OpenQASM instead.",
}
_BY_CONTENT = {
    r'\A\s*+\{\s*+"cells"\s*+:': (
        "a Jupyter notebook, which qbrink never runs. Pass qbrink the objects inside it, or save "
        "the circuit as OpenQASM and the counts as JSON."
    ),
    r"^(?:import [\w.]++(?: as \w++)?(?:, [\w.]++)*+ *+(?:#|;|$)|from [\w.]++ import [\w(*])": (
        "a Python program, which qbrink never runs. If you trust it, run it yourself, and save "
        "its circuit as OpenQASM, with cirq.qasm or qiskit.qasm3.dump."
    ),
    r"^(?:DECLARE \w++ BIT|MEASURE \d++ \w++\[)": (
        "a Quil program. Convert it with cirq_rigetti's circuit_from_quil, and save that with "
        "cirq.qasm."
    ),
    r"^(?:TICK$|QUBIT_COORDS\(|M(?: \d++)++$(?!\n++\d))": (
        "a Stim circuit. Convert it with stim.Circuit.to_qasm."
    ),
    r"^%Qubit = type opaque|@__quantum__qis__": (
        "a program in QIR. Export its circuit as OpenQASM instead."
    ),
    r'"circuit"\s*+:\s*+\[\s*+\{\s*+"(?:gate|targets?|control)"': (
        "a circuit in IonQ's JSON. Export it as OpenQASM from the library that made it."
    ),
    r"\A[^\s=#/][^=\n]{0,99}+=[01]++(?:, [01]++)*+$": (
        "a result as Cirq prints it. Save it with cirq.to_json instead."
    ),
}
_LOOKED_AT = 1 << 16


def refuse_binary(head: bytes) -> None:
    """Refuse a file that begins with the mark of a format that is not read."""
    for marks, advice in _BY_MARK.items():
        if head.startswith(marks):
            raise InputError(f"this is {advice}")


def refuse_text(start: str) -> None:
    """Refuse a text that begins as a format does that is not read."""
    for pattern, advice in _BY_CONTENT.items():
        if re.search(pattern, start[:_LOOKED_AT], re.MULTILINE):
            raise InputError(f"this is {advice}")
