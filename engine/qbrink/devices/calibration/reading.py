"""Calibration files of any known format, which is told by their content."""

from dataclasses import replace
from pathlib import Path

from qbrink.circuits.layout import Layout
from qbrink.devices.calibration import ibm_files, listed_errors
from qbrink.devices.calibration.model import Calibration
from qbrink.formats.tables import read_table
from qbrink.formats.text import parse_json, read_text
from qbrink.support.errors import InputError


def read_calibration(path: Path, layout: Layout | None, gate: str = "iswap") -> Calibration:
    """Return the errors in qbrink's or IBM's JSON or CSV. They must cover any layout given.

    `gate` is for qbrink's own formats, which name none.
    """
    text = read_text(path)
    if text.lstrip().startswith("{"):
        data = parse_json(text)
        if "gates" in data:
            return _within(ibm_files.calibration_in_properties(data), layout)
        errors = listed_errors.errors_in_json(data)
    else:
        keys, rows = read_table(text, listed_errors.has_own_headings)
        if ibm_files.has_ibm_headings(keys):
            return _within(ibm_files.calibration_in_table(keys, rows), layout)
        if not keys:
            raise InputError(
                "no line has a calibration's headings, such as qubit,partner,error,readout_error, "
                'and it is no JSON such as {"qubit_errors": 0.001, "coupler_errors": 0.005}'
            )
        errors = listed_errors.errors_in_table(keys, rows)
    return listed_errors.calibration_from(errors, layout, gate)


def _within(calibration: Calibration, layout: Layout | None) -> Calibration:
    if not layout:
        return calibration
    used, working = {*layout.couplers}, calibration.couplers
    if missing := used - {*working, *calibration.broken_couplers}:
        raise InputError(
            "the layout has the coupler {}-{}, which the file lacks".format(*min(missing))
        )
    couplers = {pair: gate for pair, gate in working.items() if pair in used}
    broken = (*sorted(used - {*working}),)
    return replace(calibration, couplers=couplers, broken_couplers=broken, all_qubits=layout.qubits)
