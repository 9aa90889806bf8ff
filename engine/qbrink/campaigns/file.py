"""Reading a campaign file."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from qbrink.campaigns.benchmarks.benchmark import MOST_CIRCUITS, Benchmark
from qbrink.campaigns.benchmarks.registry import benchmark_from
from qbrink.campaigns.schedule import Length, Schedule
from qbrink.devices.calibration.backends import fake_class
from qbrink.devices.ibm.service import TIMEOUT_SECONDS, Connection
from qbrink.devices.ibm.tokens import without_tokens
from qbrink.devices.jobs.budget import Budget
from qbrink.devices.jobs.journal import has_journal
from qbrink.devices.jobs.packing import Limits
from qbrink.devices.jobs.records import is_simulated
from qbrink.devices.jobs.sending import RETRIES
from qbrink.devices.jobs.service import SUBMITS_PER_MINUTE
from qbrink.devices.names import resolve_name
from qbrink.formats.text import parse_toml, read_text
from qbrink.studies.registry import STUDIES
from qbrink.support.errors import InputError, located
from qbrink.support.parameters import OneOrMore, Spec, Word, in_lower_case, validated
from qbrink.workflow.task_file import CAMPAIGN, bundled_tasks, find_task, kind_in
from qbrink.workflow.task_spec import TaskSpec

_LIMITS = Limits()


class _BudgetSpec(Spec):
    qpu_seconds: float | None = Field(None, ge=0)
    shots: int | None = Field(None, ge=0)
    qpu_seconds_per_round: float | None = Field(None, ge=0)
    shots_per_round: int | None = Field(None, ge=0)


class _IbmSpec(Spec):
    account: str = ""
    instance: str = ""
    mode: Annotated[Literal["job", "batch"], BeforeValidator(in_lower_case)] = "job"
    timeout: Length = TIMEOUT_SECONDS
    poll: Length = 60.0
    retries: int = Field(RETRIES, ge=0, le=10)
    cap_margin: float = Field(_LIMITS.cap_margin, ge=1, le=100)
    job_executions: int = Field(_LIMITS.executions, ge=1000)
    job_seconds: int = Field(_LIMITS.seconds, ge=1)
    job_gates: int = Field(_LIMITS.gates, ge=1)
    sub_job_circuits: int = Field(_LIMITS.sub_job_circuits, ge=1)
    submits_per_minute: int = Field(SUBMITS_PER_MINUTE, ge=1)


class CampaignSpec(TaskSpec):
    """The keys of a campaign file."""

    backends: OneOrMore[Word]
    least_drift: float = Field(0, ge=0)
    schedule: Schedule
    budget: _BudgetSpec = _BudgetSpec.model_validate({})
    ibm: _IbmSpec = _IbmSpec.model_validate({})
    study: OneOrMore[Any]


@dataclass(frozen=True)
class Campaign:
    """A checked campaign file, with its text."""

    source: str
    title: str
    seed: int
    backends: tuple[str, ...]
    studies: tuple[Benchmark, ...]
    schedule: Schedule
    budget: Budget
    connection: Connection
    limits: Limits
    retries: int
    poll_seconds: float
    least_drift: float

    @property
    def uses_hardware(self) -> bool:
        """Whether any backend is real."""
        return not all(map(is_simulated, self.backends))


def read_campaign(name_or_file: str | PathLike[str]) -> Campaign:
    """Read and check a campaign file, or the bundled one."""
    path = find_task(Path(name_or_file))
    with located(str(name_or_file)):
        source = read_text(path)
        # The text is stored and shown in the report, comments included.
        for number, line in enumerate(source.splitlines(), 1):
            if without_tokens(line) != line:
                raise InputError(
                    f"line {number} seems to hold an API key. Remove it, and set QISKIT_IBM_TOKEN "
                    "or save an account."
                )
        campaign = campaign_from(source)
        for backend in filter(is_simulated, campaign.backends):
            fake_class(backend)
        return campaign


def campaign_from(source: str) -> Campaign:
    """Return the campaign in a file's text."""
    table = parse_toml(source)
    if (kind := kind_in(table, STUDIES)) != CAMPAIGN:
        raise InputError(f"this is a task of the kind {kind}, not a campaign. Use `qbrink run`.")
    spec = validated(CampaignSpec, table)
    backends, ibm = (*dict.fromkeys(spec.backends),), spec.ibm
    for backend in (each for each in backends if not is_simulated(each)):
        if not (name := resolve_name(backend)).is_hardware or name.size:
            raise InputError(f"backend {backend!r} is not a name such as ibm_fez or fake_fez")
        if spec.budget.qpu_seconds is None:
            raise InputError(
                f"{backend} is real hardware, so the file must cap its spending. Add [budget] with "
                "qpu_seconds, the most for the whole campaign. `qbrink plan` estimates it."
            )
    return Campaign(
        source=source,
        title=spec.title or "Campaign",
        seed=spec.seed,
        backends=backends,
        studies=_studies(spec),
        schedule=spec.schedule,
        budget=Budget(**spec.budget.model_dump()),
        connection=Connection(
            account=ibm.account.strip(),
            instance=ibm.instance.strip(),
            mode=ibm.mode,
            timeout=ibm.timeout,
            submits_per_minute=ibm.submits_per_minute,
        ),
        limits=Limits(
            executions=ibm.job_executions,
            seconds=ibm.job_seconds,
            gates=ibm.job_gates,
            cap_margin=ibm.cap_margin,
            sub_job_circuits=ibm.sub_job_circuits,
        ),
        retries=ibm.retries,
        poll_seconds=ibm.poll,
        least_drift=spec.least_drift,
    )


def _studies(spec: CampaignSpec) -> tuple[Benchmark, ...]:
    studies = []
    for number, table in enumerate(spec.study, 1):
        with located(f"study {number}"):
            studies.append(study := benchmark_from(table))
            if strangers := study.physical_qubits.keys() - set(spec.backends):
                raise InputError(f"physical_qubits names {min(strangers)}, which backends does not")
            if len(study.scores()) * study.circuits_per_score > MOST_CIRCUITS:
                raise InputError(f"a round would have over {MOST_CIRCUITS:,} of its circuits")
    score, times = Counter(each for s in studies for each in s.scores()).most_common(1)[0]
    if times > 1:
        raise InputError(f"two studies measure {score!r}. Remove one, or give each a name.")
    return (*studies,)


def folder_of(name_or_file: str | PathLike[str], out: str | PathLike[str] | None) -> Path:
    """Return a campaign's folder. The default is beside the file, wherever cron starts a tick."""
    if out is not None:
        return Path(out)
    if has_journal(name_or_file):
        return Path(name_or_file)
    path = find_task(Path(name_or_file))
    is_bundled = path.resolve() in bundled_tasks().values()
    home = Path() if is_bundled else path.resolve().parent if path.is_symlink() else path.parent
    return home / "results" / path.resolve().stem
