import json
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qbrink
from commands import answer, run
from hard_circuits import circuit_on, cotengra_trees, recounted
from locations import STORES
from qbrink.hardness.contraction.plain_costs import log10_by_qubits
from qbrink.networks.network import with_rounded_swaps
from qbrink.simulate.options import options_of
from qbrink.simulate.state import final_state

NEAR_SWAP = "fsim(1.5, 0.5)"
SAVED = STORES / "format-1-contraction.json"
DAY, YEAR = 86_400, 365.25 * 86_400


@pytest.mark.parametrize(
    ("flops", "seconds"),
    [(2.60e17, 6.18), (6.40e19, 25.3 * 60), (1.41e23, 38.7 * DAY), (6.27e25, 47.2 * YEAR)],
)
def test_table_ones_times_follow_from_its_flops(flops, seconds):
    assert qbrink.Machine().seconds(flops) == pytest.approx(seconds, rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["cz", "sycamore", NEAR_SWAP])
@pytest.mark.parametrize("limits", [{}, {"width": 8}, {"memory": "200 KiB"}])
def test_cotengra_alone_recounts_the_cost_and_contracts_the_amplitude(tmp_path, gate, limits):
    circuit = circuit_on("grid-4x5", 10, gate)
    cost = qbrink.contraction_cost(circuit, seconds=0.1, **limits)
    cost.save(tmp_path / "tree.json")
    [(network, tree)] = cotengra_trees(tmp_path / "tree.json")
    assert (tree.contraction_cost(), tree.nslices) == (cost.multiply_adds, cost.slices)
    assert tree.contraction_width() == cost.width <= limits.get("width", 99)
    assert cost.real_flops == 8 * cost.multiply_adds
    assert cost.peak_bytes <= (200 << 10 if "memory" in limits else math.inf)
    parts = zip(network["real"], network["imag"], network["inputs"], strict=True)
    arrays = [(np.array(re) + 1j * np.array(im)).reshape([2] * len(i)) for re, im, i in parts]
    assert tree.contract(arrays) == pytest.approx(qbrink.amplitudes(circuit, ["0" * 20])[0])


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["cz", NEAR_SWAP])
@pytest.mark.parametrize("reuse", [True, False])
def test_the_cost_of_samples_is_recounted_too(tmp_path, gate, reuse):
    job = {"samples": 100, "fidelity": 0.03, "width": 13, "reuse": reuse}
    cost = qbrink.contraction_cost(circuit_on("grid-5x5", 12, gate), seconds=0.2, **job)
    cost.save(tmp_path / "tree.json")
    assert recounted(tmp_path / "tree.json") == cost.multiply_adds
    assert cost.summed_slices / cost.slices * cost.rounded_fidelity >= 0.03
    assert repr(qbrink.read_contraction(tmp_path / "tree.json")) == repr(cost)


@pytest.mark.slow
@pytest.mark.usefixtures("_untimed_searches")
def test_each_technique_lowers_the_cost_of_samples():
    circuit = circuit_on("grid-5x6", 14, NEAR_SWAP)

    def cost(**job):
        return qbrink.contraction_cost(circuit, seconds=0.5, width=18, **job)

    one, exact, noisy = cost(), cost(samples=1000), cost(samples=1000, fidelity=0.01)
    assert exact.multiply_adds < one.multiply_adds * 10_000 / 10
    assert exact.multiply_adds < cost(samples=1000, reuse=False).multiply_adds
    assert noisy.multiply_adds < exact.multiply_adds / 20
    assert (exact.rounded_fidelity, noisy.rounded_fidelity < 1) == (1, True)


def test_rounding_gates_to_swaps_leaves_the_fidelity_that_it_says():
    circuit = circuit_on("grid-4x4", 20, "fsim(1.45, 0.5)")
    rounded, fidelity = with_rounded_swaps(circuit)
    first, second = (final_state(each, options_of("auto", 1, 16)) for each in (circuit, rounded))
    assert fidelity < 0.5
    assert first.fidelity(second) == pytest.approx(fidelity, rel=0.1)


@pytest.mark.slow
def test_cotengras_own_search_is_counted_the_same_way(tmp_path):
    cost = qbrink.contraction_cost(
        circuit_on("grid-4x4", 8, "haar"), seconds=0.3, width=6, search="cotengra"
    )
    cost.save(tmp_path / "tree.json")
    assert recounted(tmp_path / "tree.json") == cost.multiply_adds
    assert cost.width <= 6


def test_separate_pieces_add_and_idle_qubits_are_free(tmp_path):
    piece = circuit_on("grid-4x4", 12, "haar").to_qiskit()
    alone = qbrink.contraction_cost(piece, seconds=0.3, width=9)
    both = QuantumCircuit(50)
    for qubits in (range(16), range(30, 46)):
        for gate in piece.data:
            if gate.name not in ("barrier", "measure"):
                both.append(gate.operation, [qubits[piece.find_bit(q).index] for q in gate.qubits])
    cost = qbrink.contraction_cost(both, seconds=0.6, width=9)
    assert cost.multiply_adds == pytest.approx(2 * alone.multiply_adds, rel=0.3)
    cost.save(tmp_path / "tree.json")
    assert recounted(tmp_path / "tree.json") == cost.multiply_adds


@pytest.mark.parametrize(("gates", "expected"), [("", 0), ("0 h 1\n", 1), ("0 cz 0 2\n", 1)])
def test_no_gate_and_a_single_gate(tmp_path, gates, expected):
    (tmp_path / "one.qsim").write_text(f"3\n{gates}")
    cost = qbrink.contraction_cost(
        qbrink.read_circuit(tmp_path / "one.qsim") if gates else QuantumCircuit(3)
    )
    assert (cost.multiply_adds, cost.width, cost.slices) == (expected, 0, 1)
    cost.save(tmp_path / "tree.json")
    assert recounted(tmp_path / "tree.json") == expected


@pytest.mark.slow
def test_a_cost_beyond_the_range_of_floats_is_exact(tmp_path):
    (tmp_path / "big.qasm").write_text(circuit_on("all-to-all-220", 22, "cz").to_qasm())
    found = answer("cost", "big.qasm", "--seconds", 0.2, "--width", 2, folder=tmp_path)
    [network] = json.loads((tmp_path / found["file"]).read_text())["networks"]
    assert found["slices"] == 2 ** len(network["sliced"]) > 10**310
    assert found["multiply_adds"] == recounted(tmp_path / found["file"])
    assert found["machine_seconds"] is None
    assert "years on Frontier" in run("cost", found["file"], folder=tmp_path).stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory": "1 KiB"}, "no slicing fits in 1 KiB"),
        ({"memory": "1MB", "samples": 10**6}, "amplitudes takes 512 KiB"),
        ({"width": 8, "samples": 1000}, "alone have a width of 13"),
        ({"memory": "lots"}, "cannot read 'lots'"),
        ({"memory": 4}, "no slicing fits in 4 bytes"),
        ({"memory": -5}, "cannot read -5"),
        ({"fidelity": 0.1}, "Give their number"),
        ({"samples": 10, "fidelity": 0}, "fidelity must be"),
        ({"samples": 10, "fidelity": math.nan}, "fidelity must be"),
        ({"seconds": 0}, "seconds must be"),
        ({"search": "aneal"}, "Did you mean 'anneal'"),
    ],
)
def test_a_job_that_cannot_be_done_is_refused(options, message):
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.contraction_cost(circuit_on("grid-4x4", 8, "haar"), **{"seconds": 0.05} | options)


@pytest.mark.slow
def test_the_command_saves_its_tree_and_replaces_no_other_file(tmp_path):
    (tmp_path / "c.qasm").write_text(text := circuit_on("grid-4x4", 8, "cz").to_qasm())
    job = "--seconds", 0.1, "--samples", 10, "--fidelity", 0.5, "--memory", "1mib"
    found = answer("cost", "c.qasm", *job, "--peak-flops", 8e9, "--efficiency", 1, folder=tmp_path)
    assert found["multiply_adds"] == recounted(tmp_path / found["file"])
    assert found["machine_seconds"] == pytest.approx(found["multiply_adds"] / 1e9)
    assert "upper bound" in found["note"]
    refused = run("cost", "c.qasm", "--out", "c.qasm", folder=tmp_path)
    assert (refused.returncode, (tmp_path / "c.qasm").read_text()) == (2, text)
    assert "so it is not replaced" in refused.stderr


def test_a_file_of_the_first_format_keeps_its_cost():
    stated = json.loads(SAVED.read_text())["log10_multiply_adds"]
    assert math.log10(qbrink.read_contraction(SAVED).multiply_adds) == pytest.approx(stated)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.update(format=2), "Upgrade"),
        (lambda data: data["networks"][0].update(sliced=[]), "limits"),
        (lambda data: data["networks"][0].update(fraction=1e-3), "fidelity"),
        (lambda data: data.pop("kind"), "no contraction"),
        (lambda data: data["networks"][0]["ssa_path"].pop(), "each tensor once"),
        (lambda data: data["networks"][0].update(sliced=["?"]), r"is damaged \(KeyError"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, message):
    change(data := json.loads(SAVED.read_text()))
    (tmp_path / "tree.json").write_text(json.dumps(data))
    with pytest.raises(qbrink.InputError, match=message):
        qbrink.read_contraction(tmp_path / "tree.json")


@pytest.mark.slow
def test_sycamore_gets_near_its_best_known_cost_in_seconds(reference_data):
    file = reference_data / "data" / "sycamore" / "circuit_n53_m20_s0_e0_pABCDCDAB.qsim"
    cost = qbrink.contraction_cost(file, seconds=3, threads=2)
    assert 17.8 < math.log10(cost.multiply_adds) < 18.4


@pytest.mark.parametrize(("gate", "rank"), [("cz", 2), ("iswap", 4)])
def test_a_chain_costs_qubit_by_qubit_what_its_matrices_do(gate, rank):
    # Each coupler has six gates. A sweep multiplies 38 matrices into a vector, after building them.
    bond, circuit = rank**6, circuit_on("chain-40", 12, gate)
    expected = (1 + 8) * 38 * bond**2 + (1 + 2 * 8) * bond
    assert log10_by_qubits(circuit, 0) == pytest.approx(math.log10(expected), abs=0.01)
