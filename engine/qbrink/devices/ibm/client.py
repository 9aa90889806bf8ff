"""Every use of IBM's client. This is the program that `client_process` starts."""

import base64
import json
import os
import sys
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from qbrink.devices.calibration.snapshots import snapshot_text
from qbrink.devices.ibm.account import connect, find_account
from qbrink.devices.ibm.client_process import lines_of
from qbrink.devices.ibm.refusals import seconds_to_wait, stop_repeating_posts
from qbrink.devices.ibm.tokens import without_tokens
from qbrink.devices.jobs import blobs, records
from qbrink.support.errors import InputError, RunError
from qbrink.support.garbage import collect_less_often
from qbrink.support.json_data import Data

_STATES = {
    "INITIALIZING": records.QUEUED,
    "QUEUED": records.QUEUED,
    "RUNNING": records.RUNNING,
    "DONE": records.DONE,
    "ERROR": records.FAILED,
    "CANCELLED": records.CANCELLED,
}
_RAN_TOO_LONG = ("Error code 1305", "longer than maximum execution time")
_LONGEST_MESSAGE = 400


class IbmClient:
    """Its methods take and return JSON data. `IbmService` says what each is for."""

    def __init__(self) -> None:
        self._tokens: list[str] = []
        self._service: Any = None
        self._batches: dict[str, Any] = {}
        self._ready: tuple[Any, list[Any]] = None, []

    def safe(self, text: Any) -> str:
        """Return the service's words on one short line, with no token."""
        line = " ".join(without_tokens(str(text), self._tokens).split())
        return "".join(filter(str.isprintable, line))[:_LONGEST_MESSAGE]

    def check_account(self, account: str, instance: str) -> None:
        """Refuse missing credentials, without connecting."""
        find_account(account, instance)

    def connect(self, account: str, instance: str) -> str:
        """Connect anew, and return the instance's CRN."""
        found = find_account(account, instance)
        self._tokens.append(found.token)
        stop_repeating_posts()
        self._service, self._batches = connect(found), {}
        return str(self._service.active_instance())

    def _backend(self, name: str) -> Any:
        if found := self._service.backends(name):
            return found[0]
        others = ", ".join(sorted(each.name for each in self._service.backends())) or "none"
        raise RunError(f"the instance offers no backend {name}. It offers {others}.")

    def calibration(self, backend: str) -> str:
        """Return a backend's snapshot."""
        found = self._backend(backend)
        if not (properties := found.properties()):
            raise RunError(f"{backend} reports no calibration")
        return snapshot_text(found, properties)

    def make_ready(self, backend: str, circuits: list[str], seconds: float, batch: bool) -> str:
        """Check the quota and the circuits, and open a batch if need be. Returns any remark."""
        from qiskit_ibm_runtime import Batch
        from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

        remark = _checked_usage(self._service.usage(), seconds)
        mode, loaded = (
            self._backend(backend),
            [*map(blobs.circuit_from, map(base64.b64decode, circuits))],
        )
        validate_isa_circuits(loaded, mode.target)
        for circuit in loaded:
            circuit.metadata = {}  # A note may hold a user's Hamiltonian.
        if batch:
            mode = self._batches[backend] = self._batches.get(backend) or Batch(mode)
        self._ready = mode, loaded
        return remark

    def submit(self, shots: int, cap: int, options: Data, tags: list[str]) -> str:
        """Send the circuits that were made ready."""
        from qiskit_ibm_runtime import Sampler

        (mode, circuits), self._ready = self._ready, (None, [])
        own = {"max_execution_time": cap, "environment": {"job_tags": tags}}
        try:
            return str(Sampler(mode, options | own).run(circuits, shots=shots).job_id())
        except Exception as error:
            if seconds_to_wait(error) is None and mode in self._batches.values():
                # It may have expired, and would then refuse every later job too.
                with suppress(Exception):
                    self._batches.pop(mode.backend()).close()
            raise

    def end_submits(self) -> None:
        """Close the batches. Their jobs still run."""
        while self._batches:
            self._batches.popitem()[1].close()

    def find(self, tag: str) -> dict[str, list[str]]:
        """Return the tags of each job that has this one."""
        jobs = self._service.jobs(limit=None, job_tags=[tag], descending=False)
        # Checked again, as a job that is listed by mistake would be cancelled as a duplicate.
        return {job.job_id(): job.tags for job in jobs if tag in (job.tags or ())}

    def state(self, job: str) -> Data:
        """Return the fields of a `JobState`."""
        from qiskit_ibm_runtime import RuntimeJobNotFound

        try:
            found = self._service.job(job)
        except RuntimeJobNotFound:
            return {"state": records.MISSING, "reason": "the service does not know it"}
        try:
            status = found.status()
        except Exception:
            # It raises if a failed job's log cannot be read, but keeps the state that it saw.
            status = found.status()
        reason = (found.error_message() or "") if status == "ERROR" else ""
        return {
            "state": _STATES.get(status) or f"unknown ({self.safe(status)})",
            "reason": self.safe(reason.partition("\n")[2] or reason),
            "hit_cap": any(words in reason for words in _RAN_TOO_LONG),
        }

    def cancel(self, job: str) -> None:
        """Stop a job, unless it has ended."""
        from qiskit_ibm_runtime import RuntimeInvalidStateError, RuntimeJobNotFound

        with suppress(RuntimeInvalidStateError, RuntimeJobNotFound):
            self._service.job(job).cancel()

    def shots(self, job: str, circuits: list[str], shots: int) -> list[str]:
        """Return each circuit's shots, with its bit 0 first."""
        results = self._service.job(job).result() or []
        if len(results) != len(circuits):
            raise RunError(f"it has {len(results)} results for {len(circuits)} circuits")
        found = []
        for content, result in zip(circuits, results, strict=True):
            circuit = blobs.circuit_from(base64.b64decode(content))
            rows = np.zeros((shots, circuit.num_clbits), dtype=bool)
            for register in circuit.cregs:
                bits = result.data[register.name].to_bool_array(order="little")
                if bits.shape != (shots, register.size):
                    raise RunError(
                        f"it has {bits.shape} bits, not {shots} shots of {register.size}"
                    )
                rows[:, [circuit.find_bit(bit).index for bit in register]] = bits
            found.append(base64.b64encode(blobs.shots_bytes(np.packbits(rows, axis=1))).decode())
        return found

    def accounts(self, job: str) -> list[float | None]:
        """Return when a job ran, and its QPU seconds."""
        metrics = self._service.job(job).metrics()
        ran, usage = (metrics.get("timestamps") or {}).get("running"), metrics.get("usage") or {}
        # `job.usage()` is 0 both for a job that cost nothing and until accounting ends.
        is_counted = usage.get("status", "pending") != "pending"
        seconds = usage.get("qpu_charge_time_seconds") if is_counted else None
        return [
            datetime.fromisoformat(ran).timestamp() if ran else None,
            None if seconds is None else max(0.0, float(seconds)),
        ]

    def calibration_at(self, job: str) -> str:
        """Return the snapshot for when a job ran."""
        found = self._service.job(job)
        properties = found.properties()
        return snapshot_text(found.backend(), properties) if properties else ""


def _checked_usage(usage: Data, seconds: float) -> str:
    """Refuse a job at the instance's limit. Its allocation is no limit, and only gets a remark."""
    used = usage.get("usage_consumed_seconds") or 0
    limit, allocation = usage.get("usage_limit_seconds"), usage.get("usage_allocation_seconds")
    left = 0 if usage.get("usage_limit_reached") else max(0, limit - used) if limit else None
    if left is not None and left < seconds:
        raise RunError(f"the instance's quota has {left:g} s left, and it needs {seconds:.0f} s")
    if allocation and used + seconds > allocation:
        return (
            f"The instance has used {used:g} s of its allocation of {allocation:g} s. IBM runs "
            "jobs beyond an allocation, but they may wait longer in its queue."
        )
    return ""


def _explained(error: BaseException) -> str:
    text = str(getattr(error, "message", error)) or type(error).__name__
    # The client blames the token for any failure to connect.
    is_vague = error.__cause__ and type(error).__name__ == "InvalidAccountError"
    return f"{text} The cause: {error.__cause__}" if is_vague else text


def _serve() -> None:
    collect_less_often()
    calls = lines_of(sys.stdin.buffer, exit_at_end=True)
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="ascii")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # With this the client neither reports installed packages nor walks the stack for each request.
    os.environ.setdefault("USAGE_DATA_OPT_OUT", "True")
    import qiskit_ibm_runtime  # noqa: F401 (Now, so that its seconds count against no call.)

    client = IbmClient()
    reply: Data = {}
    while True:
        print(json.dumps(reply), file=replies, flush=True)
        name, arguments = json.loads(calls.get())
        try:
            reply = {"result": getattr(client, name)(**arguments)}
        except InputError as error:
            reply = {"input_error": str(error)}
        except Exception as error:
            reply = {"error": client.safe(_explained(error)), "wait": seconds_to_wait(error)}


if __name__ == "__main__":
    _serve()
