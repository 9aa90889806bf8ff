"""The spectral method as a unit, and the map of a chip that shows its result."""

from collections.abc import Mapping
from typing import Any

from qbrink.averages.spectral.asymptote import Asymptote
from qbrink.averages.spectral.limits import spectral_cost
from qbrink.circuits.layout import by_coupler
from qbrink.circuits.noise import noise_from_data, noise_to_data
from qbrink.circuits.processor import Processor, processor_from_data, processor_to_data
from qbrink.circuits.ramp import Ramp
from qbrink.report.content import Edge, GraphMap, Node
from qbrink.studies.averages.cases import Case
from qbrink.studies.averages.summary import Chip
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Method, Unit

_MOST_MAPPED_QUBITS, _MOST_NAMED_QUBITS = 1000, 10


def problem_of(case: Case, tolerance: float) -> Data:
    """Return all that decides a case's asymptotic critical noise."""
    described = processor_to_data(case.processor)
    for key in ("coordinates", "half"):
        described["layout"].pop(key, None)
    noise = {"noise": noise_to_data(case.ramp.base), "knob": case.ramp.knob}
    return {"processor": described, "tolerance": tolerance} | noise


def problem_in(parameters: Mapping[str, Any]) -> tuple[Processor, Ramp]:
    """Return the processor and the ramp of noise that `problem_of` describes."""
    processor = processor_from_data(parameters["processor"])
    return processor, Ramp(
        processor.layout, noise_from_data(parameters["noise"]), parameters["knob"]
    )


def _compute(parameters: Mapping[str, Any], _: int) -> Data:
    from qbrink.averages.spectral.solve import solve  # Numba is slow to load.

    return solve(*problem_in(parameters), parameters["tolerance"]).to_data()


_SLOWEST_MODE = Method("slowest-mode", 1, _compute)


def mode_unit(case: Case, tolerance: float) -> Unit:
    """Return the unit whose result is a case's `Asymptote`."""
    cost, label = spectral_cost(case.processor), f"{case.layout_name}, critical noise"
    parameters = problem_of(case, tolerance)
    return Unit(
        _SLOWEST_MODE, parameters, label, memory_bytes=cost.memory_bytes, seconds=cost.seconds
    )


def weakest_qubits_of(case: Case, asymptote: Asymptote) -> list[int]:
    """Return the few qubits with the most of the slowest mode, by the device's own numbers."""
    numbers = case.physical_qubits or range(case.processor.layout.qubits)
    return [numbers[qubit] for qubit in asymptote.weakest_qubits[:_MOST_NAMED_QUBITS]]


def chip_of(case: Case, asymptote: Asymptote | None) -> Chip | None:
    """Return what a map shows, unless the layout has no fixed couplers or is too large to draw."""
    layout, errors = case.processor.layout, case.ramp.base.coupler_errors
    if not (asymptote and asymptote.qubit_shares):
        return None
    if layout.random_pairing or layout.qubits > _MOST_MAPPED_QUBITS:
        return None
    listed = (
        by_coupler(layout, errors)
        if isinstance(errors, Mapping)
        else dict.fromkeys(layout.couplers, errors)
    )
    places = case.coordinates or layout.coordinates
    return Chip(
        qubits=[*(case.physical_qubits or range(layout.qubits))],
        shares=[round(share, 6) for share in asymptote.qubit_shares],
        coordinates=[[*place] for place in places] if places else None,
        couplers=[[*pair] for pair in layout.couplers],
        coupler_errors=[listed.get(pair, 0.0) for pair in layout.couplers],
    )


def chip_map(name: str, title: str, chip: Chip) -> GraphMap:
    """Return the map of a chip. `name` becomes a file name."""
    numbers, edges = chip["qubits"], []
    for (a, b), error in zip(chip["couplers"], chip["coupler_errors"], strict=True):
        detail = f": Pauli error {error:.3%}" if error else ""
        edges.append(Edge((a, b), error or None, f"Coupler {numbers[a]}-{numbers[b]}{detail}"))
    couplers = ", and couplers by their error" if any(chip["coupler_errors"]) else ""
    laid_out = (
        ""
        if chip["coordinates"]
        else " The layout has no coordinates, so it is drawn from its couplers."
    )
    return GraphMap(
        name=name,
        caption=(
            f"{title}. Qubits are coloured by their share of the slowest mode{couplers}. That mode "
            f"is the correlation that outlives the fidelity first, so it sets the critical noise. "
            f"Point at a qubit or a coupler for its value.{laid_out}"
        ),
        nodes=[
            Node(str(number), share, f"Qubit {number}: {share:.1%} of the slowest mode")
            for number, share in zip(numbers, chip["shares"], strict=True)
        ],
        edges=edges,
        places=chip["coordinates"],
        node_legend="Share of the slowest mode",
        edge_legend="Pauli error of a coupler",
    )
