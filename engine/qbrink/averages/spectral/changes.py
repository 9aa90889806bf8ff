"""A processor with some qubits left out, or with its layers in another order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qbrink.circuits.layout import Layout
from qbrink.circuits.noise import FULLY_RANDOM
from qbrink.circuits.processor import Processor
from qbrink.circuits.ramp import Ramp

MOST_DROPPED, _QUBITS_PER_DROPPED = 4, 8


@dataclass(frozen=True)
class Change:
    """The qubits to leave out, and any new period as places in the layout's layers."""

    dropped_qubits: tuple[int, ...] = ()
    layer_order: tuple[int, ...] = ()

    def kept_qubits(self, qubits: int) -> list[int]:
        """Return the old number of each qubit that is left."""
        return [qubit for qubit in range(qubits) if qubit not in self.dropped_qubits]


def most_dropped(qubits: int) -> int:
    """Return how many qubits advice may leave out, unless the user says."""
    return min(MOST_DROPPED, qubits // _QUBITS_PER_DROPPED)


def changed(processor: Processor, ramp: Ramp, change: Change) -> tuple[Processor, Ramp]:
    """Return the processor and its ramp of noise after a change. Qubits keep their order."""
    old = processor.layout
    kept = change.kept_qubits(old.qubits)
    number = {qubit: place for place, qubit in enumerate(kept)}

    def on_kept(values: Any) -> Any:
        if isinstance(values, Mapping):
            return {
                (number[a], number[b]): v for (a, b), v in values.items() if {a, b} <= number.keys()
            }
        return [values[qubit] for qubit in kept] if isinstance(values, Sequence) else values

    order = change.layer_order or range(len(old.layers))
    layers = [[*on_kept(dict.fromkeys(old.layers[place]))] for place in order]
    layout = Layout(len(kept), layers, on_kept(old.coordinates))
    noise = replace(ramp.base, **{kind: on_kept(getattr(ramp.base, kind)) for kind in FULLY_RANDOM})
    new = Processor(
        layout,
        processor.gate,
        coupler_gates=on_kept(processor.coupler_gates),
        one_qubit_gates=processor.one_qubit_gates,
    )
    return new, Ramp(layout, noise, ramp.knob)
