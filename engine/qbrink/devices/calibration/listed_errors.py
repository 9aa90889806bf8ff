"""A calibration from lists of Pauli errors, in qbrink's own JSON or CSV."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qbrink.circuits.couplers import Pair, coupler, qubit_pair
from qbrink.circuits.layout import MOST_QUBITS, Layout
from qbrink.circuits.noise import FULLY_RANDOM
from qbrink.devices.calibration.model import (
    ONE_QUBIT_PAULI,
    TWO_QUBIT_PAULI,
    Calibration,
    CouplerCalibration,
    QubitCalibration,
)
from qbrink.formats.tables import Row, number_in
from qbrink.support.checks import is_number, whole_number
from qbrink.support.errors import InputError, located, unknown
from qbrink.support.wording import shown

Qubits = tuple[int, ...]
Errors = dict[str, float | dict[Qubits, float]]
"""For each kind of error, one value for all, or one for each qubit or coupler."""

_FORMAT = 1
_QUBIT_KINDS = ("qubit_errors", "readout_errors", "idle_errors")
_QUBIT = r"q?(\d{1,9})(?:\.0+)?"
_PLACE = re.compile(rf"[(\[]?{_QUBIT}(?:\s*[-,_ \N{{EN DASH}}]\s*{_QUBIT})?[)\]]?", re.IGNORECASE)
_PLACE_COLUMNS = ("qubit", "qubits", "qubit1", "partner", "qubit2")
_ERROR_COLUMNS = {
    **dict.fromkeys(("error", "gateerror", "paulierror", "infidelity"), "gate"),
    **dict.fromkeys(("readouterror", "readout"), "readout_errors"),
    **dict.fromkeys(("idleerror", "idle"), "idle_errors"),
}
# Any other column is a note, but one of these would be an error that is dropped unseen.
_LIKE_ERRORS = re.compile("err?or|fidel|readout|idle")


def place_in(text: str) -> Qubits:
    """Return a qubit, or a coupler's two in the order written.

    >>> place_in("Q7"), place_in("3-2")
    ((7,), (3, 2))
    """
    if not (match := _PLACE.fullmatch(text.strip("'\" "))):
        raise InputError(f'{shown(text)} is not a qubit such as 0, or a coupler such as "0-1"')
    if match[2] is None:
        return (whole_number(int(match[1]), "a qubit", 0, MOST_QUBITS - 1),)
    return qubit_pair((int(match[1]), int(match[2])), MOST_QUBITS)


def checked_chance(value: Any) -> float:
    """Return an error from 0 to 1."""
    if isinstance(value, str):
        raise InputError(f"{shown(value)} is text. Give a number without quotes.")
    if not is_number(value) or not 0 <= value <= 1:
        raise InputError(
            f"an error is a number from 0 to 1, such as 0.005 for 0.5%, not {shown(str(value))}"
        )
    return float(value)


def _add(table: dict[Qubits, float], place: Qubits, error: float) -> None:
    """A coupler may stand in both directions, if they agree."""
    if table.setdefault(place := (*sorted(place),), error) != error:
        raise InputError(f"{_named(place)} has two different errors. Remove one.")


def _named(place: Qubits) -> str:
    return ("qubit {}" if len(place) == 1 else "the coupler {}-{}").format(*place)


def errors_in_json(data: Mapping[str, Any]) -> Errors:
    """Return the errors in a JSON object, whose keys are those of a task's [[processor]]."""
    if data.get("format", _FORMAT) != _FORMAT:
        raise InputError(f"calibration format {data['format']!r} is not known. Upgrade qbrink.")
    errors: Errors = {}
    for kind, listed in data.items():
        if kind not in (*FULLY_RANDOM, "format"):
            raise unknown("key", kind, FULLY_RANDOM)
        with located(kind):
            if isinstance(listed, dict | list):
                errors[kind] = _by_place(kind, listed)
            elif kind != "format":
                errors[kind] = checked_chance(listed)
    return errors


def _by_place(kind: str, listed: dict[str, Any] | list[Any]) -> dict[Qubits, float]:
    table: dict[Qubits, float] = {}
    for key, error in listed.items() if isinstance(listed, dict) else enumerate(listed):
        if (len(place := place_in(str(key))) == 2) != (kind == "coupler_errors"):
            raise InputError('give coupler_errors as {"0-1": 0.005}, and the others by qubit')
        _add(table, place, checked_chance(error))
    return table


def has_own_headings(keys: Sequence[str]) -> bool:
    """Tell whether a line names the columns of qbrink's CSV."""
    return any(key in _PLACE_COLUMNS for key in keys) and any(map(_LIKE_ERRORS.search, keys))


def errors_in_table(keys: Sequence[str], rows: Iterable[Row]) -> Errors:
    """Return the errors in a table with a row for each qubit and each coupler."""
    for key in keys:
        if _LIKE_ERRORS.search(key) and key not in _ERROR_COLUMNS:
            raise unknown("column", key, ("error", "infidelity", "readout_error", "idle_error"))
    tables: dict[str, dict[Qubits, float]] = {}
    for row in rows:
        with located(f"line {row.line}"):
            place = place_in(" ".join(row.cells[key] for key in _PLACE_COLUMNS if key in row.cells))
            if not (given := row.cells.keys() & _ERROR_COLUMNS.keys()):
                raise InputError(f"{_named(place)} has no error. Give 1 if it is broken.")
            for key in given:
                kind, error = _ERROR_COLUMNS[key], checked_chance(number_in(row.cells[key]))
                if kind == "gate":
                    kind = "qubit_errors" if len(place) == 1 else "coupler_errors"
                elif len(place) == 2:
                    raise InputError(f"{_named(place)} cannot have {kind}. Leave that cell empty.")
                if key == "infidelity":
                    error *= ONE_QUBIT_PAULI if len(place) == 1 else TWO_QUBIT_PAULI
                _add(tables.setdefault(kind, {}), place, error)
    return {**tables}


def calibration_from(errors: Errors, layout: Layout | None, gate: str) -> Calibration:
    """Return the calibration of a layout, or with none, of the couplers that are listed.

    A kind of error that is left out is zero, and a fully random error marks a broken part.
    """
    listed = errors.get("coupler_errors")
    if listed is None:
        raise InputError("there are no coupler errors. Give one for each coupler, as 0-1.")
    pairs: Sequence[Pair]
    tables = (each for each in errors.values() if isinstance(each, dict))
    count = 1 + max((qubit for table in tables for place in table for qubit in place), default=0)
    if layout and count > layout.qubits:
        raise InputError(f"it has qubit {count - 1}, but the layout's are 0 to {layout.qubits - 1}")
    if layout:
        count, pairs = layout.qubits, layout.couplers
    elif isinstance(listed, dict) and listed:
        pairs = sorted((a, b) for a, b in listed)
    else:
        raise InputError("it names no coupler, so it needs a layout as the backend")

    def error_of(kind: str, place: Qubits) -> float:
        if not isinstance(given := errors.get(kind, 0.0), dict):
            return given
        if place not in given:
            raise InputError(
                f"{_named(place)} has no value among the {kind}. Give 1 if it is broken."
            )
        return given[place]

    qubits = {}
    for qubit in sorted({qubit for pair in pairs for qubit in pair}):
        own, readout, idle = values = [error_of(kind, (qubit,)) for kind in _QUBIT_KINDS]
        if all(e < FULLY_RANDOM[kind] for e, kind in zip(values, _QUBIT_KINDS, strict=True)):
            qubits[qubit] = QubitCalibration(own, readout, listed_idle_error=idle)
    couplers = {
        coupler(pair): CouplerCalibration(gate, error, 0.0)
        for pair in pairs
        if (error := error_of("coupler_errors", pair)) < FULLY_RANDOM["coupler_errors"]
        if qubits.keys() >= {*pair}
    }
    return Calibration(qubits, couplers, tuple(sorted({*pairs} - couplers.keys())), count)
