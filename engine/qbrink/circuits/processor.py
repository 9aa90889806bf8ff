"""A layout with its gates: everything about a family of random circuits but the noise."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qbrink.circuits.couplers import Pair, coupler
from qbrink.circuits.gates import Gate, as_gate
from qbrink.circuits.layout import Layout, by_coupler, layout_from_data, layout_to_data
from qbrink.support.checks import instance_of
from qbrink.support.errors import located, unknown

ONE_QUBIT_ENSEMBLES = ("haar", "discrete")


@dataclass(frozen=True, init=False)
class Processor:
    """The random circuits that a processor runs.

    A cycle is a random one-qubit gate on every qubit, then one layer of two-qubit gates. One more
    layer of one-qubit gates precedes measurement.

    Args:
        layout: Where the two-qubit gates go.
        gate: "iswap", "sqrt-iswap", "cz", "cx", "ecr", "sycamore", "fsim(theta, phi)", "haar" or
            a 4x4 unitary.
        coupler_gates: Other gates for single couplers, keyed by their two qubits.
        one_qubit_gates: "haar", or "discrete" for Z^p X^(1/2) Z^-p with p a multiple of 1/4.
    """

    layout: Layout
    gate: Gate
    coupler_gates: Mapping[Pair, Gate]
    one_qubit_gates: str
    _layer_gates: tuple[tuple[Gate, ...], ...] = field(default=(), repr=False)

    def __init__(
        self,
        layout: Layout,
        gate: Any = "iswap",
        *,
        coupler_gates: Mapping[Pair, Any] | None = None,
        one_qubit_gates: str = "haar",
    ) -> None:
        instance_of(Layout, layout, 'load_layout("chain-12") or the like')
        if one_qubit_gates not in ONE_QUBIT_ENSEMBLES:
            raise unknown("one-qubit gate set", str(one_qubit_gates), ONE_QUBIT_ENSEMBLES)
        with located("coupler_gates"):
            others = {k: as_gate(v) for k, v in by_coupler(layout, coupler_gates or {}).items()}
        object.__setattr__(self, "layout", layout)
        object.__setattr__(self, "gate", as_gate(gate))
        object.__setattr__(self, "coupler_gates", others)
        object.__setattr__(self, "one_qubit_gates", one_qubit_gates)


def gate_on(processor: Processor, pair: Pair) -> Gate:
    """Return the gate that a processor applies to a pair."""
    return processor.coupler_gates.get(coupler(pair), processor.gate)


def with_layer_gates(processor: Processor, gates: Sequence[Sequence[Any]]) -> Processor:
    """Return the processor with a gate of its own for each pair in each layer, if given any."""
    changed = copy.copy(processor)
    object.__setattr__(changed, "_layer_gates", tuple((*map(as_gate, layer),) for layer in gates))
    return changed


def own_layer_gates(processor: Processor) -> Sequence[Sequence[Gate]]:
    """Return what `with_layer_gates` gave a processor."""
    return processor._layer_gates


def gates_by_layer(processor: Processor) -> Sequence[Sequence[Gate]]:
    """Return the gates of each layer, up to where they repeat."""
    layers = processor.layout.layers[: processor.layout.period]
    return processor._layer_gates or [[gate_on(processor, p) for p in layer] for layer in layers]


def processor_to_data(processor: Processor) -> dict[str, Any]:
    """Return the JSON form, which `processor_from_data` reads back."""
    others = sorted(processor.coupler_gates.items())
    own = [[gate.to_data() for gate in layer] for layer in processor._layer_gates]
    # Unit ids hash this, so a key at its default is left out.
    return ({"layer_gates": own} if own else {}) | {
        "layout": layout_to_data(processor.layout),
        "gate": processor.gate.to_data(),
        "coupler_gates": [[*pair, gate.to_data()] for pair, gate in others],
        "one_qubit_gates": processor.one_qubit_gates,
    }


def processor_from_data(data: Mapping[str, Any]) -> Processor:
    """Return the processor whose JSON form this is."""
    processor = Processor(
        layout_from_data(data["layout"]),
        data["gate"],
        coupler_gates={(a, b): gate for a, b, gate in data["coupler_gates"]},
        one_qubit_gates=data["one_qubit_gates"],
    )
    return with_layer_gates(processor, data.get("layer_gates", ()))
