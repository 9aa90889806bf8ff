"""IBM's service for the length of one tick, with a bound on the time spent waiting for it."""

import base64
import time
from dataclasses import dataclass
from typing import Any

from qbrink.devices.ibm.client_process import ClientProcess, client_process, leaving_no_client
from qbrink.devices.jobs.journal import Journal
from qbrink.devices.jobs.records import Job, Request, StudyRun, is_simulated
from qbrink.devices.jobs.service import SUBMITS_PER_MINUTE, JobState, Service, ServiceError
from qbrink.support.errors import InputError

MODES = ("job", "batch")
TIMEOUT_SECONDS = 120.0

_TIMEOUTS_PER_TICK = 10


@dataclass(frozen=True)
class Connection:
    """How to reach the service.

    Attributes:
        account: The name of a saved account. By default, the environment's or the default one.
        instance: A name or CRN, in place of the account's.
        mode: "job", or "batch" for one batch of each backend's jobs in a tick.
        timeout: The most seconds that one call may take.
        submits_per_minute: The most jobs to submit in a minute.
    """

    account: str = ""
    instance: str = ""
    mode: str = "job"
    timeout: float = TIMEOUT_SECONDS
    submits_per_minute: int = SUBMITS_PER_MINUTE

    @property
    def who(self) -> dict[str, str]:
        """The account and the instance, as the client takes them."""
        return {"account": self.account, "instance": self.instance}

    def check_account(self) -> None:
        """Refuse missing credentials, without connecting."""
        client_process().call("check_account", self.who, "reading the account", self.timeout)

    @leaving_no_client()
    def calibration(self, backend: str) -> str:
        """Return a backend's snapshot, with no journal and at no cost."""
        process = client_process()
        process.call("connect", self.who, "connecting to IBM", self.timeout)
        asked = {"backend": backend}
        return str(process.call("calibration", asked, f"reading {backend}", self.timeout))


class IbmService(Service):
    """Connects on first use. After ten time-outs' worth of waiting it takes no more work."""

    doubt_seconds = 600.0
    watch_seconds = 86_400.0

    def __init__(self, journal: Journal, connection: Connection) -> None:
        self._journal, self._connection = journal, connection
        self.call_seconds = connection.timeout
        self.submits_per_minute = connection.submits_per_minute
        self._seconds_left = _TIMEOUTS_PER_TICK * connection.timeout
        self._process: ClientProcess | None = None
        self._refusal = ""

    def _call(self, name: str, what: str, **arguments: Any) -> Any:
        if self._seconds_left <= 0:
            self._refusal = "IBM's service has taken too long. The rest waits for the next tick."
        if self._refusal:
            raise ServiceError(self._refusal)
        if not (self._process and self._process.is_alive):
            self._connect()
        return self._timed(name, what, arguments)

    def _timed(self, name: str, what: str, arguments: dict[str, Any]) -> Any:
        assert self._process
        start = time.monotonic()
        try:
            return self._process.call(name, arguments, what, self.call_seconds)
        finally:
            self._seconds_left -= time.monotonic() - start

    def _connect(self) -> None:
        try:
            self._process = client_process()
            instance = self._timed("connect", "connecting to IBM", self._connection.who)
        except ServiceError as error:
            self._refusal = str(error)
            raise
        if (earlier := self._journal.setting("instance")) == instance:
            return
        watched = self._journal.all(Request, watched=True)
        if earlier and not all(is_simulated(each.backend) for each in watched):
            # Another instance would not list their jobs, and they would be sent again.
            raise InputError(
                f"this folder still follows jobs in the instance {earlier}, and the account now "
                "names another. Go back to that one until a day after they have ended."
            )
        self._journal.set(instance=instance)

    def _circuits(self, request: Request) -> list[str]:
        listed = self._journal.one(StudyRun, request.part).circuits
        contents = (self._journal.blob(listed[place][1]) for place in request.circuits)
        return [base64.b64encode(content).decode() for content in contents]

    def calibration(self, backend: str) -> str:
        """Download the backend's present calibration, as `snapshot_text`."""
        return str(self._call("calibration", f"reading {backend}", backend=backend))

    def make_ready(self, request: Request) -> str:
        """Check the quota and the circuits, and open a batch if the mode needs one.

        IBM's client itself would submit past an empty quota.
        """
        # Such a job goes alone, as the next batch could expire too.
        is_alone = any(job.lost_its_batch for job in self._journal.all(Job, request=request.id))
        remark = self._call(
            "make_ready",
            f"preparing a job for {request.backend}",
            backend=request.backend,
            circuits=self._circuits(request),
            seconds=request.estimate,
            batch=self._connection.mode == "batch" and not is_alone,
        )
        return str(remark)

    def submit(self, request: Request, attempt_tag: str) -> str:
        """Send the job with tags for the folder, request and attempt, and return IBM's id."""
        tags = ["qbrink", f"qb-{self._journal.setting('identity')}", request.tag, attempt_tag]
        job = {"shots": request.shots, "cap": request.cap, "options": request.options, "tags": tags}
        return str(self._timed("submit", f"submitting a job to {request.backend}", job))

    def end_submits(self) -> None:
        """Close any open batch. One that stays open costs nothing, and times out."""
        if self._process and self._process.is_alive and not self._refusal:
            self._timed("end_submits", "closing a batch", {})

    def find(self, request: Request) -> dict[str, list[str]]:
        """Return the id and tags of each job that IBM lists under the request's tag."""
        return dict(self._call("find", "listing jobs", tag=request.tag))

    def state(self, job: Job) -> JobState:
        """Ask IBM where a job stands."""
        return JobState(**self._call("state", f"asking about job {job.name}", job=job.name))

    def cancel(self, job: Job) -> None:
        """Ask IBM to stop a job."""
        self._call("cancel", f"cancelling job {job.name}", job=job.name)

    def shots(self, job: Job) -> list[bytes]:
        """Download the shots of each circuit of a job that is done."""
        request = self._journal.one(Request, job.request)
        found = self._call(
            "shots",
            f"downloading job {job.name}",
            job=job.name,
            circuits=self._circuits(request),
            shots=request.shots,
        )
        return [*map(base64.b64decode, found)]

    def accounts(self, job: Job) -> tuple[float | None, float | None]:
        """Ask IBM when a job ran and how many QPU seconds it cost."""
        ran, seconds = self._call("accounts", f"reading the cost of job {job.name}", job=job.name)
        return ran, seconds

    def calibration_at(self, job: Job) -> str:
        """Download the calibration from when a job ran, or return "" if there is none."""
        what = f"reading the calibration for job {job.name}"
        return str(self._call("calibration_at", what, job=job.name))
