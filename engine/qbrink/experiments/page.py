"""The report on an experiment."""

from collections.abc import Iterator, Sequence

from qbrink.benchmarks.rcs.correction import CALIBRATED, UNCALIBRATED
from qbrink.benchmarks.rcs.error_model import TWO_QUBIT_SHARE
from qbrink.benchmarks.rcs.recipe import KINDS, kind_name
from qbrink.experiments.verdict import title_of
from qbrink.report.content import Curve, Edge, Figure, GraphMap, Node, Page, Panel, Table
from qbrink.studies.averages.slowest_mode import chip_map
from qbrink.studies.shared.points import curve, table
from qbrink.support.json_data import Data
from qbrink.support.wording import counted

_MOST_PANELS, _MOST_MAPPED_FAMILIES = 9, 3
_BLACK, _COLOURS = 6, dict(zip(KINDS, (0, 1, 4, 2, 3), strict=True))
_METHOD = (
    "The fidelity is the overlap of the full circuit's noisy state with its ideal one, times the "
    "chance that no qubit is misread, on average over random circuits.",
    "Each circuit's kind is told from its gates. A full or elided circuit's raw score is its "
    "linear cross-entropy benchmark (XEB), divided by that of ideal shots if a state vector gives "
    "it. A patched circuit's is the product of that over its patches, with their covariance in "
    "its error. A mirror circuit's is the share of shots with the ideal outcome, and its depth "
    "counts both halves. A Clifford circuit's is the mean of a stabiliser that spans the circuit.",
    "No raw score is the fidelity. Some errors do not lower it, and some circuits lack gates. For "
    "each kind alone, one factor on all gate errors and one on all readout errors are fitted to "
    "the raw scores, whose means population dynamics gives. Each score is then multiplied by that "
    "model's fidelity over its score. The model's own fidelity is the extrapolation, and the kinds "
    "are combined by their inverse variances.",
    "An error is one standard error. It includes the spread between circuits, the fit, and the "
    "doubts about the model that are listed under the assumptions.",
)


def page(summary: Data) -> Page:
    """Return the report."""
    entries = summary["processors"]
    drawn = [entry for entry in entries if entry["points"]][:_MOST_PANELS]
    figures = [
        Figure(
            "fidelity",
            "The fidelity of the full circuit against its depth, as each kind of circuit gives it "
            "after correction. Bars are standard errors. The line is the fit to all kinds, and the "
            "star is its value for the deepest full circuit.",
            [_fidelity_panel(entry) for entry in drawn],
            one_legend=True,
        ),
        Figure(
            "raw-scores",
            "The raw scores before any correction. Dashed lines are what the calibration predicts "
            "for them, if there is one.",
            [_raw_panel(entry) for entry in drawn],
            one_legend=True,
        ),
    ]
    return Page(
        title=summary["title"],
        answer=summary["answer"],
        findings=summary["findings"],
        figures=figures if drawn else [],
        tables=[*_tables(summary)],
        method=_METHOD,
        assumptions=[*dict.fromkeys(line for entry in entries for line in _assumptions(entry))],
        maps=[m for n, e in enumerate(entries[:_MOST_MAPPED_FAMILIES], 1) for m in _maps(n, e)],
    )


def _by_kind(entry: Data) -> Iterator[tuple[int, str, list[Data]]]:
    for kind, colour in _COLOURS.items():
        if points := [point for point in entry["points"] if point["kind"] == kind]:
            yield colour, f"{kind_name(kind).capitalize()} circuits", points


def _panel(entry: Data, label: str, curves: Sequence[Curve], key: str) -> Panel:
    """The axis ends below the least clear value, or a point with no signal would stretch it."""
    clear = [p[key] for p in entry["points"] if p["has_signal"] and p[key]]
    clear += [row[k] for row in entry["curve"] for k in ("fidelity", "predicted") if row[k]]
    return Panel(
        "Cycles",
        label,
        [each for each in curves if each.x],
        title=title_of(entry),
        log_y=bool(clear),
        y_limits=(min(clear) / 2, max(clear) * 2) if clear else (None, None),
    )


def _fidelity_panel(entry: Data) -> Panel:
    fitted = [{"depth": row["depth"], "fitted": row["fidelity"]} for row in entry["curve"]]
    curves = [
        curve(
            "Predicted from the calibration", entry["curve"], "depth", "predicted", None, "dashed"
        ),
        curve("Fit", fitted, "depth", "fitted", _BLACK, "line"),
        curve("Full circuit, from the fit", [entry], "depth", "fidelity", _BLACK, "star"),
        *(curve(name, own, "depth", "fidelity", c, "points") for c, name, own in _by_kind(entry)),
    ]
    return _panel(entry, "Fidelity of the full circuit", curves, "fidelity")


def _raw_panel(entry: Data) -> Panel:
    curves = [
        each
        for colour, name, points in _by_kind(entry)
        for each in (
            curve("", points if points[1:] else [], "depth", "predicted_raw", colour, "dashed"),
            curve(name, points, "depth", "raw", colour, "points"),
        )
    ]
    return _panel(entry, "Raw score", curves, "raw")


def _tables(summary: Data) -> Iterator[Table]:
    for entry in summary["processors"]:
        where = title_of(entry)
        yield table(
            "the fits",
            f"Fits on {where}. The full circuit's chance of no error is A exp(-K d) at d cycles. "
            "The raw columns are a plain fit of that form to the raw scores.",
            {
                "kind": "Circuits",
                **{"error_per_cycle": "K", "error_per_cycle_stderr": "± K"},
                **{"amplitude": "A", "amplitude_stderr": "± A"},
                "p_value": "p-value",
                **{"raw_error_per_cycle": "Raw K", "raw_error_per_cycle_stderr": "± raw K"},
                **{"raw_amplitude": "Raw A", "raw_amplitude_stderr": "± raw A"},
            },
            entry["fits"],
        )
        yield table(
            "the comparisons",
            f"Each two methods on {where}, at the depth where their fits differ most.",
            {
                **{"first": "First", "second": "Second", "depth": "Cycles"},
                **{"ratio": "Ratio of fidelities", "ratio_stderr": "± ratio"},
                "standard_errors": "Standard errors from 1",
                "p_value": "p-value",
            },
            entry["comparisons"],
        )
        yield table(
            "the points",
            f"Raw and corrected values on {where}. The two factors take one to the other.",
            {
                **{"kind": "Circuits", "depth": "Cycles", "circuits": "Number", "shots": "Shots"},
                **{"raw": "Raw score", "raw_stderr": "± raw"},
                **{"gate_factor": "Factor for missing gates", "bias_factor": "Factor for bias"},
                **{"fidelity": "Fidelity", "fidelity_stderr": "± fidelity"},
                "predicted": "Predicted",
            },
            entry["points"],
        )
    yield table(
        "what was left out",
        "What is not in these results.",
        {"name": "Left out", "reason": "Reason"},
        summary["left_out"],
    )
    yield table(
        "the circuits that are not scored",
        "Circuits that are too costly to score. The fit gives their fidelity.",
        {"file": "Circuit", "qubits": "Qubits", "depth": "Cycles", "reason": "Reason"},
        summary["unscored"],
    )


def _assumptions(entry: Data) -> Iterator[str]:
    yield (
        "The corrections assume independent depolarizing errors and Haar-random one-qubit gates. "
        "A mirror circuit can hide coherent errors unless it is randomly compiled."
    )
    doubts = CALIBRATED if entry["errors_source"] else UNCALIBRATED
    pattern = (
        f"The pattern of errors and the predictions are {entry['errors_source']}."
        if entry["errors_source"]
        else "With no calibration, errors are taken to be even, with "
        f"{TWO_QUBIT_SHARE:.0%} of a cycle's error in its two-qubit gates."
    )
    yield (
        f"{pattern} The error of the gates that a circuit lacks is taken to be known to "
        f"{doubts.omitted:.0%} or worse, that of one coupler to {doubts.coupler:.0%}, and the "
        f"logarithm of a score's bias to {doubts.bias:.0%}."
    )
    if not entry["has_one_graph"]:
        yield "The circuits have different graphs, so each is taken to stand for its own."
    elif not entry["has_known_layout"]:
        yield (
            "The full circuit is taken to have every gate that any of the circuits has in that "
            f"cycle, and to repeat after {counted(entry['period'], 'cycle')}. A coupler that "
            "all of them lack is not corrected for."
        )
    if entry["rounds"] > 1:
        yield f"The shots of {entry['rounds']} rounds are pooled, so drift is averaged over."


def _maps(number: int, entry: Data) -> Iterator[GraphMap]:
    if chip := entry.get("chip"):
        yield chip_map(f"chip-{number}", f"The full circuit on {title_of(entry)}", chip)
    layout, names = entry["map"], entry["device_qubits"]
    for place, partition in enumerate(layout["partitions"] if layout else (), 1):
        patch_of = {qubit: patch for patch, qubits in enumerate(partition) for qubit in qubits}
        patches = [patch_of.get(qubit, len(partition)) for qubit in range(len(names))]
        kept = [(a, b) for a, b in layout["couplers"] if patches[a] == patches[b]]
        yield GraphMap(
            name=f"partition-{number}-{place}",
            caption=(
                f"Partition {place} of {title_of(entry)}, with a colour for each patch. It cuts "
                f"{counted(len(layout['couplers']) - len(kept), 'coupler')}, drawn in red."
            ),
            nodes=[
                Node(str(name), patch, f"Qubit {name}, in patch {patch + 1}")
                for name, patch in zip(names, patches, strict=True)
            ],
            edges=[
                Edge((a, b), None, f"Coupler {names[a]}-{names[b]}", is_cut=(a, b) not in kept)
                for a, b in layout["couplers"]
            ],
            places=layout["coordinates"],
            node_legend="",
            edge_legend="",
        )
