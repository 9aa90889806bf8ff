"""Random layouts with holes, dead ends and bottlenecks, under uneven noise."""

from qbrink import Layout, Noise, Processor

GATES = ("cz", "iswap", "sycamore", "sqrt-iswap", "haar")


def irregular_processor(qubits, gate, rng):
    """Grow a patch of the square lattice, and remove some couplers that it can do without."""
    sites, straggle = [(0, 0)], rng.uniform(0, 0.8)
    while len(sites) < qubits:
        # Growing from the newest site makes tails, and from any site a compact patch.
        row, column = sites[-1] if rng.random() < straggle else sites[rng.integers(len(sites))]
        down, across = [(0, 1), (1, 0), (0, -1), (-1, 0)][rng.integers(4)]
        if (site := (row + down, column + across)) not in sites:
            sites.append(site)
    layer_of = {
        (a, sites.index(other)): 2 * down + (row + column) % 2
        for a, (row, column) in enumerate(sites)
        for down, other in enumerate([(row, column + 1), (row + 1, column)])
        if other in sites
    }
    for pair in [*layer_of]:
        if rng.random() < 0.15 and _is_connected(qubits, layer_of.keys() - {pair}):
            del layer_of[pair]
    layers = [[p for p in layer_of if layer_of[p] == k] for k in rng.permutation(4)]
    return Processor(Layout(qubits, [layer for layer in layers if layer]), gate)


def _is_connected(qubits, pairs):
    reached = {0}
    for _ in range(qubits):
        reached |= {q for pair in pairs if reached & {*pair} for q in pair}
    return len(reached) == qubits


def uneven_errors(layout, rng):
    return Noise(
        qubit_errors=(0.001 * rng.lognormal(0, 0.6, layout.qubits)).tolist(),
        idle_errors=(0.001 * rng.lognormal(0, 0.6, layout.qubits)).tolist(),
        coupler_errors={pair: 0.005 * rng.lognormal(0, 0.5) for pair in layout.couplers},
    )
