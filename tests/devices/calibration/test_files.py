import json
import math
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, strategies as st
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakeManilaV2, FakeTorino

from qbrink import InputError, best_patch, load_layout
from qbrink.circuits.noise import PlacedNoise
from qbrink.devices.rated import rated_device

TABLE = """qubit,partner,error,readout_error,idle_error
0,,0.001,0.01,0.0001
1,,0.002,0.02,0.0002
2,,0.003,0.03,0.0003
0,1,0.007,,
2,1,0.008,,
"""
AS_JSON = {
    "qubit_errors": [0.001, 0.002, 0.003],
    "readout_errors": {"2": 0.03, "1": 0.02, "0": 0.01},
    "idle_errors": [0.0001, 0.0002, 0.0003],
    "coupler_errors": {"0-1": 0.007, "2-1": 0.008, "1-0": 0.007},
}
IBM_HEADINGS = (
    "Qubit,T1 (us),T2 (us),Readout assignment error ,√x (sx) error ,CNOT error ,Gate time (ns),"
    "Operational\n"
)


@pytest.fixture(scope="module")
def patch_in(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrations")

    def read(text, layout="", encoding="utf-8"):
        (folder / "errors").write_bytes(text.encode(encoding))
        return rated_device(layout, "errors", "", folder).patch(None)

    return read


@pytest.mark.parametrize("layout", ["", "chain-3"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8"),
        (json.dumps(AS_JSON), "utf-8-sig"),
        (TABLE.upper().replace("\n", "\r\n\r\n"), "utf-16"),
        ("sep=;\nMonday, night\n" + TABLE.replace(",", ";").replace(".", ","), "utf-8"),
        (TABLE.replace(",", "\t").replace("0.007", "0.7%") + "\t\t\n", "utf-8"),
        (TABLE.replace("0,1,", "Q0-Q1,,").replace("idle_error", "Idle error,Note"), "utf-8"),
    ],
)
def test_every_way_to_save_the_errors_gives_them(patch_in, text, encoding, layout):
    noise = patch_in(text, layout, encoding).noise
    assert (noise.qubit_errors, noise.idle_errors) == ((0.001, 0.002, 0.003), (1e-4, 2e-4, 3e-4))
    assert noise.readout_errors == (0.01, 0.02, 0.03)
    assert noise.coupler_errors == {(0, 1): 0.007, (1, 2): 0.008}


def test_infidelities_become_pauli_errors(patch_in):
    noise = patch_in(TABLE.replace(",error", ",infidelity")).noise
    assert (noise.qubit_errors[1], noise.coupler_errors[1, 2]) == pytest.approx((0.003, 0.01))
    assert noise.readout_errors[1] == 0.02


def test_a_layout_keeps_its_layers_less_what_is_broken(patch_in):
    layout = load_layout("grid-3x3-ABCDCDAB")
    couplers = {f"{a}-{b}": 0.005 for a, b in layout.couplers} | {"0-1": 1}
    errors = {"coupler_errors": couplers, "qubit_errors": [0.001] * 8 + [1]}
    patch = patch_in(json.dumps(errors), "grid-3x3-ABCDCDAB")
    assert (patch.left_out_qubits, patch.broken_couplers) == ((8,), ((0, 1),))
    kept = [tuple(p for p in layer if 8 not in p and p != (0, 1)) for layer in layout.layers]
    assert patch.processor.layout.layers == tuple(kept)


@pytest.mark.parametrize("make", [FakeManilaV2, FakeCairoV2, FakeTorino])
def test_ibms_properties_give_the_patch_of_its_backend(patch_in, make):
    backend = make()
    found = patch_in(json.dumps(backend.properties().to_dict(), default=str))
    expected = best_patch(backend)
    assert (found.processor, found.left_out_qubits) == (
        expected.processor,
        expected.left_out_qubits,
    )
    assert found.noise.coupler_errors == expected.noise.coupler_errors
    for kind in ("qubit_errors", "readout_errors", "idle_errors"):
        assert getattr(found.noise, kind) == pytest.approx(getattr(expected.noise, kind))


@pytest.mark.parametrize("name", ["{0}_{1}", "{1}"])
def test_ibms_table_gives_the_patch_of_its_backend(patch_in, name):
    target, rows = FakeManilaV2().target, []
    for qubit, own in enumerate(target.qubit_properties):
        gates = {name.format(*on): gate for on, gate in target["cx"].items() if on[0] == qubit}
        errors = "; ".join(f"{key}:{gate.error}" for key, gate in gates.items())
        lengths = ";".join(f"{key}:{gate.duration * 1e9}" for key, gate in gates.items())
        singles = ",".join(str(target[gate][qubit,].error) for gate in ("measure", "sx"))
        rows.append(f"{qubit},{own.t1 * 1e6},{own.t2 * 1e6},{singles},{errors},{lengths},true\n")
    found, expected = patch_in(IBM_HEADINGS + "".join(rows)), best_patch("fake_manila")
    assert (found.processor, found.noise) == (expected.processor, expected.noise)
    without = patch_in(IBM_HEADINGS + "".join(rows[:4]) + rows[4].replace("true", "No"))
    assert without.left_out_qubits == (4,)
    unmeasured = re.sub(r"\b((?:3_)?4|(?:4_)?3):0\.00[56]\d+", r"\1:undefined", "".join(rows))
    assert patch_in(IBM_HEADINGS + unmeasured).left_out_qubits == (4,)


@pytest.mark.parametrize(
    ("text", "layout", "message"),
    [
        (TABLE, "chain-4", "qubit 3 has no value among the qubit_errors"),
        (TABLE, "chain-2", "it has qubit 2, but the layout's are 0 to 1"),
        (TABLE, "fake_manila", "not one of IBM's own files"),
        (TABLE.replace("0.008", ""), "", "line 6: the coupler 2-1 has no error"),
        (TABLE, "ring-3", "the coupler 0-2 has no value"),
        (TABLE.replace("0.02,", ","), "", "qubit 1 has no value among the readout_errors"),
        (TABLE + "1,0,0.009\n", "", "line 7: the coupler 0-1 has two different errors"),
        (TABLE.replace("0.007", "7"), "", "line 5: an error is a number from 0 to 1"),
        (TABLE.replace("0.007", "#N/A"), "", "line 5: '#N/A' is not a number"),
        (TABLE.replace("0.0001", "0,0001"), "", "line 2 has 6 cells under 5 headings"),
        (TABLE.replace("readout_error", "readout_eror"), "", "Did you mean 'readout_error'"),
        (TABLE.replace(",error", ",error (%)"), "", "unknown column 'error%'"),
        (TABLE.replace("0.007,", "0.007,0.01"), "", "cannot have readout_errors"),
        (TABLE.replace("0,1,", "1-Jan,,"), "", "is not a qubit"),
        (TABLE.partition("\n")[2], "", "no line has a calibration's headings"),
        (TABLE.replace("0.007", "1").replace("0.008", "1"), "", "all 2 are broken"),
        ('{"coupler_errors": 0.01}', "", "needs a layout"),
        ('{"qubit_errors": 0.01}', "chain-3", "no coupler errors"),
        ('{"coupler_errors": [0.01, 0.01]}', "chain-3", "give coupler_errors as"),
        ('{"coupler_errors": 0.01, "format": 2}', "chain-3", "Upgrade qbrink"),
        ('{"coupler_errors": 0.01}', "all-to-all-8", "no fixed couplers"),
        ('{"gates": [], "qubits": [3]}', "", "not what IBM's"),
        (IBM_HEADINGS + "0,9,9,0.1,0.1,0.01,,true", "", "line 2: '0.01' is not a coupler"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(patch_in, text, layout, message):
    with pytest.raises(InputError, match=message):
        patch_in(text, layout)


@given(
    st.sampled_from(
        [TABLE, json.dumps(AS_JSON), IBM_HEADINGS + "0,9,9,0.1,0.1,1:0.01,60,Yes\n" * 2]
    ),
    st.integers(0, 250),
    st.integers(0, 3),
    st.text('019-_.,;:%e"[]{} \n', max_size=3),
)
def test_any_edit_is_read_or_refused(patch_in, text, place, cut, typed):
    with suppress(InputError):
        assert patch_in(text[:place] + typed + text[place + cut :]).noise.coupler_errors


@pytest.mark.parametrize(
    ("chip", "depth", "measured"),
    # Table I of Morvan et al.
    [
        ("sycamore-53", 20, 2.24e-3),
        ("zuchongzhi-56", 20, 6.62e-4),
        ("zuchongzhi-60", 24, 3.66e-4),
        ("sycamore-70", 24, 1.68e-3),
        ("Sycamore-70-ABCDCDAB", 24, 1.68e-3),
    ],
)
def test_published_errors_give_the_experiments_fidelity(chip, depth, measured):
    patch = rated_device(chip, "", "", Path()).patch(None)
    ln_fidelity = PlacedNoise(patch.noise, patch.processor.layout).ln_digital_fidelity(depth)
    assert abs(ln_fidelity - math.log(measured)) < math.log(2)


def test_with_even_errors_the_best_patch_is_the_most_compact():
    device = rated_device("sycamore-70", "", "", Path())
    # The most edges among n points of a square lattice are 2 n - ceil(2 sqrt n).
    assert [len(device.patch(n).processor.layout.couplers) for n in (4, 10, 20)] == [4, 13, 31]
