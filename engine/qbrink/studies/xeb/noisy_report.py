"""The words, figures and tables of a study of noisy circuits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from qbrink.report.content import Curve, Figure, Page, Panel, Table
from qbrink.report.legends import legend_entry, shade, spread
from qbrink.studies.shared.entries import (
    IDENTITY,
    KNOB_LABELS,
    ORDER_PARAMETER,
    UNFINISHED,
    by_family,
    entry_label,
    table_of,
)
from qbrink.studies.xeb.noisy_instance import LOGARITHM_EDGES, PROBABILITY_EDGES
from qbrink.studies.xeb.noisy_summary import (
    DecayFit,
    NoisyEntry,
    NoisyPoint,
    NoisySummary,
    estimate_in,
)
from qbrink.support.arrays import Floats
from qbrink.support.estimate import keys_with_interval
from qbrink.support.json_data import Data
from qbrink.support.wording import counted
from qbrink.xeb.estimators import ESTIMATORS
from qbrink.xeb.sample_checks import share_below

NAMES = {
    "linear": "linear XEB",
    "log": "log XEB",
    "truncated": "truncated XEB",
    "heavy_output": "heavy-output fidelity",
    "normalised": "normalised XEB",
}
_KNOBS = KNOB_LABELS | {"gate_error": "gate error", "injected_noise": "injected amplitude"}
_MOST_DISTRIBUTIONS = 6
_GOOD_FIT = 0.01
_METHOD = (
    "Each instance is one random circuit, simulated with noise and readout error, "
    "and scored against its own ideal output. Error bars are one standard error, from the spread "
    "between instances. The digital error model is the chance of no error at all. With patches, "
    "the gates between them are removed and the estimates of the patches are multiplied.",
    "A gate error r is that of Boixo et al., “Characterizing Quantum Supremacy in Near-Term "
    "Devices”: r after a two-qubit gate, r/10 after a one-qubit gate, and a flip with the chance "
    "r at preparation and at readout. Injected noise is the random rotation of Morvan et al., "
    "“Phase transition in Random Circuit Sampling”, App. C2.",
)


def _at(entry: NoisyEntry, row: NoisyPoint | DecayFit) -> str:
    return f"{entry_label(entry)} at {_KNOBS[entry['knob']]} {row['level']:g}"


def in_words(entries: Sequence[NoisyEntry], estimator: str) -> Data:
    """Return the findings. The first, on a family's deepest and noisiest point, is the answer."""
    key, findings = f"{estimator}_xeb", []
    for family in by_family(entries):
        if scored := [(p, xeb) for p in family[-1]["points"] if (xeb := estimate_in(p, key))]:
            last, mean = scored[-1]
            findings.append(
                f"After {counted(last['depth'], 'cycle')}, {_at(family[-1], last)} has a "
                f"{NAMES[estimator]} of {mean.value:.3g} ± {mean.stderr:.2g}, where the "
                f"digital error model gives {last['digital_fidelity']:.3g}."
            )
    undefined = f"The {NAMES[estimator]} of these circuits is undefined. Choose another estimator."
    otherwise = undefined if any(entry["points"] for entry in entries) else UNFINISHED
    findings += [
        f"{_at(entry, row)}: the fitted decay rate K is {row['error_per_cycle']:.3g} ± "
        f"{row['error_per_cycle_stderr']:.2g}, against the model's error per cycle of "
        f"{row['digital_error_per_cycle']:.3g}."
        for entry in entries
        for row in entry["decays"]
        if row["p_value"] > _GOOD_FIT and row["digital_error_per_cycle"]
    ]
    return {"answer": findings[0] if findings else otherwise, "findings": findings}


def _curve_figure(family: Sequence[NoisyEntry], estimator: str) -> Iterator[Figure]:
    key, knob = f"{estimator}_xeb", _KNOBS[family[0]["knob"]]
    rows: list[Data] = [
        {**p, "qubits": e["qubits"], "layout": e["layout"]} for e in family for p in e["points"]
    ]
    rows = [row for row in rows if row[key] is not None]
    titles = {"depth": "Cycles, d", "level": knob.capitalize(), "qubits": "Qubits"}
    counts = {axis: len({row[axis] for row in rows}) for axis in titles}
    if counts[axis := max(counts, key=counts.__getitem__)] < 2:
        return
    names = {"qubits": "{layout}", "depth": "d = {depth}", "level": knob + " {level:g}"}
    name = ", ".join(text for other, text in names.items() if other != axis and counts[other] > 1)
    groups: dict[str, list[Data]] = {}
    for row in rows:
        groups.setdefault(name.format(**row) or "Simulated", []).append(row)
    lines, ratios = [], []
    for index, (text, group) in enumerate(groups.items()):
        x, y, error, model, whole = np.transpose(
            [
                itemgetter(
                    axis, key, f"{key}_stderr", "digital_fidelity", "whole_digital_fidelity"
                )(row)
                for row in sorted(group, key=itemgetter(axis))
            ]
        ).tolist()
        colour, shown = (
            shade(index, len(groups)),
            legend_entry(text, index, len(groups)),
        )
        is_last = index == len(groups) - 1
        lines.append(Curve(shown, x, y, colour, "points", error))
        lines.append(Curve("Digital error model" if is_last else "", x, model, colour, "dashed"))
        if family[0]["patches"] > 1:
            lines.append(Curve("Model with no cut" if is_last else "", x, whole, colour, "dotted"))
        clear = [i for i in range(len(x)) if y[i] > 2 * error[i]]
        ratio = [(x[i], model[i] / y[i], model[i] * error[i] / y[i] ** 2) for i in clear]
        across, up, bars = np.reshape(ratio, (-1, 3)).T.tolist()
        ratios.append(Curve("", across, up, colour, "marked", bars))
    panels = [
        Panel(titles[axis], NAMES[estimator].capitalize().replace("xeb", "XEB"), lines, log_y=True)
    ]
    if axis == "level" and counts["depth"] > 1:
        panels.append(Panel(titles[axis], ORDER_PARAMETER, ratios))
    caption = (
        f"{family[0]['name'] or family[0]['layout']}: the mean {NAMES[estimator]} of the "
        "instances, with its standard error. A mean below zero is not drawn."
    )
    yield Figure(f"xeb-{family[0]['family'] + 1}", caption, panels)


def _distribution_figure(entry: NoisyEntry) -> Iterator[Figure]:
    deepest = max((point["depth"] for point in entry["points"]), default=0)
    points = [p for p in entry["points"] if p["depth"] == deepest and "sampled_density" in p]
    points = [points[index] for index in spread(len(points), _MOST_DISTRIBUTIONS)]
    outputs, sampled = [], []
    for index, point in enumerate(points):
        name, colour = f"{point['level']:g}", shade(index, len(points))
        shares = np.diff(share_below(np.exp(LOGARITHM_EDGES), point["digital_fidelity"]))
        sampled.append(_histogram(name, LOGARITHM_EDGES, point["sampled_density"], colour))
        sampled.append(
            _expected("Eq. 21" if point is points[-1] else "", LOGARITHM_EDGES, shares, colour)
        )
        if "output_density" in point:
            output = _histogram(name, PROBABILITY_EDGES, point["output_density"], colour)
            outputs.append(replace(output, style="marked"))
    if not sampled:
        return
    panels = [Panel("ln(N p) of a sample", "Density", sampled)]
    if len(outputs) == len(points):
        shares = np.diff(share_below(PROBABILITY_EDGES, 0))
        outputs.append(_expected("Porter-Thomas", PROBABILITY_EDGES, shares, None))
        panels.insert(0, Panel("N times a noisy probability", "Density", outputs, log_y=True))
    caption = (
        f"{entry_label(entry)} after {counted(deepest, 'cycle')}, at each "
        f"{_KNOBS[entry['knob']]}. N is the number of bitstrings, and p the ideal probability. "
        "Eq. 21 of Boixo et al. is drawn at the digital error model's fidelity."
    )
    yield Figure(f"distributions-{entry['family'] + 1}", caption, panels)


def _histogram(name: str, edges: Floats, density: Sequence[float], colour: float | None) -> Curve:
    return Curve(name, ((edges[1:] + edges[:-1]) / 2).tolist(), density, colour, "points")


def _expected(name: str, edges: Floats, shares: Floats, colour: float | None) -> Curve:
    return replace(
        _histogram(name, edges, (shares / np.diff(edges)).tolist(), colour), style="dashed"
    )


def page(summary: NoisySummary) -> Page:
    """Return the report."""
    families = by_family(summary["processors"])
    figures = [f for family in families for f in _curve_figure(family, summary["estimator"])]
    distributions = [f for family in families for f in _distribution_figure(family[-1])]
    # With one size and one depth, the curve says less than the distributions behind it.
    circuits = {(e["qubits"], p["depth"]) for e in summary["processors"] for p in e["points"]}
    figures = distributions + figures if len(circuits) == 1 else figures + distributions
    columns = ("Layout", "Noise", "Fitted K", "Standard error", "Model's K", "p-value")
    keys = (
        "level",
        "error_per_cycle",
        "error_per_cycle_stderr",
        "digital_error_per_cycle",
        "p_value",
    )
    rows = [
        [entry_label(entry), *itemgetter(*keys)(row)]
        for entry in summary["processors"]
        for row in entry["decays"]
    ]
    caption = (
        "Fits of A exp(−K d) to normalised XEB. A small p-value means that the decay is no single "
        "exponential, as in shallow circuits or strong noise, and K is then no error rate. "
        "Otherwise, on n qubits with the Pauli error p in a cycle, the fitted K is "
        "−ln(1 − p / (1 − 4^−n)). That is the error per cycle, −ln(1 − p), only if 4^−n is "
        "negligible. The exported tables call it error_per_cycle."
    )
    shots = f"{summary['shots']:,} shots" if summary["shots"] else "its whole distribution"
    how = (
        f"The simulator is {summary['simulator']}, with {summary['trajectories']} trajectories "
        f"wherever it is not exact. An instance is scored on {shots}."
    )
    if summary["simulator"] == "device":
        how = f"Circuits run in native gates on Aer, with the calibration's noise, for {shots}."
    table = Table("decays", caption, columns, rows)
    return Page(
        summary["title"], summary["answer"], summary["findings"], figures, [table], [*_METHOD, how]
    )


def tables(summary: NoisySummary) -> list[Table]:
    """Return the decay fits and the points, for export."""
    shared = (*IDENTITY, "patches", "knob")
    own = {
        "decays": (
            "level",
            *keys_with_interval("error_per_cycle"),
            "p_value",
            "digital_error_per_cycle",
        ),
        "points": (
            "level",
            "depth",
            "instances",
            *(key for name in ESTIMATORS for key in keys_with_interval(name)),
            *keys_with_interval("fidelity"),
            "digital_fidelity",
            "whole_digital_fidelity",
        ),
    }
    return [table_of(summary, name, shared, keys) for name, keys in own.items()]
