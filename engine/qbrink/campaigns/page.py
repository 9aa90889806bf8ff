"""A campaign's report and tables, from its summary."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

from qbrink.campaigns import drift
from qbrink.campaigns.benchmarks.registry import BENCHMARKS
from qbrink.campaigns.schedule import shown_time
from qbrink.campaigns.summary import budget_lines
from qbrink.campaigns.summary_records import CampaignSummary, ScorePoint, ScoreSeries
from qbrink.devices import forecast
from qbrink.devices.jobs.tick_context import marked_if_simulated
from qbrink.report.content import Cell, Curve, Figure, Page, Panel, Table
from qbrink.support.wording import counted

_MOST_ROWS, _MOST_LEADING = 24, 4
_POINT_KEYS = (
    "round",
    "time",
    "value",
    "stderr",
    "low",
    "high",
    "shot_stderr",
    "predicted",
    "change",
    "change_stderr",
    "p_value",
    "drift",
    "instances",
    "shots",
    "physical_qubits",
    "calibrated",
    "calibration_at_run_time",
    "job_ids",
    "exact",
    "layer_error_ratio",
)
_JOB_KEYS = (
    "job_id",
    "round",
    "study",
    "backend",
    "simulated",
    "state",
    "duplicate",
    "time",
    "tag",
    "estimated_seconds",
    "cap_seconds",
    "qpu_seconds",
    "charged_seconds",
    "charged_shots",
    "reason",
)
_METHOD = (
    "Every round runs the same circuits. Intervals are 95%. A mean over random circuits has their "
    "spread in its interval, which so holds for the whole ensemble. Other scores have the shots'.",
    "Each round is compared with the mean of the rounds since the last flag, and is flagged as "
    f"drift if p is below {drift.LEVEL:g}. Where the circuits and qubits are the same and not "
    "twirled, only the shots' noise enters, so a change can be significant though the intervals "
    "overlap.",
    f"Predictions use the calibration from when the job ran. Up to {forecast.MOST_EXACT_QUBITS} "
    "qubits they simulate each circuit with its gate errors, relaxation and readout errors. "
    "Beyond that they assume Pauli errors. They leave out crosstalk, leakage, coherent errors and "
    "the effect of twirling and dynamical decoupling.",
)
_SIMULATED = (
    "Results marked as simulated come from Aer with a fixed snapshot of a calibration, and say "
    "nothing about a device today. Their QPU seconds are estimates. Waiting qubits suffer no "
    "noise, and twirling and dynamical decoupling are not applied."
)


def page_of(summary: CampaignSummary) -> Page:
    """Return the report."""
    series = summary["scores"]
    colours = {name: n for n, name in enumerate(dict.fromkeys(e["backend"] for e in series))}
    figures = [*_over_time(summary, colours), *_against_prediction(series, colours)]
    findings = [*summary["findings"], *(f"{line}." for line in budget_lines(summary["budget"]))]
    findings += [state_line(summary), *(f"{line}." for line in summary["pending"][:_MOST_ROWS])]
    kinds = dict.fromkeys(entry["kind"] for entry in series)
    method = [*(BENCHMARKS[kind].method for kind in kinds), *_METHOD]
    if summary["simulated"] or any(entry["simulated"] for entry in series):
        method.append(_SIMULATED)
    leading = min(_MOST_LEADING, len({entry["score"] for entry in series}))
    return Page(
        title=summary["title"],
        answer=summary["answer"],
        findings=findings,
        figures=[*figures, *_spending(summary)],
        tables=[*_shown_tables(summary)],
        method=method,
        leading_figures=leading,
    )


def state_line(summary: CampaignSummary) -> str:
    """Return where the schedule stands, in a sentence."""
    missed = f", {summary['missed_rounds']} missed" if summary["missed_rounds"] else ""
    begun = counted(summary["rounds"], "round")
    line = f"The campaign is {summary['state']}: {begun} begun{missed}."
    if summary["next_round"] is None:
        return line
    return f"{line} The next is due at {shown_time(summary['next_round'], summary['time_zone'])}."


def _half_interval(point: ScorePoint) -> float:
    return float(max(point["high"] - point["value"], point["value"] - point["low"]))


def _over_time(summary: CampaignSummary, colours: dict[str, int]) -> Iterator[Figure]:
    for number, score in enumerate(dict.fromkeys(e["score"] for e in summary["scores"]), 1):
        entries, curves = [each for each in summary["scores"] if each["score"] == score], []
        for entry in entries:
            label, colour = marked_if_simulated(entry["backend"]), colours[entry["backend"]]
            points, known = entry["points"], _predicted(entry["points"])
            errors = [*map(_half_interval, points)]
            curves.append(
                Curve(label, *_columns(points, "time", "value"), colour, "marked", errors)
            )
            if known:
                curves.append(
                    Curve("predicted", *_columns(known, "time", "predicted"), colour, "hollow")
                )
        for entry in entries:
            if exact := [point for point in entry["points"] if point["exact"] is not None]:
                label = "exact" if all(curve.label != "exact" for curve in curves) else ""
                curves.append(Curve(label, *_columns(exact, "time", "exact"), None, "dashed"))
        if flagged := [point for entry in entries for point in entry["points"] if point["drift"]]:
            curves.append(Curve("drift", *_columns(flagged, "time", "value"), None, "star"))
        zone = summary["time_zone"]
        panel = Panel(
            f"Time ({zone})",
            BENCHMARKS[entries[0]["kind"]].axis,
            curves,
            score,
            time_zone=zone,
        )
        source = " All are simulated." if all(entry["simulated"] for entry in entries) else ""
        caption = f"{score}, with 95% intervals. Hollow marks are from the calibration.{source}"
        yield Figure(f"score-{number}", caption, [panel])


def _predicted(points: Sequence[ScorePoint]) -> list[ScorePoint]:
    return [point for point in points if point["predicted"] is not None]


def _columns(
    points: Sequence[Mapping[str, Any]], x: str, y: str
) -> tuple[list[float], list[float]]:
    return [point[x] for point in points], [point[y] for point in points]


def _against_prediction(series: Sequence[ScoreSeries], colours: dict[str, int]) -> Iterator[Figure]:
    panels = []
    for kind in dict.fromkeys(entry["kind"] for entry in series):
        curves = []
        for backend, colour in colours.items():
            own = [e for e in series if (e["kind"], e["backend"]) == (kind, backend)]
            if points := [point for entry in own for point in _predicted(entry["points"])]:
                columns, errors = (
                    _columns(points, "predicted", "value"),
                    [*map(_half_interval, points)],
                )
                curves.append(
                    Curve(marked_if_simulated(backend), *columns, colour, "points", errors)
                )
        if curves:
            ends = [end(value for c in curves for value in (*c.x, *c.y)) for end in (min, max)]
            equal = Curve("equal", ends, ends, None, "dotted")
            panels.append(Panel("Predicted", "Measured", [equal, *curves], kind))
    if panels:
        caption = "Every score of every round against the prediction from that day's calibration."
        yield Figure("predictions", caption, panels, one_legend=True)


def _spending(summary: CampaignSummary) -> Iterator[Figure]:
    budget, zone = summary["budget"], summary["time_zone"]
    jobs = [job for job in summary["jobs"] if job["simulated"] == budget["simulated"]]
    if len({job["round"] for job in jobs}) < 2:
        return
    times, seconds = _columns(sorted(jobs, key=lambda job: job["time"]), "time", "charged_seconds")
    curves = [Curve("spent or reserved", times, [*accumulate(seconds)], 0, "marked")]
    if (limit := budget["qpu_seconds"]) is not None:
        curves.append(Curve("budget", [times[0], times[-1]], [limit] * 2, None, "dashed"))
    unit = "Simulated QPU seconds" if budget["simulated"] else "QPU seconds"
    panel = Panel(f"Time ({zone})", unit, curves, y_limits=(0, None), time_zone=zone)
    yield Figure(
        "budget", "The budget used. A job counts at its cap until its cost is known.", [panel]
    )


def _shown_tables(summary: CampaignSummary) -> Iterator[Table]:
    def table(name: str, caption: str, columns: Sequence[str], rows: list[list[Any]]) -> Table:
        """Put the newest first. Each row begins with its time."""
        newest = sorted(rows, key=lambda row: -row[0])[:_MOST_ROWS]
        more = " These are the latest, and summary.json has all." if len(rows) > _MOST_ROWS else ""
        shown = [[shown_time(time, summary["time_zone"]), *rest] for time, *rest in newest]
        return Table(name, caption + more, ("Time", *columns), shown)

    has_exact = any(p["exact"] is not None for e in summary["scores"] for p in e["points"])
    headings = {"value": "Measured", "low": "From", "high": "To", "predicted": "Predicted"}
    if has_exact:
        headings["exact"] = "Exact"
    rows: list[list[Any]] = [
        [
            p["time"],
            e["score"],
            marked_if_simulated(e["backend"]),
            *map(p.get, headings),
            _drift_cell(p),
        ]
        for e in summary["scores"]
        for p in e["points"]
    ]
    columns = ("Score", "Backend", *headings.values(), "Drift")
    yield table("scores", "Scores, with their 95% intervals.", columns, rows)
    rows = [[each["time"], each["text"]] for each in summary["events"]]
    yield table("events", "What was out of the ordinary.", ["Event"], rows)
    rows = [
        [
            job["time"],
            job["job_id"],
            marked_if_simulated(job["backend"]),
            job["round"],
            job["state"] + (", duplicate" if job["duplicate"] else ""),
            *map(job.get, ("estimated_seconds", "qpu_seconds", "charged_shots")),
        ]
        for job in summary["jobs"]
    ]
    columns = ("Job", "Backend", "Round", "State", "Estimate (s)", "QPU (s)", "Shots")
    yield table("jobs", "Jobs.", columns, rows)


def _drift_cell(point: ScorePoint) -> str:
    return f"{point['change']:+.3f}" if point["drift"] else ""


def tables_of(summary: CampaignSummary) -> list[Table]:
    """Return the jobs and the scores for export, with times in UTC."""

    def table(name: str, keys: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> Table:
        return Table(name, "", keys, [[_cell(key, row[key]) for key in keys] for row in rows])

    points = [{**entry, **point} for entry in summary["scores"] for point in entry["points"]]
    return [
        table("jobs", _JOB_KEYS, summary["jobs"]),
        table("points", ("score", "backend", "simulated", *_POINT_KEYS), points),
    ]


def _cell(key: str, value: Any) -> Cell:
    if key == "time":
        return datetime.fromtimestamp(value, UTC).isoformat(timespec="seconds")
    return " ".join(map(str, value)) if isinstance(value, list) else value
