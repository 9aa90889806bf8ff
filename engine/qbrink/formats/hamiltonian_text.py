"""A Hamiltonian as text, with a coefficient and a Pauli string on each line."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from qbrink.circuits.hamiltonians import (
    MOST_HAMILTONIAN_QUBITS,
    Terms,
    operator_of,
    summed,
    terms_of,
)
from qbrink.formats.text import fields_of, read_text, without_comment
from qbrink.support.errors import InputError, located
from qbrink.support.wording import shown

_PLAINER = str.maketrans("[]()*\N{EN DASH}", "     -")
_DENSE, _FACTOR = re.compile("[IXYZ]+"), re.compile(r"([IXYZ])_?([0-9]{1,9})")
_SPARSE = re.compile(f"(?:{_FACTOR.pattern})+")
_SIGN_APART = re.compile(r"^([-+−])\s+")
# A spreadsheet's error would pass for a comment, and its (1.5) for a positive number.
_FROM_SPREADSHEET = re.compile(r"""^["']?#(?:N/A|[A-Z]+(?:/0)?[!?])["']?[,;\t]|^[^#]*\([\d.]+\)""")
_IMAGINARY_UNIT = re.compile(r"(?<![^\s*])i(?![^\s*])")
_EXAMPLE = "Write each line as -0.5 ZZI, or as -0.5 Z0 Z1."

_Factors = dict[int, str]


def read_hamiltonian(path: str | PathLike[str]) -> Any:
    r"""Read a Hamiltonian, written as a sum of Pauli strings, from a text file.

    Each line holds a coefficient and a Pauli string, in either order. The string is either dense,
    as in `-0.5 ZZI`, whose leftmost letter acts on qubit 0, or sparse, as in `-0.5 Z0 Z1`. The text
    that OpenFermion prints is read too. Terms with the same string are added up, and each sum must
    be real.

    Args:
        path: The path of the text file.

    Returns:
        A Qiskit `SparsePauliOp`. In its labels, unlike in the file, qubit 0 is on the right.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "hamiltonian.txt")
    ...     _ = path.write_text("-0.5 ZZI\n2 X2\n")
    ...     read_hamiltonian(path).to_list()
    [('IZZ', (-0.5+0j)), ('XII', (2+0j))]
    """
    with located(str(path)):
        return operator_of(parsed_terms(read_text(Path(path))))


def checked_terms(hamiltonian: Any) -> Terms:
    """Return the terms of a `SparsePauliOp` or a file."""
    is_file = isinstance(hamiltonian, str | PathLike)
    return terms_of(read_hamiltonian(hamiltonian) if is_file else hamiltonian)


def parsed_terms(text: str) -> Terms:
    """Return the terms in a file's text. Headings above them are allowed."""
    rows: list[tuple[_Factors, complex]] = []
    lengths: dict[int, int] = {}
    for number, whole in enumerate(text.splitlines(), 1):
        if _FROM_SPREADSHEET.search(whole):
            raise InputError(f"line {number}: {shown(whole)} has no plain coefficient. {_EXAMPLE}")
        line = without_comment(whole).strip().removesuffix("+")
        if _IMAGINARY_UNIT.search(line) and re.search("[XYZ]", line):
            raise InputError(f"line {number}: a lone i may be the identity or √−1. Write I, or 1j.")
        fields = fields_of(_SIGN_APART.sub(r"\1", line.translate(_PLAINER).upper()).strip())
        if not fields or (not rows and _is_heading(fields)):
            continue
        with located(f"line {number}"):
            factors, coefficient, length = _term(fields, "[]" in line)
        rows.append((factors, coefficient))
        lengths.setdefault(length, number)
    if not rows:
        raise InputError(f"there are no terms in it. {_EXAMPLE}")
    qubits = 1 + max(qubit for factors, _ in rows for qubit in (0, *factors))
    if odd := [length for length in lengths if length not in (0, qubits)]:
        raise InputError(
            f"line {lengths[odd[0]]} has {odd[0]} letters, but other lines need {qubits} qubits"
        )
    return summed(("".join(each.get(q, "I") for q in range(qubits)), c) for each, c in rows)


def _is_heading(fields: list[str]) -> bool:
    """A line that may be a mistyped term is none."""
    has_string = any(_DENSE.fullmatch(each) or _SPARSE.fullmatch(each) for each in fields)
    return not has_string and _number(fields[0]) is None and _number(fields[-1]) is None


def _number(field: str) -> complex | None:
    try:
        return complex(re.sub(r"(?<=[\d.])I$", "J", field)) if field.strip("+-") != "J" else None
    except ValueError:
        return None


def _term(fields: list[str], is_identity: bool) -> tuple[_Factors, complex, int]:
    """Return the letter on each qubit, the coefficient, and the string's length if it has one."""
    numbers = [value for value in map(_number, fields) if value is not None]
    words = [field for field in fields if _number(field) is None]
    if len(numbers) != 1 or not (words or is_identity):
        hint = " Use decimal points." if len(numbers) > 1 else ""
        raise InputError(
            f"{shown(' '.join(fields))} is not one coefficient and a string.{hint} {_EXAMPLE}"
        )
    string = "".join(words)
    if is_dense := bool(_DENSE.fullmatch(string)):
        factors = [*enumerate(string)]
    elif all(map(_SPARSE.fullmatch, words)):
        factors = [(int(qubit), letter) for letter, qubit in _FACTOR.findall(string)]
    else:
        raise InputError(f"{shown(' '.join(words))} is not a Pauli string. {_EXAMPLE}")
    if len(dict(factors)) < len(factors):
        raise InputError(f"{shown(' '.join(words))} has two letters on one qubit")
    if max(dict(factors), default=0) >= MOST_HAMILTONIAN_QUBITS:
        raise InputError(f"a Hamiltonian may have at most {MOST_HAMILTONIAN_QUBITS:,} qubits")
    return dict(factors), numbers[0], len(string) if is_dense and string != "I" else 0
