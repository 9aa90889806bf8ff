"""Simulated experiments with uneven errors, and the true fidelity of their full circuits."""

import numpy as np

import qbrink
from qbrink.benchmarks.rcs.correction import Correction, Observation
from qbrink.benchmarks.rcs.error_model import ErrorModel, uncalibrated
from qbrink.benchmarks.rcs.instances import layers_for
from qbrink.benchmarks.rcs.partitions import balanced_partitions
from qbrink.benchmarks.rcs.recipe import Recipe
from qbrink.benchmarks.rcs.rehearsal import rehearsed
from qbrink.benchmarks.rcs.scoring import Limits, score
from qbrink.benchmarks.rcs.shapes import as_cycles


def recipe_on(name, gate, kinds, depths, circuits=6, shots=2000, seed=0, patch_qubits=21):
    layout = qbrink.load_layout(name)
    groups = [
        {"kind": kind, "depth": depth, "circuits": circuits, "shots": shots}
        | {"joined_cycles": depth // 2 if kind == "elided" else 0}
        for kind in kinds
        for depth in depths
    ]
    is_cut = {"patched", "elided"} & {*kinds}
    return Recipe.model_validate(
        {
            "seed": seed,
            "device_qubits": [*range(layout.qubits)],
            "gate": gate,
            "layers": [[[*pair] for pair in layer] for layer in layout.layers],
            "partitions": balanced_partitions(layout, patch_qubits, 3, 0) if is_cut else [],
            "groups": groups,
        }
    )


def uneven_noise(layout, rng, qubit=0.001, idle=0.0015, coupler=0.008, readout=0.015):
    """Each error is log-normal, with a factor of 1.6 for one standard deviation."""

    def drawn(mean, count):
        return (mean * rng.lognormal(-0.125, 0.5, count)).tolist()

    couplers = drawn(coupler, len(layout.couplers))
    return qbrink.Noise(
        qubit_errors=drawn(qubit, layout.qubits),
        idle_errors=drawn(idle, layout.qubits),
        coupler_errors=dict(zip(layout.couplers, couplers, strict=True)),
        readout_errors=drawn(readout, layout.qubits),
    )


def drifted(noise, rng):
    """Return a calibration that is off by 15% in each error, and by 10% in each kind of error."""

    def moved(errors):
        return (np.array(errors) * rng.lognormal(rng.normal(0, 0.1), 0.15, len(errors))).tolist()

    couplers = moved([*noise.coupler_errors.values()])
    return qbrink.Noise(
        qubit_errors=moved(noise.qubit_errors),
        idle_errors=moved(noise.idle_errors),
        coupler_errors=dict(zip(noise.coupler_errors, couplers, strict=True)),
        readout_errors=moved(noise.readout_errors),
    )


def true_fidelity(processor, noise, depths):
    overlap = qbrink.average_xeb(processor, noise, depths).fidelity
    return overlap * np.prod(1 - np.full(processor.layout.qubits, noise.readout_errors))


def observed(recipe, noise, kind, rng):
    layout, found = recipe.processor.layout, []
    for instance in (each for each in recipe.instances() if each.group.kind == kind):
        circuit, group = layers_for(recipe, instance).circuit(), instance.group
        samples = rehearsed(circuit, noise, group.shots, int(rng.integers(1 << 62)))
        scored = score(circuit, samples, Limits(24))
        full = as_cycles(map(layout.layer, range(group.depth)))
        found.append(Observation(scored.shape, full, scored.raw, group.shots))
    return found


def corrected(recipe, observations, calibration):
    """Return the points and the fit, and the model's error per cycle at a scale of 1."""
    gate, fulls = recipe.processor.gate, sorted({each.full for each in observations}, key=len)
    if calibration:
        model = ErrorModel(recipe.qubits, gate, calibration, is_calibrated=True)
    else:
        model = uncalibrated(recipe.qubits, gate, fulls[-1])
    return *Correction(model, observations, fulls).result(), model.error_per_cycle(fulls[-1])
