"""A layout with its gates: everything about a family of random circuits but the noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qbrink.circuits.checks import Pair, coupler, instance_of
from qbrink.circuits.gates import Gate, as_gate
from qbrink.circuits.layout import Layout, by_coupler, layout_from_data, layout_to_data
from qbrink.errors import located, unknown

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


def processor_to_data(processor: Processor) -> dict[str, Any]:
    """Return the JSON form, which `processor_from_data` reads back."""
    others = sorted(processor.coupler_gates.items())
    return {
        "layout": layout_to_data(processor.layout),
        "gate": processor.gate.to_data(),
        "coupler_gates": [[*pair, gate.to_data()] for pair, gate in others],
        "one_qubit_gates": processor.one_qubit_gates,
    }


def processor_from_data(data: Mapping[str, Any]) -> Processor:
    """Return the processor whose JSON form this is."""
    return Processor(
        layout_from_data(data["layout"]),
        data["gate"],
        coupler_gates={(a, b): gate for a, b, gate in data["coupler_gates"]},
        one_qubit_gates=data["one_qubit_gates"],
    )
