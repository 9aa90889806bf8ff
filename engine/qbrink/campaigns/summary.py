"""A campaign's journal and analysis, as the content of summary.json."""

from collections.abc import Iterator, Sequence

from qbrink.campaigns.analysis import Measured
from qbrink.campaigns.file import Campaign
from qbrink.campaigns.rounds import progress_of
from qbrink.campaigns.scores import series_of
from qbrink.devices.jobs import records
from qbrink.devices.jobs.budget import charge_of, charges_in
from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.records import Attempt, Event, Job, Request, Round, StudyRun, is_simulated
from qbrink.devices.jobs.tick_context import marked_if_simulated, part_label
from qbrink.support.json_data import Data
from qbrink.workflow.study import Results
from qbrink.workflow.task_file import CAMPAIGN

FORMAT = 1
WORKING, WAITING, FINISHED, CANCELLED = "working", "waiting", "finished", "cancelled"
OUT_OF_BUDGET = "out of budget"

_NOT_DOWNLOADED = ", but not downloaded"


def summary_of(
    journal: Journal, campaign: Campaign, measured: Sequence[Measured], results: Results
) -> Data:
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
    return {
        "format": FORMAT,
        "kind": CAMPAIGN,
        "title": campaign.title + " (simulated)" * simulated,
        "simulated": simulated,
        "state": WORKING if pending and not is_given_up else state,
        "answer": _answer(series, opened, campaign),
        "findings": [_finding(each) for each in series],
        "time_zone": campaign.schedule.time_zone,
        "rounds": opened,
        "missed_rounds": done - opened,
        "next_round": None if state == CANCELLED else next_round,
        "pending": pending,
        "lost": [*_lost(journal)],
        "unanalysed": sum(results(each.unit) is None for each in measured),
        "least_drift": campaign.least_drift,
        "budget": vars(campaign.budget) | _spending(journal, simulated),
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


def _pending(journal: Journal) -> Iterator[str]:
    for part in journal.all(StudyRun, state=records.WAITING):
        yield f"{part_label(part)}: not compiled yet" + f": {part.reason}" * bool(part.reason)
    for request in journal.all(Request, watched=True):
        lines = [
            f"job {job.name} is {job.state}" + _NOT_DOWNLOADED * (not job.is_live)
            for job in journal.all(Job, request=request.id)
            if job.is_awaited
        ]
        if journal.all(Attempt, request=request.id, state=records.UNCONFIRMED):
            lines.append("a submit may have arrived, so none follows for about ten minutes")
        if journal.all(Attempt, request=request.id, state=records.ACCEPTED):
            lines.append("a submit is not checked for duplicates yet")
        if not lines and request.state == records.OPEN:
            lines.append("a job is not sent yet" + f": {request.reason}" * bool(request.reason))
        yield from (f"{part_label(journal.one(StudyRun, request.part))}: {line}" for line in lines)


def _lost(journal: Journal) -> Iterator[str]:
    for part in journal.all(StudyRun, state=records.DROPPED):
        yield f"{part_label(part)}: {part.reason}"
    for request in journal.all(Request):
        if request.state in (records.FAILED, records.EXPIRED, records.OVER_BUDGET):
            yield f"{part_label(journal.one(StudyRun, request.part))}: {request.reason}"


def _spending(journal: Journal, simulated: bool) -> Data:
    charges = [each for each in charges_in(journal) if each.simulated == simulated]
    totals = {
        f"{word}_{key}": sum(getattr(each, key) for each in charges if each.reserved == reserved)
        for word, reserved in (("spent", False), ("reserved", True))
        for key in ("qpu_seconds", "shots")
    }
    return totals | {"simulated": simulated}


def _jobs(journal: Journal) -> Iterator[Data]:
    parts = {part.id: part for part in journal.all(StudyRun)}
    requests = {request.id: request for request in journal.all(Request)}
    for job in journal.all(Job):
        request = requests[job.request]
        part = parts[request.part]
        charge = charge_of(job, request, part)
        yield {
            **{"job_id": job.name, "round": part.round, "study": part.study["name"]},
            **{"backend": part.backend, "simulated": charge.simulated, "state": job.state},
            **{"duplicate": bool(job.duplicate), "time": charge.time, "tag": request.tag},
            **{"estimated_seconds": request.estimate, "cap_seconds": request.cap},
            **{"qpu_seconds": job.seconds, "charged_seconds": charge.qpu_seconds},
            **{"charged_shots": charge.shots, "reason": job.reason},
        }


def _answer(series: Sequence[Data], rounds: int, campaign: Campaign) -> str:
    if not series:
        return "There are no scores yet."
    source = ", simulated on Aer" * all(each["simulated"] for each in series)
    opening = f"After {rounds} round{'s' * (rounds != 1)}{source}"
    drifts = [(point, each) for each in series for point in each["points"] if point["drift"]]
    if not drifts:
        if all(len(each["points"]) == 1 for each in series):
            return f"{opening}, each score has its first value. Drift shows from the second."
        return f"{opening}, no score has drifted significantly."
    point, entry = max(drifts, key=lambda pair: (pair[0]["round"], abs(pair[0]["change"])))
    return (
        f"{opening}, drift is flagged {len(drifts)} time{'s' * (len(drifts) != 1)}. The latest: "
        f"{entry['score']} on {marked_if_simulated(entry['backend'])} {_moved(point)} at "
        f"{campaign.schedule.shown(point['time'])}."
    )


def _moved(point: Data) -> str:
    way = "rose" if point["change"] > 0 else "fell"
    return f"{way} by {abs(point['change']):.3f} ± {point['change_stderr']:.2g}"


def _finding(entry: Data) -> str:
    point = entry["points"][-1]
    predicted = "" if point["predicted"] is None else f", predicted {point['predicted']:.3f}"
    predicted += "" if point["exact"] is None else f", exact {point['exact']:.3f}"
    return (
        f"{entry['score']} on {marked_if_simulated(entry['backend'])}: {point['value']:.3f} (95%: "
        f"{point['low']:.3f} to {point['high']:.3f}){predicted}, in round {point['round']}."
        + (f" Drift: it {_moved(point)}." if point["drift"] else "")
    )


def budget_lines(budget: Data) -> list[str]:
    """Return the use of QPU seconds and of shots, in words."""
    lines = []
    for key, unit in (("qpu_seconds", "QPU seconds"), ("shots", "shots")):
        spent, reserved = (round(budget[f"{word}_{key}"], 1) for word in ("spent", "reserved"))
        limit = "" if budget[key] is None else f" of {budget[key]:,.10g}"
        lines.append(
            f"{spent:,.10g}{limit} {'simulated ' * budget['simulated']}{unit} spent"
            + f", and {reserved:,.10g} reserved for jobs whose cost is not known yet"
            * bool(reserved)
        )
    return lines
