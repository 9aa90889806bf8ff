"""A server on 127.0.0.1 that answers IBM's own client, and runs the circuits it is sent on Aer.

It shares no code with qbrink. Its backends have the calibrations of the client's snapshots. It
enforces the limits that IBM documents: on the rate of submits, a job's size and time, the
instance's usage and a batch's life.
"""

import json
import math
import re
import threading
import time
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlparse

import jwt
import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0

from large_stand_in import shots_at_device_size

TOKEN = "stand-in-key-5f0c1d2e3a4b"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/0123:4567::"
OTHER_CRN = CRN.replace("4567", "89ab")
BACKENDS = {"ibm_manila": fake_provider.FakeManilaV2, "ibm_lima": fake_provider.FakeLimaV2}
LARGE_BACKENDS = {"ibm_fez": fake_provider.FakeFez, "ibm_miami": fake_provider.FakeMiami}
_PATIENCE_SECONDS, _MOST_AER_BITS = 120, 30
_MOST_EXECUTIONS, _MOST_JOB_SECONDS = 10_000_000, 10_800
_SUB_JOB_SECONDS, _SHOT_SECONDS = 2, 260e-6


@dataclass
class Job:
    id: str
    request: dict
    created: float
    state: dict = field(default_factory=lambda: {"status": "Queued"})
    ran: float | None = None
    seconds: float = 0
    results: str | None = None
    listed: bool = True

    @property
    def status(self):
        return self.state["status"]

    @property
    def program(self):
        return quantum_program_from_2_0(schema.ParamsModel(**self.request["params"]))[0]


class Stall:
    """A fault that holds a request, after its effect if `acts`, until it is released."""

    def __init__(self, acts):
        self.acts, self.reached, self.released = acts, threading.Event(), threading.Event()


@dataclass
class Refusal:
    """A fault that answers with an error, after the request's effect if `acts`."""

    status: int
    acts: bool = False
    text: str = "the stand-in refuses"
    retry_after: str | None = None


class StandIn:
    """`faults` has a queue for each route. Jobs run at once unless `holds_jobs` is set.

    A job costs `job_seconds`, or if that is None what IBM's formula gives for its sub-jobs.
    """

    def __init__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.stand_in, self._lock, self._stalls = self, threading.Lock(), []
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.access_token = jwt.encode({"iat": 1e9, "exp": 4e9}, 32 * "k")
        self.reset(time.time)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def reset(self, now):
        for stall in self._stalls:
            stall.released.set()
        self.now, self.jobs, self.batches, self.calls = now, [], {}, []
        self.backends, self.submits_per_minute, self.too_soon = dict(BACKENDS), 5, 0
        self.faults = defaultdict(deque)
        self.holds_jobs = self.accounting_lags = self.overcounts = self.ignores_tags = False
        self.is_noisy, self.page_size, self.job_seconds = True, 20, 3
        self.usage = {"usage_limit_seconds": 600, "usage_consumed_seconds": 0}
        # From each time on, a function that edits the calibration.
        self.recalibrations = []

    def close(self):
        self.reset(time.time)
        self._server.shutdown()
        self._server.server_close()

    @property
    def environment(self):
        variables = {"TOKEN": TOKEN, "URL": self.url, "INSTANCE": CRN}
        return {f"QISKIT_IBM_{name}": value for name, value in variables.items()}

    def stall(self, route, acts=False):
        self._stalls.append(stall := Stall(acts))
        self.faults[route].append(stall)
        return stall

    def finish(self, job, **state):
        job.state, job.ran = state or {"status": "Completed"}, self.now()
        job.seconds = self.job_seconds or _usage_of(job)
        if not self.job_seconds and job.seconds > (cap := job.request["cost"]):
            job.state = {"status": "Cancelled", "reason": "it ran too long", "reason_code": 1305}
            job.seconds = cap

    def expire_batches(self):
        """A batch has reached its time to live, so its queued jobs fail and it takes no more."""
        for batch in self.batches.values():
            batch["has_expired"] = True
        for job in self.jobs:
            if job.status == "Queued" and job.request.get("session_id"):
                job.state = {"status": "Failed", "reason": "Session has been closed."}

    def finish_all(self):
        for job in (job for job in self.jobs if job.status == "Queued"):
            self.finish(job)

    def answer(self, method, target, body, authorization):
        url = urlparse(target)
        route, names = next(
            (route, match.groups())
            for route, pattern in _ROUTES.items()
            if (match := re.fullmatch(pattern, f"{method} {url.path}"))
        )
        self.calls.append(route)
        if route != "token" and authorization != f"Bearer {self.access_token}":
            return 401, {"errors": [{"message": f"not accepted: {authorization}"}]}
        fault = self.faults[route].popleft() if self.faults[route] else None
        reply = 503, {}
        if not fault or fault.acts:
            with self._lock:
                reply = getattr(self, f"_{route}")(*names, query=parse_qs(url.query), body=body)
        if isinstance(fault, Stall):
            fault.reached.set()
            fault.released.wait(_PATIENCE_SECONDS)
        elif fault:
            headers = {"Retry-After": fault.retry_after} if fault.retry_after else {}
            reply = fault.status, {"errors": [{"message": fault.text}]}, headers
        return reply

    def _token(self, body, **_):
        if (key := parse_qs(body.decode())["apikey"][0]) != TOKEN:
            return 400, {"errorMessage": f"the key {key} was not found"}
        return 200, {"access_token": self.access_token, "refresh_token": "none"}

    def _search(self, **_):
        shared = {"service_plan_unique_id": "plan", "tags": [], "doc": {"extensions": {"a": 1}}}
        named = {"lab": CRN, "other": OTHER_CRN}
        return 200, {"items": [shared | {"name": k, "crn": crn} for k, crn in named.items()]}

    def _plan(self, **_):
        pricing = {"metadata": {"pricing": {"type": "free"}}}
        return 200, pricing | {"overview_ui": {"en": {"display_name": "Open"}}}

    def _backends(self, **_):
        return 200, {"devices": [{"name": name} for name in self.backends]}

    def _configuration(self, name, **_):
        return 200, _snapshot(name, "conf_filename") | {"backend_name": name}

    def _properties(self, name, query, **_):
        [before] = query.get("updated_before", [_stamp(self.now())])
        return 200, self._calibration(name, datetime.fromisoformat(before).timestamp())

    def _calibration(self, name, moment):
        properties = _snapshot(name, "props_filename")
        for since, edit in self.recalibrations:
            if since <= moment:
                edit(properties)
                properties["last_update_date"] = _stamp(since)
        return properties

    def _status(self, name, **_):
        return 200, {"state": True, "status": "active", "length_queue": 0}

    def _usage(self, **_):
        return 200, self.usage

    def _open_batch(self, body, **_):
        self.batches[name := f"batch{len(self.batches)}"] = json.loads(body)
        return 200, {"id": name}

    def _close_batch(self, name, body, **_):
        self.batches[name] |= json.loads(body)
        return 204, ""

    def _submit(self, body, **_):
        job = Job(f"job{len(self.jobs) + 1}", json.loads(body), self.now())
        recent = [each.created for each in self.jobs if each.created > job.created - 60]
        if len(recent) >= self.submits_per_minute:
            self.too_soon += 1
            wait = {"Retry-After": str(math.ceil(min(recent) + 60 - job.created))}
            return 429, {"errors": [{"message": "too many requests"}]}, wait
        if self.batches.get(job.request.get("session_id"), {}).get("has_expired"):
            return 409, {"errors": [{"message": "Session has been closed."}]}
        if _executions(job)[1] > _MOST_EXECUTIONS or job.request["cost"] > _MOST_JOB_SECONDS:
            return 400, {"errors": [{"message": "the job is too large"}]}
        self.jobs.append(job)
        # An allocation holds no job back, but a limit does.
        used, limit = (self.usage.get(f"usage_{key}_seconds") for key in ("consumed", "limit"))
        if not (self.holds_jobs or (limit and used >= limit)):
            self.finish(job)
        return 200, {"id": job.id, "backend": job.request["backend"]}

    def _list(self, query, **_):
        tags = set() if self.ignores_tags else set(query.get("tags", ()))
        found = [job for job in self.jobs if job.listed and tags <= set(job.request["tags"])]
        first, limit = (int(query.get(key, [0])[0]) for key in ("offset", "limit"))
        page = found[first : first + min(limit, self.page_size)]
        return 200, {"jobs": [*map(_described, page)], "count": len(found) + self.overcounts}

    def _find(self, name):
        return next((job for job in self.jobs if job.id == name), None)

    def _job(self, name, **_):
        return (200, _described(job)) if (job := self._find(name)) else (404, {})

    def _cancel(self, name, **_):
        if (job := self._find(name)).status in ("Completed", "Failed", "Cancelled"):
            return 409, {}
        job.state = {"status": "Cancelled"}
        return 204, ""

    def _metrics(self, name, **_):
        job = self._find(name)
        usage = {"status": "pending" if self.accounting_lags else "completed"}
        usage["qpu_charge_time_seconds"] = 0 if self.accounting_lags else job.seconds
        return 200, {"timestamps": {"running": job.ran and _stamp(job.ran)}, "usage": usage}

    def _results(self, name, **_):
        if (job := self._find(name)).status != "Completed":
            return 200, ""
        if job.results is None:
            backend, rng = job.request["backend"], np.random.default_rng(self.jobs.index(job))
            calibration = self._calibration(backend, job.ran) if self.is_noisy else None
            job.results = _run(job.program, backend, calibration, rng)
        return 200, job.results


_ROUTES = {
    "token": r"POST /identity/token",
    "search": r"POST /v3/resources/search",
    "plan": r"GET /plan",
    "backends": r"GET /backends",
    **{part: rf"GET /backends/(\w+)/{part}" for part in ("configuration", "properties", "status")},
    "usage": r"GET /instances/usage",
    "open_batch": r"POST /sessions",
    "close_batch": r"PATCH /sessions/(\w+)",
    "submit": r"POST /jobs",
    "list": r"GET /jobs",
    "job": r"GET /jobs/(\w+)",
    "cancel": r"POST /jobs/(\w+)/cancel",
    **{part: rf"GET /jobs/(\w+)/{part}" for part in ("metrics", "results")},
}


class _Handler(BaseHTTPRequestHandler):
    def _answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        who = self.headers.get("Authorization")
        status, reply, *headers = self.server.stand_in.answer(self.command, self.path, body, who)
        content = (reply if isinstance(reply, str) else json.dumps(reply)).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(content)))
            for name, value in headers[0].items() if headers else ():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_PATCH = _answer  # noqa: N815

    def log_message(self, *_):
        pass


def _stamp(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def _snapshot(name, file):
    backend = (BACKENDS | LARGE_BACKENDS)[name]
    return json.loads(Path(backend.dirname, getattr(backend, file)).read_text())


def _executions(job):
    """Return the circuits, each twirl counted, and their shots."""
    program = job.request["params"]["quantum_program"]
    circuits = sum(math.prod(item.get("shape", ())) for item in program["items"])
    return circuits, circuits * program["shots"]


def _usage_of(job):
    circuits, shots = _executions(job)
    at_a_time = _snapshot(job.request["backend"], "conf_filename")["max_experiments"]
    return math.ceil(circuits / at_a_time) * _SUB_JOB_SECONDS + shots * _SHOT_SECONDS


def _described(job):
    return {
        **{"id": job.id, "backend": job.request["backend"], "tags": job.request["tags"]},
        **{"program": {"id": job.request["program_id"]}, "created": _stamp(job.created)},
        "state": job.state,
    }


@cache
def _gate_noise(name):
    return NoiseModel.from_backend((BACKENDS | LARGE_BACKENDS)[name](), readout_error=False)


def _run(program, backend, calibration, rng):
    """Gates have the snapshot's noise, and readout has the calibration's."""
    is_large = any(item.circuit.num_clbits > _MOST_AER_BITS for item in program.items)
    noise = _gate_noise(backend) if calibration and not is_large else None
    simulator, items = AerSimulator(noise_model=noise, max_parallel_threads=1), []
    for item in program.items:
        results = {}
        if samplex := getattr(item, "samplex", None):
            samplex.finalize()
            results = dict(samplex.sample(item.samplex_arguments, item.shape[0], rng=rng))
            drawn = map(item.circuit.assign_parameters, results.pop("parameter_values"))
            bits = np.array([_shots(simulator, c, program.shots, calibration, rng) for c in drawn])
        else:
            bits = _shots(simulator, item.circuit, program.shots, calibration, rng)
        for register in item.circuit.cregs:
            results[register.name] = bits[..., [item.circuit.find_bit(b).index for b in register]]
        tensors = {name: CompressedTensorModel.from_numpy(v) for name, v in results.items()}
        items.append({"results": tensors, "metadata": {}})
    return schema.QuantumProgramResultModel(
        data=items,
        metadata={"chunk_timing": []},
        passthrough_data=program.passthrough_data,
        semantic_role=program._semantic_role,
    ).model_dump_json()


def _shots(simulator, circuit, shots, calibration, rng):
    """Return a row for each shot, with a column for each classical bit."""
    if calibration and circuit.num_clbits > _MOST_AER_BITS:
        bits = shots_at_device_size(circuit, calibration, shots, rng)
    else:
        seed = int(rng.integers(1 << 62))
        data = simulator.run(circuit, shots=shots, memory=True, seed_simulator=seed).result().data()
        numbers = np.array([int(each, 16) for each in data["memory"]])
        bits = (numbers[:, None] >> np.arange(circuit.num_clbits) & 1).astype(bool)
    for step in (step for step in circuit.data if calibration and step.name == "measure"):
        qubit, bit = (circuit.find_bit(each[0]).index for each in (step.qubits, step.clbits))
        listed = {each["name"]: each["value"] for each in calibration["qubits"][qubit]}
        chance = np.where(bits[:, bit], listed["prob_meas0_prep1"], listed["prob_meas1_prep0"])
        bits[:, bit] ^= rng.random(shots) < chance
    return bits
