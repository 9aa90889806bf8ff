"""The results of IonQ's API: probabilities or counts by decimal number, or shots by register."""

from dataclasses import replace
from typing import Any

import numpy as np

from qbrink.circuits.samples import LEFT_TO_RIGHT, RIGHT_TO_LEFT, Samples
from qbrink.formats.samples.bit_keys import are_integers, whole_in
from qbrink.formats.samples.columns import from_columns
from qbrink.formats.samples.counts import counts_from_frequencies
from qbrink.formats.samples.entries import from_entries
from qbrink.formats.samples.expected import Expected
from qbrink.formats.samples.names import place_qubits
from qbrink.formats.source import field_of, keys_of
from qbrink.support.errors import InputError

_ALL_QUBITS = "output_all"


def _distribution(source: Any) -> Any:
    holders = (source, field_of(source, "data"), field_of(source, "results"))
    return next(filter(None, (_nonempty_table(holder) for holder in holders)), None)


def _nonempty_table(holder: Any) -> Any:
    table = field_of(holder, "histogram", "probabilities")
    return table if isinstance(table, dict) else None


def _are_probabilities(table: Any) -> bool:
    """Tell whether a table has fractions of one by decimal number, as no other provider writes."""
    return (
        isinstance(table, dict)
        and all(isinstance(p, int | float) and 0 <= p <= 1 for p in table.values())
        and any(isinstance(p, float) and 0 < p < 1 for p in table.values())
        and all(whole_in(key) is not None for key in table)
        and ("0" in table or are_integers(table, 64))
    )


def _shots_by_register(source: Any) -> list[Any]:
    shots = field_of(source, "shots")
    return shots if isinstance(shots, list) and shots and "registers" in keys_of(shots[0]) else []


def matches(source: Any) -> bool:
    """Tell whether this is a result of IonQ's. Bare counts by number could be anyone's."""
    table, machine = _distribution(source), str(field_of(source, "backend", "target"))
    return (
        bool(_shots_by_register(source))
        or "registers" in keys_of(table)
        or (table is not None and machine.startswith(("qpu.", "ionq")))
        or _are_probabilities(table or source)
    )


def read(source: Any, expected: Expected) -> Samples:
    """Return the samples. In a decimal number, qubit 0 is the lowest bit."""
    if shots := _shots_by_register(source):
        names = _declared(shots[0]["registers"])
        columns = {name: [shot["registers"][name] for shot in shots] for name in names}
        found = from_columns(columns, replace(expected, order=LEFT_TO_RIGHT))
        return replace(found, format_order=LEFT_TO_RIGHT)
    table, total = _distribution(source) or source, field_of(source, "shots")
    if (registers := field_of(table, "registers")) is not None:
        if len(names := _declared(registers)) > 1:
            raise InputError(
                "IonQ's counts for each register do not tell which outcomes came together. "
                "Download the job's shots."
            )
        # IonQ does not state the order of these strings, so it is the user's to give.
        return from_entries(_with_counts(registers[names[0]], total), expected)
    qubits = sorted(qubit for qubit in expected.measured if qubit is not None)
    own = Expected(qubits[-1] + 1 if qubits else expected.bits, RIGHT_TO_LEFT)
    found = from_entries(_with_counts(table, total), own, as_integers=True)
    found = replace(found, format_order=RIGHT_TO_LEFT)
    if len(qubits) < own.bits and qubits:
        # IonQ measures every qubit, also those that the circuit does not.
        kept = np.unpackbits(found.packed, axis=1)[:, qubits]
        found = replace(found, bits=len(qubits), packed=np.packbits(kept, axis=1))
    return place_qubits(qubits or range(own.bits), expected).join([found], expected)


def _declared(registers: Any) -> list[str]:
    return [name for name in registers if name != _ALL_QUBITS] or [_ALL_QUBITS]


def _with_counts(table: Any, shots: Any) -> list[tuple[Any, Any]]:
    if all(isinstance(value, int) for value in table.values()) and sum(table.values()) > 1:
        return [*table.items()]
    if shots is None:
        raise InputError(
            "these are probabilities, as IonQ gives them, and they do not tell the error of an "
            'estimate. Add the number of shots: {"shots": 1000, "histogram": {...}}.'
        )
    return [*zip(table, counts_from_frequencies([*table.values()], shots), strict=True)]
