"""What a report says about how its averages were found."""

from collections.abc import Iterator, Sequence

from qbrink.studies.averages.summary import (
    CurveEntry,
)

_CIRCUITS = (
    "A cycle is a random one-qubit gate on every qubit, a layer of two-qubit gates, then "
    "depolarizing noise. One more random layer precedes measurement. Errors are Pauli errors. "
    "Fᵈ is the digital error model: the chance of no error in d cycles and the readout. The "
    "error per cycle K is −ln of the chance that one cycle has no error; uniform noise gives "
    "each of n qubits the error 1 − exp(−K/n). Fidelity is the overlap of the noisy state "
    "with the ideal one before readout, and tends to 2⁻ⁿ.",
    "Linear XEB and fidelity are averages over all circuits, from the population dynamics of "
    "Morvan et al., “Phase transition in Random Circuit Sampling”, App. D. Crosstalk, leakage and "
    "coherent errors are not modelled.",
)
SPECTRAL_METHOD = (
    "At large depth XEB = A Fᵈ + B λᵈ, where λ is the leading eigenvalue of the two-copy transfer "
    "operator without its empty and its scrambled state. The critical noise is where |λ| = F: Ware "
    "et al., “A sharp phase transition in linear cross-entropy benchmarking”. The eigenvector is "
    "the slowest mode. On a large layout the basis grows until the value settles, and the interval "
    "covers what is left. Each value holds only at its own size."
)
_METHODS = {
    "exact": "The exact method has no sampling error. Its rounding is about {rounding} of a value, "
    "and grows with depth.",
    "mps": "The method mps holds the weights as a matrix product state, whose bond grows until the "
    "results stop changing. Its errors are cautious estimates from the last changes.",
    "sampled": "The method sampled follows weighted walkers. It is unbiased, and its error bars "
    "are one standard error, from 32 or more independent replicas at each point.",
}


def method_notes(entries: Sequence[CurveEntry]) -> list[str]:
    """Return the report's paragraphs on the circuits, the noise and the averaging."""
    rounding = "10⁻⁶" if entries[0].precision == "float32" else "10⁻¹⁴"
    used = {method for entry in entries for method in entry.method.split(" + ")}
    return [
        *_CIRCUITS,
        *(text.format(rounding=rounding) for method, text in _METHODS.items() if method in used),
        *(_choices(entries) if used != {"exact"} else ()),
        *dict.fromkeys(_device_qubits(entry) for entry in entries if entry.physical_qubits),
    ]


def _choices(entries: Sequence[CurveEntry]) -> Iterator[str]:
    layouts: dict[tuple[str, str], dict[str, None]] = {}
    for entry in entries:
        layouts.setdefault((entry.method, entry.method_reason), {})[entry.layout] = None
    for (method, reason), names in layouts.items():
        yield f"{'; '.join(names)}: {method} ({reason})."


def _device_qubits(entry: CurveEntry) -> str:
    if left_out := entry.left_out_qubits:
        return (
            f"{entry.layout} uses {entry.qubits} of the device's qubits, in their order. It "
            f"leaves out {', '.join(map(str, left_out))}, which are broken or cut off."
        )
    listed = ", ".join(map(str, entry.physical_qubits or ()))
    return f"{entry.layout} uses the device's qubits {listed}, in that order."
