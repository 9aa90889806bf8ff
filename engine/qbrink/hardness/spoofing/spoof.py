"""The mean XEB of a classical sampler that omits gates, beside that of the device."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qbrink.averages.calculation import Calculation
from qbrink.averages.choice import METHODS, choose
from qbrink.averages.cost import MOST_DEPTH
from qbrink.averages.given_circuit import (
    Cycle,
    cycles_of,
    noise_on,
    processor_with,
    reading_notes,
    used_piece,
)
from qbrink.averages.in_process import finish
from qbrink.averages.monte_carlo.pooling import PrecisionGoal
from qbrink.averages.points import with_error
from qbrink.circuits.circuit import Circuit, used_qubits
from qbrink.circuits.connectivity import joined_sets
from qbrink.circuits.gates import as_gate
from qbrink.circuits.noise import Noise, PlacedNoise
from qbrink.circuits.noisy_circuit import with_noise
from qbrink.circuits.processor import Processor
from qbrink.formats.circuits.reading import read_circuit
from qbrink.hardness.spoofing.best_parts import best_parts
from qbrink.hardness.spoofing.methods import Averaging
from qbrink.hardness.spoofing.omission import Parts, factors_of, omitted_gates, require_spoofable
from qbrink.hardness.spoofing.parts import checked_limit, checked_parts, with_the_rest
from qbrink.hardness.spoofing.scoring import score_of
from qbrink.hardness.spoofing.search import MOST_PART_QUBITS
from qbrink.support.checks import (
    checked_seed,
    checked_threads,
    instance_of,
    number_between,
    whole_number,
)
from qbrink.support.errors import InputError, RunError, unknown
from qbrink.support.estimate import Estimate

RELATIVE_ERROR, BUDGET_SECONDS, SEARCH_SECONDS = 0.02, 60.0, 15.0
DEVICE_BYTES = 1 << 30
"""The memory for the device's XEB. It is fixed, so that every machine picks the same method."""

# The sampler's limit. Far beyond it, the XEB of a shallow circuit would not fit a float.
_MOST_QUBITS = 512
# ECR's factor is -1/3. A calibrated fSim's is within a few hundredths of 0.
_FLIPS = -0.1
_DEVICE_MPS_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Spoof:
    """The score of a classical sampler that simulates a circuit's parts one by one.

    Attributes:
        qubits: How many the circuits use.
        depth: Their number of cycles.
        xeb: The mean linear XEB of the attacker's samples, scored against the whole circuit. Its
            error is that of the method, and not the spread between circuits.
        parts: The qubits of each part.
        omitted_gates: How many gates join different parts. If none does, `xeb` is the ideal XEB.
        is_lower_bound: Whether these parts may score more than `xeb`, as no method converged.
        method: "exact", "mps" or "sampled", or several joined by " + ".
        device_xeb: The mean XEB under the given noise, or None if there is none to give.
        notes: What else to know about these numbers.
    """

    qubits: int
    depth: int
    xeb: Estimate
    parts: tuple[tuple[int, ...], ...]
    omitted_gates: int
    is_lower_bound: bool
    method: str
    device_xeb: Estimate | None
    notes: tuple[str, ...]

    @property
    def share_of_device(self) -> Estimate | None:
        """The spoofed XEB over the device's. From 1 up, the device's score can be spoofed."""
        if not (device := self.device_xeb) or not device.value:
            return None
        share = self.xeb.value / device.value
        return with_error(share, math.hypot(self.xeb.stderr, share * device.stderr) / device.value)


def spoof_xeb(
    source: Any,
    depth: int | None = None,
    *,
    parts: Sequence[Sequence[int]] | None = None,
    max_part_qubits: int = MOST_PART_QUBITS,
    noise: Noise | None = None,
    method: str = "auto",
    seed: int = 0,
    relative_error: float = RELATIVE_ERROR,
    budget_seconds: float = BUDGET_SECONDS,
    search_seconds: float = SEARCH_SECONDS,
    threads: int | None = None,
) -> Spoof:
    """Return the mean XEB of a classical sampler that omits the gates between a circuit's parts.

    The attacker simulates each part without noise, and the samples are scored against the whole
    circuit, as in Gao et al., "Limitations of linear cross-entropy as a measure for quantum
    advantage". The mean is over Haar-random one-qubit gates. A circuit that fits in one part loses
    no gate, and the search then reports its ideal XEB.

    Args:
        source: A `Processor`, or a circuit as for `read_circuit`, whose two-qubit gates are used.
        depth: A processor's number of cycles. For a circuit it is as in `read_circuit`.
        parts: The qubits of each part. Those that are not listed form one more. By default the best
            parts are searched for, and a better choice may exist.
        max_part_qubits: The largest part that the attacker can simulate.
        noise: The device's errors, to set its XEB beside the attacker's.
        method: For the attacker's XEB, as in `average_xeb`. Only "auto" may return a bound.
        seed: For the search and the sampler.
        relative_error: The standard error, as a fraction of XEB, at which the sampler stops.
        budget_seconds: The most one-core time for one MPS or one sampled value.
        search_seconds: About the one-core time of the search. A cost model counts both times, not
            the clock, so results repeat.
        threads: How many to use; by default Numba's setting. Results do not depend on it.

    Returns:
        The attacker's parts and mean XEB, and the device's XEB if `noise` is given.

    Raises:
        InputError: If a part is empty or too large, or a qubit is out of range or listed twice.
        RunError: If the method cannot be trusted on this input. The message names the remedy.

    >>> from qbrink import load_layout
    >>> chain = Processor(load_layout("chain-16-link-8"))
    >>> found = spoof_xeb(chain, 32, max_part_qubits=8, noise=Noise(error_per_cycle=0.1))
    >>> found.parts[0], found.omitted_gates, round(found.xeb.value, 4)
    ((0, 1, 2, 3, 4, 5, 6, 7), 4, 0.0204)
    """
    limit = checked_limit(max_part_qubits)
    how = checked_averaging(method, relative_error, budget_seconds, seed, threads)
    seconds = checked_search_seconds(search_seconds)
    if noise is not None:
        instance_of(Noise, noise, "Noise(qubit_errors=0.001, coupler_errors=0.006)")
    if isinstance(source, Processor):
        processor, numbers, notes = source, [*range(source.layout.qubits)], []
        if depth is None:
            raise InputError("a layout needs a depth. Give the number of cycles.")
    else:
        whole = read_circuit(source, depth=depth)
        if noise:
            with_noise(whole, noise)  # Its messages count the qubits as the circuit does.
            noise = noise_on(noise, whole)
        own, numbers = used_piece(whole), used_qubits(whole)
        cycles = _cycles_less_what_stays(own)
        processor, depth = processor_with(own.qubits, cycles), own.depth
        notes = reading_notes(own, cycles)
    depth = whole_number(depth, "depth", 1, MOST_DEPTH)
    require_scorable(processor, noise)
    if parts is None:
        chosen = _searched(processor, depth, limit, seconds, how)
    else:
        chosen = with_the_rest(checked_parts(parts, numbers, limit), len(numbers))
    score = score_of(processor, chosen, depth, how)
    notes += [*_notes(processor, chosen, depth, limit), *filter(None, [score.note])]
    device_xeb = None
    if noise:
        try:
            device_xeb = _device_xeb(processor, noise, depth, how)
        except (InputError, RunError) as refusal:
            notes.append(f"The device's XEB is not known: {refusal}")
    return Spoof(
        qubits=len(numbers),
        depth=depth,
        xeb=score.xeb,
        parts=tuple(tuple(numbers[qubit] for qubit in part) for part in chosen),
        omitted_gates=len([*omitted_gates(processor, chosen, depth)]),
        is_lower_bound=score.is_lower_bound,
        method=" + ".join(sorted(score.methods)),
        device_xeb=device_xeb,
        notes=tuple(notes),
    )


def checked_averaging(
    method: Any, relative_error: float, budget_seconds: float, seed: Any, threads: Any
) -> Averaging:
    """Return these arguments of `spoof_xeb`, or refuse one."""
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)
    goal = PrecisionGoal(relative_error, budget_seconds)
    return Averaging(method, goal, checked_seed(seed), checked_threads(threads))


def checked_search_seconds(seconds: Any) -> float:
    """Return the time for a search."""
    return number_between(seconds, "search_seconds", 0, 1e8)


def require_scorable(processor: Processor, noise: Noise | None) -> None:
    """Refuse a processor that no attack can be scored on, or noise that does not fit it."""
    require_spoofable(processor)
    if (qubits := processor.layout.qubits) > _MOST_QUBITS:
        raise InputError(f"spoofing takes at most {_MOST_QUBITS} qubits, not {qubits}. Use fewer.")
    if noise:
        PlacedNoise(noise, processor.layout)


def _cycles_less_what_stays(circuit: Circuit) -> list[Cycle]:
    """Return each pair's gate, with the one-qubit gates undone that stay when it is omitted.

    These lie between the two-qubit gates that a gate was compiled to. Undoing them changes nothing
    where the gate is kept, since Haar gates follow.
    """
    is_double = (circuit.targets[:, 1] >= 0)[:, None, None]
    staying = cycles_of(replace(circuit, matrices=np.where(is_double, np.eye(4), circuit.matrices)))
    return [
        {
            pair: as_gate(
                np.linalg.solve(np.asarray(stays[pair].unitary), np.asarray(gate.unitary))
            )
            for pair, gate in cycle.items()
        }
        for cycle, stays in zip(cycles_of(circuit), staying, strict=True)
    ]


def _searched(
    processor: Processor, depth: int, limit: int, seconds: float, how: Averaging
) -> Parts:
    layout = processor.layout
    connected = tuple(map(tuple, joined_sets(layout.qubits, layout.couplers)))
    if max(map(len, connected)) <= limit:
        return connected
    return best_parts(processor, depth, limit, seconds, how.seed, how.threads)


def _notes(processor: Processor, parts: Parts, depth: int, limit: int) -> Iterator[str]:
    omitted = set(omitted_gates(processor, parts, depth))
    if (largest := max(map(len, parts))) > limit:
        yield (
            f"The other {largest} qubits count as one part, though the attacker can simulate only "
            f"{limit}. List more parts to split them."
        )
    elif not omitted:
        yield (
            "No gate is omitted, so the attacker simulates the whole circuit and scores its ideal "
            "XEB. Lower the limit on the size of a part to see what a cut would cost."
        )
    if any(min(factors_of(gate)[:2]) < _FLIPS for gate in omitted):
        yield (
            "The omitted gates flip a qubit, as ECR does, and an attacker who kept that flip could "
            "score more. For ECR, the gate cz gives such an attack."
        )


def _device_xeb(processor: Processor, noise: Noise, depth: int, how: Averaging) -> Estimate:
    budget = how.goal.budget_seconds
    methods, _ = choose(processor, [depth], "auto", "float32", budget, DEVICE_BYTES)
    calculation = Calculation(
        processor, noise, [depth], methods, "float32", mps_tolerance=_DEVICE_MPS_TOLERANCE
    )
    [point] = finish(lambda look_up: calculation.points(how.goal, look_up), how.seed, how.threads)
    if point.doubt:
        raise RunError(point.doubt)
    xeb = math.exp(point.ln_xeb.value)
    return with_error(xeb, xeb * point.ln_xeb.stderr)
