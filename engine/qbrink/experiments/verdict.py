"""An experiment's results in words."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from qbrink.benchmarks.rcs.recipe import kind_name
from qbrink.experiments.combining import MOST_STANDARD_ERRORS
from qbrink.hardness.spoofing.search import MOST_PART_QUBITS
from qbrink.support.json_data import Data
from qbrink.support.wording import joined, power_of_ten, time_from_log10

_XEB = "a deep circuit's cross-entropy benchmark (XEB)"
_PHASES = {
    "weak": ("below", f"That is weak noise, in which {_XEB} decays as its fidelity does."),
    "strong": ("above", f"That is strong noise, in which {_XEB} overstates its fidelity."),
    "near": ("close to", f"So it is not clear whether {_XEB} follows its fidelity."),
}


def headline(entries: Sequence[Data]) -> Data | None:
    """Return the largest family that has a fidelity, and if any has one, an error per cycle."""
    measured = [entry for entry in entries if entry["fidelity"] is not None]
    with_decay = [entry for entry in entries if entry["error_per_cycle"] is not None]
    return next(iter(with_decay or measured), None)


def title_of(entry: Data) -> str:
    """Return a family's name in a sentence."""
    return f"{entry['qubits']} qubits" + (f" of {entry['name']}" if entry["name"] else "")


def _with_error(row: Data, key: str) -> str:
    """Show the value to the second digit of its error."""
    value, error = row[key], row[f"{key}_stderr"]
    decimals = min(12, max(0, 1 - math.floor(math.log10(error)))) if error else 6
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def answer(entries: Sequence[Data]) -> str:
    """Return the two sentences that head the report."""
    if not (entry := headline(entries)) or entry["fidelity"] is None:
        if not any(entry["points"] for entry in entries):
            return "No circuit could be scored."
        return "The circuits that were scored give no fidelity for the deepest full circuit."
    return f"{_fidelity(entry)} {_agreement(entry)}"


def _fidelity(entry: Data) -> str:
    kind = "patched" if entry["lacks_full_circuit"] else "full"
    is_measured = any(p["kind"] == kind and p["depth"] == entry["depth"] for p in entry["points"])
    predicted = f", against a predicted {entry['predicted']:.3g}" if entry["predicted"] else ""
    return (
        f"On {title_of(entry)}, the {kind} circuit of {entry['depth']} cycles has "
        f"{'a' if is_measured else 'an inferred'} fidelity of {_with_error(entry, 'fidelity')}"
        f"{predicted}."
    )


def _agreement(entry: Data) -> str:
    kinds = joined([kind_name(fit["kind"]) for fit in entry["fits"]])
    if not entry["comparisons"]:
        return f"That rests on the {kinds} circuits alone."
    if entry["methods_agree"]:
        return f"The {kinds} circuits agree on it."
    worst = max(entry["comparisons"], key=lambda each: each["standard_errors"])
    is_sure = entry["methods_agree"] is False
    opening = (
        "The methods disagree" if is_sure else "It takes more circuits to tell if the methods agree"
    )
    return (
        f"{opening}: at {worst['depth']} cycles the {kind_name(worst['first'])} "
        f"circuits give {worst['ratio']:.3g} times the fidelity of the "
        f"{kind_name(worst['second'])} ones. That is {worst['standard_errors']:.1f} standard "
        "errors."
    )


def findings(entries: Sequence[Data]) -> Iterator[str]:
    """Yield each family's results, in the order of the report."""
    for entry in entries:
        if entries[1:] and entry["fidelity"] is not None:
            yield f"{_fidelity(entry)} {_agreement(entry)}"
        yield from filter(None, (each(entry) for each in (_decay, _gaps, _phase, _spoof, _cost)))


def _decay(entry: Data) -> str:
    if entry["error_per_cycle"] is None:
        return "An error per cycle needs one kind of circuit with a signal at two depths."
    predicted = entry["predicted_error_per_cycle"]
    kinds = [
        f"{_with_error(fit, 'error_per_cycle')} from the {kind_name(fit['kind'])} circuits"
        for fit in entry["fits"]
        if fit["error_per_cycle"] is not None
    ]
    return (
        "The measured error per cycle, which is -ln of the chance that a cycle of the full circuit "
        f"has no error, is {_with_error(entry, 'error_per_cycle')}"
        + (f", where the calibration gives {predicted:.3g}" if predicted else "")
        + (f". It is {joined(kinds)}." if kinds[1:] else ".")
    )


def _gaps(entry: Data) -> str:
    if not entry["methods_agree"]:
        return ""
    worst = max(each["standard_errors"] for each in entry["comparisons"])
    return (
        f"No two methods differ by more than {worst:.1f} standard errors. They would count as "
        f"disagreeing beyond {MOST_STANDARD_ERRORS}."
    )


def _phase(entry: Data) -> str:
    if (critical := entry.get("critical_error_per_cycle")) is None:
        return ""
    if entry["phase"] not in _PHASES:
        return f"The critical error per cycle of this layout is {critical:.3g}."
    side, meaning = _PHASES[entry["phase"]]
    return f"The measured error is {side} the critical one, {critical:.3g} per cycle. {meaning}"


def _spoof(entry: Data) -> str:
    if entry["fidelity"] is None or "cheapest_way" not in entry:
        return ""
    if entry["qubits"] <= MOST_PART_QUBITS:
        return "A spoofer need omit no gate, since one state vector holds all the qubits."
    if (score := entry.get("spoof_xeb")) is None:
        return "A spoofer's score is not computed for circuits that each have their own graph."
    verdict = (
        "less than the fidelity"
        if score < entry["fidelity_low"]
        else "no less than the fidelity, so such an XEB would be no sign of a hard circuit"
    )
    return (
        f"A classical spoofer that omits the gates between small parts scores an XEB of at least "
        f"{score:.2g} at {entry['depth']} cycles. That is {verdict}."
    )


def _cost(entry: Data) -> str:
    if "cheapest_way" not in entry:
        return ""
    seconds = entry["log10_machine_seconds"]
    time = time_from_log10(seconds) if seconds >= 0 else "under a second"
    searched = " That is an upper bound from a short search, which `qbrink cost` can lower."
    return (
        f"The cheapest way found to match that fidelity by simulation, {entry['cheapest_way']}, "
        f"takes {power_of_ten(entry['log10_matching_multiply_adds'])} complex multiply-adds, or "
        f"{time} on the Frontier supercomputer.{searched if seconds >= 0 else ''}"
    )


def warnings(entries: Sequence[Data]) -> Iterator[str]:
    """Yield each family's, after its name if there are several."""
    for title, count in Counter(map(title_of, entries)).items():
        if count > 1:
            yield (
                f"There are {count} sets of circuits on {title}. They differ in their qubits, "
                "gates or order of layers, so they are analysed apart."
            )
    for entry in entries:
        opening = f"On {title_of(entry)}: " if entries[1:] else ""
        yield from (opening + warning for warning in entry["warnings"])
