"""An assessment in plain words."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from qbrink.assessment.experiment import CAMPAIGN_FILE, TASK_FILE, qpu_budget
from qbrink.assessment.improvement import LAYOUT_FILE
from qbrink.assessment.size import FALLS
from qbrink.assessment.summary import (
    CRITERIA,
    Advice,
    MeasuredErrors,
    SizeEntry,
    Summary,
    passing_depths,
)
from qbrink.devices.calibration.model import LayerFidelity
from qbrink.hardness.contraction.machine import Machine
from qbrink.studies.averages import curves
from qbrink.studies.averages.summary import CriticalValue, CurveEntry
from qbrink.studies.hardness.attacks import ONE_CONTRACTION
from qbrink.studies.hardness.goals import Goals
from qbrink.studies.shared.entries import UNFINISHED
from qbrink.support.json_data import Data
from qbrink.support.wording import counted, duration, joined, time_from_log10

_PLACES = {
    "weak": "is in the weak-noise phase",
    "strong": "is in the strong-noise phase",
    "near": "is too close to the transition to tell its phase",
    "unknown": "has no transition that could be found",
}
_KINDS = {
    "coupler_errors": "couplers",
    "qubit_errors": "one-qubit gates",
    "idle_errors": "waiting",
    "readout_errors": "readout",
}
_NAMED_COUPLERS, _NAMED_QUBITS = 3, 4
_LOG10_GAIN_OF_A_LONG_SEARCH = 2


def least_fall(entries: Sequence[SizeEntry]) -> SizeEntry | None:
    """Return the entry whose errors need to fall least, if any fall will do."""
    return min((e for e in entries if e.get("fall")), key=lambda e: e["fall"] or 0, default=None)


def machine_time(log10_seconds: float) -> str:
    """Return a time, unless it is too short for a supercomputer's rate to mean anything."""
    return time_from_log10(log10_seconds) if log10_seconds > 0 else "under a second"


def _cycles(depths: Sequence[object]) -> str:
    return f"{joined(depths)} {'cycle' if [*depths] == [1] else 'cycles'}"


def _window(entry: SizeEntry, criteria: tuple[str, ...] = CRITERIA) -> str:
    """Return the depths at which a size passes, or "" if there are none."""
    if not (depths := passing_depths(entry, criteria)):
        return ""
    tried = depths if "ranges" in entry else entry["depths"]
    runs = [[*run] for is_in, run in groupby(tried, depths.__contains__) if is_in]
    spans = [f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs]
    beyond = " or more" if depths[-1] == entry.get("deepest_tried") else ""
    return f"{entry['qubits']} qubits at {_cycles(spans)}{beyond}"


def _windows(entries: Sequence[SizeEntry], criteria: tuple[str, ...] = CRITERIA) -> str:
    found = [text for entry in entries if (text := _window(entry, criteria))]
    return joined(found) if found else ""


def _phase(entry: SizeEntry) -> str:
    text = f"{_PLACES[entry['phase']]}: its error per cycle is {entry['error_per_cycle']:.3g}"
    if entry["critical_error_per_cycle"] is None:
        return text
    return f"{text}, against a critical {CriticalValue.in_entry(entry).text()}"


def answer(summary: Summary) -> str:
    """Return the verdict."""
    entries, improved = summary["processors"], summary["improved"]
    measured = summary.get("measured")
    others = filter(None, [improved, measured["size"] if measured else None])
    if not all("phase" in e and "fall" in e for e in (*entries, *others)):
        return UNFINISHED
    whole, scale = entries[-1], summary["noise_scale"]
    scaled = f" and at {scale:g} times its errors" if scale != 1 else ""
    sentences = [f"On {whole['qubits']} qubits{scaled}, {summary['backend']} {_phase(whole)}."]
    if windows := _windows(entries):
        sentences.append(f"Its circuits are both verifiable and costly to simulate on {windows}.")
        sentences += _narrow_margin(entries, Goals(**summary["goals"]))
    elif improved and (window := _window(improved)):
        sentences.append(
            "As it stands, no circuit is both verifiable and costly to simulate. With the improved "
            f"layout, those of {window} are."
        )
    else:
        sentences += ["No circuit is both verifiable and costly to simulate.", _remedy(entries)]
    return " ".join([*sentences, *([_as_measured(measured, whole)] if measured else [])])


def _narrow_margin(entries: Sequence[SizeEntry], goals: Goals) -> Iterator[str]:
    """Yield a caveat if a window's cost is within what a longer search may well take off."""
    costs = [
        cost["log10_matching_multiply_adds"]
        for entry in entries
        for cost in entry.get("costs", ())
        if cost.get("cheapest_way") == ONE_CONTRACTION and cost["depth"] in passing_depths(entry)
    ]
    if costs and (log10_ratio := min(costs) - goals.log10_costly) < _LOG10_GAIN_OF_A_LONG_SEARCH:
        yield (
            f"But the cost comes from a short search and is only {10**log10_ratio:.2g} times the "
            "threshold, so a longer search with `qbrink cost` may close this window."
        )


def _as_measured(measured: MeasuredErrors, whole: SizeEntry) -> str:
    window = _window(measured["size"]) if measured["size"] else ""
    outcome = f"its circuits pass on {window}"
    if not window:
        outcome = f"no circuit on {whole['qubits']} qubits was found to pass"
    return (
        f"IBM's measured layer fidelity gives {measured['error_ratio']:.2g} times these errors, or "
        f"{measured['error_per_cycle']:.3g} per cycle. With those it "
        f"{_PLACES[measured['phase'] or 'unknown']}, and {outcome}."
    )


def _remedy(entries: Sequence[SizeEntry]) -> str:
    if entry := least_fall(entries):
        return (
            f"Errors must fall by a factor of about {entry['fall']:g}, and then "
            f"{entry['qubits']} qubits at {_cycles([entry['fall_depth']])} would do."
        )
    if any(entry["refused"] for entry in entries):
        return (
            "But some points were left out, as they cannot be trusted, and one of those may pass."
        )
    if _windows(entries, ("costly",)):
        return f"No fall in the errors, up to {FALLS[-1]} times, was found to do. Try more cycles."
    if spoofed := [e["qubits"] for e in entries if _is_spoofed_throughout(e)]:
        return (
            f"On {joined(spoofed)} qubits a sampler that omits gates scores the fidelity at every "
            "depth that was tried."
        )
    hardest = max(
        cost.get("log10_matching_multiply_adds", cost["log10_multiply_adds"])
        for entry in entries
        for cost in entry["costs"]
    )
    return (
        "No fall in the errors would do, as these circuits are too small or too shallow: the "
        "hardest takes the supercomputer Frontier "
        f"{machine_time(Machine().log10_seconds(hardest))}."
    )


def _is_spoofed_throughout(entry: SizeEntry) -> bool:
    deepest = entry.get("deepest_tried") or entry["depths"][-1]
    return (entry.get("last_spoofed_depth") or 0) >= deepest


def _attacks(entry: SizeEntry) -> Iterator[str]:
    if depth := entry.get("last_spoofed_depth"):
        yield (
            f"On {entry['qubits']} qubits a sampler that omits gates scores the fidelity at "
            f"depths of up to {counted(depth, 'cycle')}, so those do not count as costly."
        )
    window = passing_depths(entry) if "fall" in entry else []
    searched = (c for c in entry["costs"] if c["depth"] in window and "cheapest_way" in c)
    if cost := next(searched, None):
        seconds = Machine().log10_seconds(cost["log10_matching_multiply_adds"])
        yield (
            f"On {entry['qubits']} qubits at {counted(cost['depth'], 'cycle')}, the cheapest way "
            f"found to match the XEB of {cost['matched_xeb']:g} is by {cost['cheapest_way']}, and "
            f"takes Frontier {machine_time(seconds)}."
        )


def findings(summary: Summary) -> Iterator[str]:
    """Yield what to change, what the verdict rests on, and what to run."""
    entries = summary["processors"]
    yield from _advice(summary)
    if measured := summary.get("measured"):
        margin = f" The margin is then {measured['margin']:.2g}." if measured["margin"] else ""
        yield LayerFidelity(**measured["layer_fidelity"]).sentence(summary["backend"]) + margin
    if couplers := summary["couplers"][:-1][:_NAMED_COUPLERS]:
        names = joined([each["coupler"] for each in couplers])
        subject = f"couplers {names} cost" if couplers[1:] else f"coupler {names} costs"
        share = sum(each["share"] for each in couplers)
        yield f"The {subject} the most: {share:.0%} of the error per cycle."
    for entry in (each for each in entries if "phase" in each):
        if entry["margin"] is None:
            detail = f"There is no critical value, as {entry['no_crossing_reason']}."
        else:
            detail = f"The transition is at {entry['margin']:.2g} times its errors."
        yield " ".join(
            [f"On {entry['qubits']} qubits it {_phase(entry)}.", detail, *entry["warnings"]]
        )
    if usable := _windows(entries, ("faithful", "resolvable")):
        shots = summary["goals"]["shots"]
        yield (
            f"XEB verifies a circuit, as it is faithful and {shots:,} shots resolve it, on "
            f"{usable}."
        )
    yield from (finding for entry in entries for finding in _attacks(entry))
    if scores := [
        f"{q['ques']:.2f} on {q['qubits']}" for q in summary["ques"] if q["ques"] > 0.505
    ]:
        yield f"The QUES to expect is {joined(scores)} qubits, the ancilla included."
    if not summary["couplers"]:
        yield "All couplers have the same error, so none costs the most."
    if absent := [_KINDS[kind] for kind, part in summary["error_budget"].items() if not part]:
        yield f"No error is counted for {joined(absent)}, as the calibration has none."
    yield from curves.refusals(map(CurveEntry.from_data, entries))
    if experiment := summary["experiment"]:
        yield _recommendation(experiment)


def _advice(summary: Summary) -> Iterator[str]:
    whole = summary["processors"][-1]
    if not (margin := whole.get("margin")):
        return
    weakest = joined(whole["weakest_qubits"][:_NAMED_QUBITS])
    yield f"The slowest mode, which sets the critical noise, is mostly on the qubits {weakest}."
    for advice in summary["advice"]:
        yield (
            f"{_change(advice)} raises the margin from {margin:.3g} to {advice['margin']:.3g}, "
            f"with a critical error per cycle of {advice['critical_error_per_cycle']:.3f}."
        )
    if summary["advice"]:
        outcome = "It is still in the strong-noise phase."
        if (improved := summary["improved"]) is not None:
            window = _window(improved) if "fall" in improved else ""
            outcome = f"It passes on {window}." if window else "No circuit was found to pass on it."
        yield (
            f"The improved layout is computed/{LAYOUT_FILE}, with the qubits that are left "
            f"numbered from 0 in their order. {outcome}"
        )


def _change(advice: Advice) -> str:
    steps = []
    if dropped := advice["dropped_qubits"]:
        steps.append(f"leaving out the {'qubits' if dropped[1:] else 'qubit'} {joined(dropped)}")
    if order := advice["layer_order"]:
        steps.append(
            f"running the layers in the order {', '.join(map(str, order))} (counted from 0)"
        )
    return " and ".join(steps).capitalize()


def _recommendation(experiment: Data) -> str:
    parts = [
        f"{part['qubits']} qubits{' in patches' if part['in_patches'] else ''} at "
        f"{_cycles(part['depths'])}"
        for part in experiment["parts"]
    ]
    first = experiment["parts"][0]
    doubt = ""
    if not first["resolvable"]:
        doubt = " Even this is too noisy to resolve."
    elif not first["faithful"]:
        doubt = " Its XEB will not be the fidelity, so compare it with the prediction."
    on_device = ""
    if experiment["campaign"]:
        on_device = (
            f", and computed/{CAMPAIGN_FILE} runs it on the backend, in at most "
            f"{duration(qpu_budget(experiment))} of device time"
        )
    return (
        f"The experiment to run is XEB on {joined(parts)}, with {experiment['instances']} circuits "
        f"of {counted(experiment['shots'], 'shot')} at each depth.{doubt} The task "
        f"computed/{TASK_FILE} simulates it{on_device}. For an experiment at the size of the "
        "device, verified by patched and mirror circuits, use `qbrink experiment design`."
    )
