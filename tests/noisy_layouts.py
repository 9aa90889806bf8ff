"""Seeded noise and layouts for comparing the methods."""

from qbrink import Layout, Noise, load_layout


def uneven_noise(layout, error_per_cycle, rng):
    """Return every kind of error, differing several-fold from place to place."""
    each = error_per_cycle / layout.qubits

    def spread(count):
        return rng.lognormal(-0.32, 0.8, count).clip(max=5)

    on_couplers = each * spread(len(layout.couplers))
    return Noise(
        error_per_cycle=0.1 * error_per_cycle,
        qubit_errors=0.4 * each * spread(layout.qubits),
        idle_errors=0.3 * each * spread(layout.qubits),
        coupler_errors=dict(zip(layout.couplers, on_couplers, strict=True)),
        readout_errors=0.02 * spread(layout.qubits),
    )


def side_by_side(names, lone=0):
    """Return layouts next to each other with no gate between, and some qubits with none at all."""
    layers, first = [[] for _ in range(8)], 0
    for layout in map(load_layout, names):
        for cycle, layer in enumerate(layers):
            layer += [(first + a, first + b) for a, b in layout.layer(cycle)]
        first += layout.qubits
    return Layout(first + lone, layers)
