"""The records in a campaign's summary.json. Times are POSIX seconds.

Summaries are stored and read by users' programs, so keys are only ever added.
"""

from typing import TypedDict, cast

from qbrink.support.json_data import Data


class ScorePoint(TypedDict):
    """One round's value of a score.

    Attributes:
        round: The number of the round, from 1.
        time: When the first of its jobs ran.
        value: The measured score.
        stderr: Its standard error, which includes any spread between random circuits.
        low: The lower end of its 95% confidence interval.
        high: The upper end of that interval.
        shot_stderr: The standard error from the finite number of shots alone.
        predicted: The score that the calibration predicts, if there is a prediction.
        exact: The score of a perfect algorithm, if that is of interest.
        instances: The number of circuits that were analysed.
        shots: The total number of their shots.
        physical_qubits: The backend's numbers of the qubits used.
        calibrated: The date of the calibration, as the backend gave it.
        calibration_at_run_time: Whether every job has the calibration from when it ran.
        layer_error_ratio: The error in the calibration's measured layer fidelity over the error
            that its gates give, if it has one.
        job_ids: The ids of the jobs that gave the shots.
        change: The value less the mean of the rounds since the last drift. The first point has
            None here and in the next two keys.
        change_stderr: The standard error of the change.
        p_value: The probability of so large a change if the score is steady.
        drift: Whether the change is flagged as drift.
        warnings: Where the method's own error exceeds the error bar.
    """

    round: int
    time: float
    value: float
    stderr: float
    low: float
    high: float
    shot_stderr: float
    predicted: float | None
    exact: float | None
    instances: int
    shots: int
    physical_qubits: list[int]
    calibrated: str
    calibration_at_run_time: bool
    layer_error_ratio: float | None
    job_ids: list[str]
    change: float | None
    change_stderr: float | None
    p_value: float | None
    drift: bool
    warnings: list[str]


class ScoreSeries(TypedDict):
    """One score on one backend, with its points in order of time."""

    score: str
    kind: str
    backend: str
    simulated: bool
    points: list[ScorePoint]


class JobRow(TypedDict):
    """One job. It is charged at `cap_seconds` until the service has given its `qpu_seconds`."""

    job_id: str
    round: int
    study: str
    backend: str
    simulated: bool
    state: str
    duplicate: bool
    time: float
    tag: str
    estimated_seconds: float
    cap_seconds: int
    qpu_seconds: float | None
    charged_seconds: float
    charged_shots: int
    reason: str


class BudgetUse(TypedDict):
    """The budget's limits, what is spent, and what is reserved for jobs of unknown cost."""

    qpu_seconds: float | None
    shots: int | None
    qpu_seconds_per_round: float | None
    shots_per_round: int | None
    spent_qpu_seconds: float
    spent_shots: int
    reserved_qpu_seconds: float
    reserved_shots: int
    simulated: bool


class EventRow(TypedDict):
    """Something out of the ordinary that the journal recorded."""

    time: float
    text: str


class CampaignSummary(TypedDict):
    """All that a campaign's report shows.

    `pending` has a line for each piece of work that is under way, and `lost` for each that gave no
    result. `unanalysed` counts the circuits that have shots but no analysis yet. `warnings`
    tells where Aer's noise is not what a calibration reports.
    """

    format: int
    kind: str
    title: str
    simulated: bool
    state: str
    answer: str
    findings: list[str]
    warnings: list[str]
    time_zone: str
    rounds: int
    missed_rounds: int
    next_round: float | None
    pending: list[str]
    lost: list[str]
    unanalysed: int
    least_drift: float
    budget: BudgetUse
    scores: list[ScoreSeries]
    jobs: list[JobRow]
    events: list[EventRow]


def as_campaign_summary(summary: Data) -> CampaignSummary:
    """Return the plain dictionary of a campaign's `Status` under its type, with no check."""
    return cast(CampaignSummary, summary)
