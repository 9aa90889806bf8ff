"""The calibrations that IBM hands out: its platform's CSV, and a backend's properties as JSON."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

from qbrink.circuits.couplers import qubit_pair
from qbrink.circuits.layout import MOST_QUBITS
from qbrink.devices.calibration.layer_fidelity import with_layer_fidelity
from qbrink.devices.calibration.listed_errors import Qubits, checked_chance, place_in
from qbrink.devices.calibration.model import ENTANGLERS, Calibration, calibration_in
from qbrink.formats.tables import Row, number_in
from qbrink.support.checks import number_between, whole_number
from qbrink.support.errors import InputError, located
from qbrink.support.wording import shown

_READOUT = "readoutassignmenterror"
_GATE_COLUMNS = {"czerror": "cz", "ecrerror": "ecr", "cnoterror": "cx", "cxerror": "cx"}
_LENGTH_COLUMNS = ("gatelengthns", "gatetimens")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_NO_VALUE = ("undefined", "nan", "n/a", "na", "null", "none", "-")
_OPERATIONAL = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass
class _Report:
    """Average infidelities and times as IBM reports them, in the shape of a Qiskit target."""

    gates: dict[str, dict[Qubits, Any]] = field(default_factory=lambda: defaultdict(dict))
    times: dict[int, Any] = field(default_factory=dict)

    def add_qubit(self, qubit: int, readout: Any, t1: float | None, t2: float | None) -> None:
        if qubit in self.times:
            raise InputError(f"qubit {qubit} is given twice. Keep one calibration in a file.")
        checked = (time and number_between(time, "T1 or T2", 0, 1e9) for time in (t1, t2))
        self.times[qubit] = SimpleNamespace(**dict(zip(("t1", "t2"), checked, strict=True)))
        self.add_gate("measure", (qubit,), readout)

    def add_gate(self, name: str, qubits: Qubits, error: Any, seconds: float = 0) -> None:
        self.gates[name][qubits] = SimpleNamespace(
            error=None if error is None else checked_chance(error),
            duration=number_between(seconds, "a gate's length in seconds", 0, 1),
        )

    def calibration(self) -> Calibration:
        count = 1 + max(self.times, default=0)
        return calibration_in(self.gates, [*map(self.times.get, range(count))])


def has_ibm_headings(keys: Sequence[str]) -> bool:
    """Tell whether a line names the columns of IBM's CSV."""
    return {"qubit", _READOUT} <= {*keys}


def calibration_in_table(keys: Sequence[str], rows: Iterable[Row]) -> Calibration:
    """Read IBM's CSV, which has a row for each qubit, and lists its couplers in one cell."""
    # The root sign before it is lost in some encodings.
    if not (pulse := next((key for key in keys if key.endswith("sxerror")), None)):
        raise InputError("the column '√x (sx) error' is missing")
    report = _Report()
    for row in rows:
        with located(f"line {row.line}"):
            cells = {key: cell for key, cell in row.cells.items() if cell.lower() not in _NO_VALUE}
            _add_row(report, cells, pulse)
    return report.calibration()


def _add_row(report: _Report, cells: Mapping[str, str], pulse: str) -> None:
    def value(key: str, unit: float = 1) -> float | None:
        return unit * number_in(cells[key]) if key in cells else None

    qubit = place_in(cells.get("qubit", ""))[0]
    if (works := _OPERATIONAL.get(cells.get("operational", "yes").lower())) is None:
        raise InputError(f"Operational must be Yes or No, not {shown(cells['operational'])}")
    readout = value(_READOUT) if works else None
    report.add_qubit(qubit, readout, value("t1us", _SECONDS["us"]), value("t2us", _SECONDS["us"]))
    report.add_gate("sx", (qubit,), value(pulse))
    length = next((cells[key] for key in _LENGTH_COLUMNS if key in cells), "0")
    lengths = dict(_by_coupler(qubit, length)) if ":" in length else {}
    usual = 0 if ":" in length else number_in(length)
    for key in cells.keys() & _GATE_COLUMNS.keys():
        for pair, error in _by_coupler(qubit, cells[key]):
            seconds = _SECONDS["ns"] * (lengths.get(pair) or usual)
            report.add_gate(_GATE_COLUMNS[key], pair, error, seconds)


def _by_coupler(qubit: int, cell: str) -> Iterator[tuple[Qubits, float | None]]:
    """Read "0_1:0.004; 0_2:0.005", in which newer files leave out the row's own qubit."""
    for entry in filter(str.strip, cell.split(";")):
        name, colon, number = entry.partition(":")
        if not colon:
            raise InputError(f"{shown(entry)} is not a coupler with its value, such as 0_1:0.004")
        value = None if number.strip().lower() in _NO_VALUE else number_in(number.strip())
        yield qubit_pair((qubit, *place_in(name))[-2:], MOST_QUBITS), value


def calibration_in_properties(properties: Mapping[str, Any]) -> Calibration:
    """Read what `backend.properties().to_dict()` gives."""
    report = _Report()
    try:
        for qubit, listed in enumerate(properties["qubits"]):
            values = _values(listed)
            readout = values.get("readout_error") if values.get("operational", 1) else None
            report.add_qubit(qubit, readout, values.get("t1"), values.get("t2"))
        for gate in properties["gates"]:
            if (name := gate["gate"]) in (*ENTANGLERS, "sx", "u2"):
                values, on = _values(gate["parameters"]), gate["qubits"]
                place: Qubits = (whole_number(on[0], "a qubit", 0, MOST_QUBITS),)
                place = qubit_pair(on, MOST_QUBITS) if name in ENTANGLERS else place
                error = values.get("gate_error") if values.get("operational", 1) else None
                report.add_gate(name, place, error, values.get("gate_length", 0))
    except (KeyError, IndexError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(
            f"this is not what IBM's `backend.properties().to_dict()` gives ({error!r})"
        ) from None
    return with_layer_fidelity(report.calibration(), properties)


def _values(listed: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    return {
        each["name"].lower(): each["value"] * _SECONDS.get(each.get("unit", ""), 1)
        for each in listed
    }
