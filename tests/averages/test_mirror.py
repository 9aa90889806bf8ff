import csv
from dataclasses import replace

import numpy as np
import pytest

import qbrink
from qbrink import Layout, Noise, Processor, load_layout, mirror_survival
from qbrink.averages.overlap import sampled_overlaps
from qbrink.circuits.circuit import selected, with_gates
from qbrink.circuits.noise import PlacedNoise


def uneven(layout, size, seed=0):
    rng = np.random.default_rng(seed)
    each = (size * rng.uniform(0.2, 1.8, (3, layout.qubits))).tolist()
    couplers = {pair: 3 * size * rng.uniform(0.2, 1.8) for pair in layout.couplers}
    return Noise(
        qubit_errors=each[0], idle_errors=each[1], coupler_errors=couplers, readout_errors=each[2]
    )


def mirrored(processor, cycles, seed):
    forward = qbrink.random_circuit(processor, cycles, seed)
    forward = selected(forward, forward.stages < 2 * cycles)
    inverses = forward.matrices.conj().transpose(0, 2, 1)
    stages = 4 * cycles - forward.stages
    return with_gates(replace(forward, depth=2 * cycles), forward.targets, inverses, stages)


def test_the_reference_values_hold(reference_data):
    with (reference_data / "reference/mirror.csv").open() as file:
        rows = [*csv.DictReader(file)]
    assert len(rows) == 3
    for row in rows:
        layout = load_layout(row["layout"])
        errors = [float(row[key]) for key in ("coupler_error", "readout_error")]
        noise = Noise(coupler_errors=errors[0], readout_errors=errors[1])
        found = mirror_survival(
            Processor(layout, row["gate"]), noise, 2 * int(row["forward_cycles"])
        )
        assert found.survival[0] == pytest.approx(float(row["survival"]), rel=1e-5)
        assert found.digital_fidelity[0] == pytest.approx(float(row["chance_of_no_error"]))


@pytest.mark.parametrize(("gate", "singles"), [("cz", "haar"), ("iswap", "discrete")])
def test_it_is_the_mean_over_density_matrices(gate, singles):
    layout = Layout(5, [[(0, 1), (2, 3)], [(1, 2)]])
    processor, noise = Processor(layout, gate, one_qubit_gates=singles), uneven(layout, 0.02)
    chances = [
        qbrink.simulate_noisy(mirrored(processor, 3, seed), noise).probabilities[0]
        for seed in range(400)
    ]
    stderr = np.std(chances) / 20
    assert stderr < 0.004 * np.mean(chances)
    found = mirror_survival(processor, noise, 6)
    assert found.survival[0] == pytest.approx(np.mean(chances), abs=3.5 * stderr)


@pytest.mark.parametrize(
    ("name", "gate", "singles"),
    [
        ("grid-4x5", "cz", "haar"),
        ("chain-18-link-8", "iswap", "haar"),
        ("grid-3x4", "cz", "discrete"),
    ],
)
def test_the_samplers_intervals_cover_the_exact_value(name, gate, singles):
    processor = Processor(load_layout(name), gate, one_qubit_gates=singles)
    noise, depths = uneven(processor.layout, 0.002), [2, 8, 16]
    exact = mirror_survival(processor, noise, depths).survival
    runs = [mirror_survival(processor, noise, depths, method="sampled", seed=s) for s in range(15)]
    scores = np.array([(run.survival - exact) / run.survival_stderr for run in runs])
    assert np.abs(scores.mean(axis=0)).max() < 1
    assert 0.6 < scores.std() < 1.4


def test_the_sampled_fidelity_of_random_pairing_is_that_of_its_exact_chain():
    processor, noise = (
        Processor(load_layout("all-to-all-57"), "cz"),
        Noise(error_per_cycle=0.1, idle_errors=0.002, coupler_errors=0.003),
    )
    exact = qbrink.average_xeb(processor, noise, [3, 12]).fidelity
    found = sampled_overlaps(
        processor, PlacedNoise(noise, processor.layout), [3, 12], np.ones(57), 0
    )
    for each, value in zip(found, exact, strict=True):
        assert each.value == pytest.approx(value, abs=3.5 * each.stderr)
        assert each.stderr < 0.005 * value


def test_a_long_chain_has_the_survival_per_qubit_of_short_ones():
    def ln_survival(qubits):
        processor = Processor(load_layout(f"chain-{qubits}"), "cz")
        found = mirror_survival(processor, Noise(coupler_errors=0.004, readout_errors=0.01), 8)
        return np.log(found.survival[0])

    short, longer = ln_survival(16), ln_survival(20)
    assert ln_survival(300) == pytest.approx(longer + 70 * (longer - short), abs=0.01)


def test_what_cannot_be_done_is_refused():
    processor = Processor(load_layout("grid-6x6"), "cz")
    with pytest.raises(qbrink.InputError, match="must be even, not 7"):
        mirror_survival(processor, Noise(), [4, 7])
    with pytest.raises(qbrink.InputError, match="fixed couplers"):
        mirror_survival(Processor(load_layout("all-to-all-8")), Noise(), 4, method="exact")
    with pytest.raises(qbrink.RunError, match="rare Pauli strings"):
        mirror_survival(processor, Noise(error_per_cycle=1), 40)
