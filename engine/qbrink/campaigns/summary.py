"""A campaign's journal and analysis, as the content of summary.json."""

from collections.abc import Iterator, Sequence

from qbrink.campaigns.analysis import Measured
from qbrink.campaigns.benchmarks.benchmark import left_out_by_rehearsal
from qbrink.campaigns.file import Campaign
from qbrink.campaigns.rounds import progress_of
from qbrink.campaigns.scores import device_warnings, layer_fidelities, series_of
from qbrink.campaigns.summary_records import (
    BudgetUse,
    CampaignSummary,
    JobRow,
    ScorePoint,
    ScoreSeries,
)
from qbrink.devices.jobs import records
from qbrink.devices.jobs.budget import Budget, charge_of, charges_in
from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.records import Attempt, Event, Job, Request, Round, StudyRun, is_simulated
from qbrink.devices.jobs.tick_context import marked_if_simulated, part_label
from qbrink.workflow.study import Results
from qbrink.workflow.task_file import CAMPAIGN

FORMAT = 1
WORKING, WAITING, FINISHED, CANCELLED = "working", "waiting", "finished", "cancelled"
OUT_OF_BUDGET = "out of budget"

_NOT_DOWNLOADED = ", but not downloaded"


def summary_of(
    journal: Journal, campaign: Campaign, measured: Sequence[Measured], results: Results
) -> CampaignSummary:
    """Return all that the report shows. None of it depends on the time of asking."""
    series = [*series_of(measured, results, campaign.least_drift)]
    backends = {*campaign.backends, *(part.backend for part in journal.all(StudyRun))}
    simulated, rounds = all(map(is_simulated, backends)), journal.all(Round)
    began, done, latest = progress_of(journal)
    next_round = next(campaign.schedule.times(began, done, latest), None)
    pending, state = [*_pending(journal)], _state(journal, next_round)
    # Once cancelled, a result that can never be downloaded must not keep `start` going.
    is_given_up = state == CANCELLED and all(line.endswith(_NOT_DOWNLOADED) for line in pending)
    opened = sum(each.opened is not None for each in rounds)
    left_out = [left_out_by_rehearsal(s, b) for s in campaign.studies for b in campaign.backends]
    return {
        "format": FORMAT,
        "kind": CAMPAIGN,
        "title": f"{campaign.title} (simulated)" if simulated else campaign.title,
        "simulated": simulated,
        "state": WORKING if pending and not is_given_up else state,
        "answer": _answer(series, opened, campaign),
        "findings": [*map(_finding, series), *layer_fidelities(measured, results)],
        "warnings": [*filter(None, left_out), *device_warnings(measured, results)],
        "time_zone": campaign.schedule.time_zone,
        "rounds": opened,
        "missed_rounds": done - opened,
        "next_round": None if state == CANCELLED else next_round,
        "pending": pending,
        "lost": [*_lost(journal)],
        "unanalysed": sum(results(each.unit) is None for each in measured),
        "least_drift": campaign.least_drift,
        "budget": _budget_use(journal, campaign.budget, simulated),
        "scores": series,
        "jobs": [*_jobs(journal)],
        "events": [{"time": each.time, "text": each.text} for each in journal.all(Event)],
    }


def _state(journal: Journal, next_round: float | None) -> str:
    if journal.setting("cancelled"):
        return CANCELLED
    if next_round is None:
        return FINISHED
    parts = journal.all(StudyRun)
    latest = [
        r for p in parts if p.round == parts[-1].round for r in journal.all(Request, part=p.id)
    ]
    real = [each for each in latest if not is_simulated(each.backend)] or latest
    return OUT_OF_BUDGET if {each.state for each in real} == {records.OVER_BUDGET} else WAITING


def _with_reason(line: str, reason: str) -> str:
    return f"{line}: {reason}" if reason else line


def _pending(journal: Journal) -> Iterator[str]:
    for part in journal.all(StudyRun, state=records.WAITING):
        yield _with_reason(f"{part_label(part)}: not compiled yet", part.reason)
    for request in journal.all(Request, watched=True):
        lines = [
            f"job {job.name} is {job.state}" + ("" if job.is_live else _NOT_DOWNLOADED)
            for job in journal.all(Job, request=request.id)
            if job.is_awaited
        ]
        if journal.all(Attempt, request=request.id, state=records.UNCONFIRMED):
            lines.append("a submit may have arrived, so none follows for about ten minutes")
        if journal.all(Attempt, request=request.id, state=records.ACCEPTED):
            lines.append("a submit is not checked for duplicates yet")
        if not lines and request.state == records.OPEN:
            lines.append(_with_reason("a job is not sent yet", request.reason))
        yield from (f"{part_label(journal.one(StudyRun, request.part))}: {line}" for line in lines)


def _lost(journal: Journal) -> Iterator[str]:
    for part in journal.all(StudyRun, state=records.DROPPED):
        yield f"{part_label(part)}: {part.reason}"
    for request in journal.all(Request):
        if request.state in (records.FAILED, records.EXPIRED, records.OVER_BUDGET):
            yield f"{part_label(journal.one(StudyRun, request.part))}: {request.reason}"


def _budget_use(journal: Journal, budget: Budget, simulated: bool) -> BudgetUse:
    charges = [each for each in charges_in(journal) if each.simulated == simulated]
    spent = [each for each in charges if not each.reserved]
    reserved = [each for each in charges if each.reserved]
    return {
        "qpu_seconds": budget.qpu_seconds,
        "shots": budget.shots,
        "qpu_seconds_per_round": budget.qpu_seconds_per_round,
        "shots_per_round": budget.shots_per_round,
        "spent_qpu_seconds": sum(each.qpu_seconds for each in spent),
        "spent_shots": sum(each.shots for each in spent),
        "reserved_qpu_seconds": sum(each.qpu_seconds for each in reserved),
        "reserved_shots": sum(each.shots for each in reserved),
        "simulated": simulated,
    }


def _jobs(journal: Journal) -> Iterator[JobRow]:
    parts = {part.id: part for part in journal.all(StudyRun)}
    requests = {request.id: request for request in journal.all(Request)}
    for job in journal.all(Job):
        request = requests[job.request]
        part = parts[request.part]
        charge = charge_of(job, request, part)
        yield {
            "job_id": job.name,
            "round": part.round,
            "study": part.study["name"],
            "backend": part.backend,
            "simulated": charge.simulated,
            "state": job.state,
            "duplicate": bool(job.duplicate),
            "time": charge.time,
            "tag": request.tag,
            "estimated_seconds": request.estimate,
            "cap_seconds": request.cap,
            "qpu_seconds": job.seconds,
            "charged_seconds": charge.qpu_seconds,
            "charged_shots": charge.shots,
            "reason": job.reason,
        }


def _answer(series: Sequence[ScoreSeries], rounds: int, campaign: Campaign) -> str:
    if not series:
        return "There are no scores yet."
    simulated = " on Aer" if all(study.runs_on_aer for study in campaign.studies) else ""
    source = f", simulated{simulated}" if all(each["simulated"] for each in series) else ""
    opening = f"After {rounds} {'round' if rounds == 1 else 'rounds'}{source}"
    drifts = [(point, each) for each in series for point in each["points"] if point["drift"]]
    if not drifts:
        if all(len(each["points"]) == 1 for each in series):
            return f"{opening}, each score has its first value. Drift shows from the second."
        return f"{opening}, no score has drifted significantly."
    times = "time" if len(drifts) == 1 else "times"
    point, entry = max(drifts, key=lambda pair: (pair[0]["round"], abs(pair[0]["change"] or 0)))
    return (
        f"{opening}, drift is flagged {len(drifts)} {times}. The latest: "
        f"{entry['score']} on {marked_if_simulated(entry['backend'])} {_moved(point)} at "
        f"{campaign.schedule.shown(point['time'])}."
    )


def _moved(point: ScorePoint) -> str:
    assert point["change"] is not None
    way = "rose" if point["change"] > 0 else "fell"
    return f"{way} by {abs(point['change']):.3f} ± {point['change_stderr']:.2g}"


def _finding(entry: ScoreSeries) -> str:
    point = entry["points"][-1]
    predicted = "" if point["predicted"] is None else f", predicted {point['predicted']:.3f}"
    predicted += "" if point["exact"] is None else f", exact {point['exact']:.3f}"
    return (
        f"{entry['score']} on {marked_if_simulated(entry['backend'])}: {point['value']:.3f} (95%: "
        f"{point['low']:.3f} to {point['high']:.3f}){predicted}, in round {point['round']}."
        + (f" Drift: it {_moved(point)}." if point["drift"] else "")
        + "".join(f" Note that {warning}" for warning in point["warnings"])
    )


def budget_lines(budget: BudgetUse) -> list[str]:
    """Return the use of QPU seconds and of shots, in words."""

    def line(unit: str, spent: float, reserved: float, limit: float | None) -> str:
        of_limit = "" if limit is None else f" of {limit:,.10g}"
        kind = "simulated " if budget["simulated"] else ""
        text = f"{round(spent, 1):,.10g}{of_limit} {kind}{unit} spent"
        if reserved := round(reserved, 1):
            text += f", and {reserved:,.10g} reserved for jobs whose cost is not known yet"
        return text

    return [
        line(
            "QPU seconds",
            budget["spent_qpu_seconds"],
            budget["reserved_qpu_seconds"],
            budget["qpu_seconds"],
        ),
        line("shots", budget["spent_shots"], budget["reserved_shots"], budget["shots"]),
    ]
