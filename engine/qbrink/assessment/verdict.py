"""An assessment in plain words."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from qbrink.assessment.experiment import CAMPAIGN_FILE, TASK_FILE, qpu_budget
from qbrink.assessment.size import FALLS, TESTS
from qbrink.averages.transition.crossings import CURVES_MERGE_ADVICE
from qbrink.studies.averages import curves
from qbrink.studies.averages.summary import CriticalValue, CurveEntry
from qbrink.studies.shared.entries import UNFINISHED
from qbrink.support.json_data import Data
from qbrink.support.wording import counted, duration, joined, time_from_log10

_PLACES = {
    "weak": "is in the weak-noise phase",
    "strong": "is in the strong-noise phase",
    "near": "is too close to the transition to tell its phase",
}
_KINDS = {
    "coupler_errors": "couplers",
    "qubit_errors": "one-qubit gates",
    "idle_errors": "waiting",
    "readout_errors": "readout",
}
_NAMED_COUPLERS = 3


def passing(entries: Sequence[Data], tests: Sequence[str] = TESTS) -> list[Data]:
    """Return each size that has depths which pass some tests, with those depths."""
    return [
        {"qubits": entry["qubits"], "depths": depths}
        for entry in entries
        if (depths := [p["depth"] for p in entry["points"] if all(map(p.get, tests))])
    ]


def least_fall(entries: Sequence[Data]) -> Data | None:
    """Return the entry whose errors need to fall least, if any fall will do."""
    return min((e for e in entries if e.get("fall")), key=lambda e: e["fall"], default=None)


def machine_time(log10_seconds: float) -> str:
    """Return a time, unless it is too short for a supercomputer's rate to mean anything."""
    return time_from_log10(log10_seconds) if log10_seconds > 0 else "under a second"


def _cycles(depths: Sequence[object]) -> str:
    return f"{joined(depths)} cycle{'s' * ([*depths] != [1])}"


def _windows(windows: Sequence[Data], tried: Sequence[int]) -> str:
    def spans(depths: Sequence[int]) -> list[object]:
        runs = [[*run] for is_in, run in groupby(tried, depths.__contains__) if is_in]
        return [f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs]

    return joined([f"{w['qubits']} qubits at {_cycles(spans(w['depths']))}" for w in windows])


def _phase(entry: Data) -> str:
    own = f"its error per cycle is {entry['error_per_cycle']:.3g}"
    if entry["phase"] == "unknown":
        return f"has no transition that could be found, and {own}"
    critical = CriticalValue.in_entry(entry).text()
    return f"{_PLACES[entry['phase']]}: {own}, against a critical {critical}"


def answer(summary: Data) -> str:
    """Return the verdict."""
    entries, shots = summary["processors"], summary["goals"]["shots"]
    if not all("phase" in entry and "fall" in entry for entry in entries):
        return UNFINISHED
    whole, scale = entries[-1], summary["noise_scale"]
    scaled = f" and at {scale:g} times its errors" * (scale != 1)
    sentences = [f"On {whole['qubits']} qubits{scaled}, {summary['backend']} {_phase(whole)}."]
    tests = f"a faithful measure, resolved within {shots:,} shots, and costly to simulate"
    if windows := passing(entries):
        sentences.append(f"XEB is {tests} on {_windows(windows, whole['depths'])}.")
    else:
        sentences += [f"At no size and depth tried is XEB {tests}, all at once.", _remedy(entries)]
    if couplers := summary["couplers"][:-1][:_NAMED_COUPLERS]:
        names = joined([each["coupler"] for each in couplers])
        subject = f"couplers {names} cost" if couplers[1:] else f"coupler {names} costs"
        share = sum(each["share"] for each in couplers)
        sentences.append(f"The {subject} the most: {share:.0%} of the error per cycle.")
    return " ".join(sentences)


def _remedy(entries: Sequence[Data]) -> str:
    if entry := least_fall(entries):
        return (
            f"Errors must fall by a factor of about {entry['fall']:g}, and then "
            f"{entry['qubits']} qubits at {_cycles([entry['fall_depth']])} would do."
        )
    if any(entry["refused"] for entry in entries):
        return (
            "But some points were left out, as they cannot be trusted, and one of those may pass."
        )
    times = [p["log10_machine_seconds"] for entry in entries for p in entry["points"]]
    if passing(entries, ["costly"]):
        return f"No fall in the errors, up to {FALLS[-1]} times, was found to do. Try more cycles."
    return (
        "No fall in the errors would do, as these circuits are too small or too shallow: the "
        f"hardest takes the supercomputer Frontier {machine_time(max(times))}."
    )


def findings(summary: Data) -> Iterator[str]:
    """Yield what the verdict rests on, and what to run."""
    entries = summary["processors"]
    for entry in (each for each in entries if "phase" in each):
        if entry["phase"] == "unknown":
            # The depths that are compared are not the user's, so advice on them would not help.
            reason = entry["no_crossing_reason"].replace(CURVES_MERGE_ADVICE, "")
            detail = f"At {joined(entry['crossing_depths'])} cycles, {reason}"
        else:
            detail = f"The transition is at {entry['margin']:.2g} times its errors"
            if CriticalValue.in_entry(entry).is_unsettled:
                detail += f", and its last move with depth was {entry['depth_drift']:+.3f}"
        yield f"On {entry['qubits']} qubits it {_phase(entry)}. {detail.rstrip('.')}."
    if usable := passing(entries, ("faithful", "resolvable")):
        yield f"XEB is faithful and can be resolved on {_windows(usable, entries[-1]['depths'])}."
    if scores := [
        f"{q['ques']:.2f} on {q['qubits']}" for q in summary["ques"] if q["ques"] > 0.505
    ]:
        yield f"The QUES to expect is {joined(scores)} qubits, the ancilla included."
    if not summary["couplers"]:
        yield "All couplers have the same error, so none costs the most."
    if absent := [_KINDS[kind] for kind, part in summary["error_budget"].items() if not part]:
        yield f"No error is counted for {joined(absent)}, as the calibration has none."
    yield from curves.refusals(CurveEntry.from_data(entry) for entry in entries)
    if experiment := summary["experiment"]:
        yield _recommendation(experiment)


def _recommendation(experiment: Data) -> str:
    parts = [
        f"{part['qubits']} qubits{' in patches' * part['in_patches']} at {_cycles(part['depths'])}"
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
        f"computed/{TASK_FILE} simulates it{on_device}."
    )
