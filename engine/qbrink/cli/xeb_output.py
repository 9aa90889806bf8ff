"""What `qbrink xeb` prints."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from qbrink.cli.output import estimate_keys, estimate_line
from qbrink.support.wording import counted

if TYPE_CHECKING:
    from qbrink import Fidelities, XebResult

_LABELS = {
    "linear_xeb": "Linear XEB",
    "log_xeb": "Log XEB",
    "truncated_xeb": "Truncated XEB",
    "heavy_output_xeb": "Heavy output",
    "normalised_xeb": "Normalised XEB",
}
_PLAIN = ("shots", "ideal_xeb", "digital_fidelity", "distribution_p_value", "warnings")


def _all_keys(found: "Fidelities") -> dict[str, Any]:
    return {k: v for n in _LABELS for k, v in estimate_keys(n, getattr(found, n)).items()}


def data(result: "XebResult") -> dict[str, Any]:
    """Return the JSON form."""
    decay = result.decay
    return {
        **_all_keys(result),
        **{name: getattr(result, name) for name in _PLAIN},
        **estimate_keys("linear_minus_log", result.linear_minus_log),
        **estimate_keys("error_per_cycle", decay.error_per_cycle if decay else None),
        **estimate_keys("decay_constant", decay.decay_constant if decay else None),
        **estimate_keys("pauli_error_per_cycle", decay.pauli_error_per_cycle if decay else None),
        "decay_p_value": decay and decay.p_value,
        "over_patches": result.over_patches and _all_keys(result.over_patches),
        "by_depth": [{"depth": d} | _all_keys(found) for d, found in result.by_depth.items()],
        "per_circuit": [*map(_all_keys, result.per_circuit)],
    }


def lines(result: "XebResult") -> Iterator[str]:
    """Yield the form for a person."""
    yield from (estimate_line(label, getattr(result, name)) for name, label in _LABELS.items())
    if patches := result.over_patches:
        yield "Products over patches"
        yield from (
            estimate_line(f"  {label}", getattr(patches, name)) for name, label in _LABELS.items()
        )
    for depth, found in result.by_depth.items() if len(result.by_depth) > 1 else ():
        label = f"At {counted(depth, 'cycle')}"
        if found.normalised_xeb:
            yield estimate_line(label, found.normalised_xeb)
        else:
            yield estimate_line(label, found.linear_xeb) + " (linear XEB)"
    if decay := result.decay:
        yield "Fit of A exp(-K d), for one cycle"
        yield estimate_line("  Decay rate K", decay.error_per_cycle)
        yield estimate_line("  Decay constant", decay.decay_constant)
        yield estimate_line("  Pauli error", decay.pauli_error_per_cycle)
    if result.digital_fidelity is not None:
        yield f"Digital error model  {result.digital_fidelity:.6g}"
    yield f"Shots                {result.shots:,} of {counted(len(result.per_circuit), 'circuit')}"
    if result.ideal_xeb is not None:
        yield f"XEB with no error    {result.ideal_xeb:.4g}, where Porter-Thomas gives 1"
    if result.distribution_p_value is not None:
        yield f"Fit to white noise   p = {result.distribution_p_value:.2g}"
    spread = ", with the spread between circuits" if len(result.per_circuit) > 1 else ""
    yield f"The ± is one standard error{spread}."
