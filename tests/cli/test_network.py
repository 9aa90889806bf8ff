import http.server
import os
import re
import shutil
import socket
import subprocess
import sys
import threading

import pytest

from clusters import on_oldest_ray, require_namespaces
from commands import SMALL_TASK, answer, processes_from, run, stored_units, wait_until
from qbrink.sweep.session import ray_session

pytestmark = pytest.mark.slow

PATCH = '[[processor]]\nlayout = "fake_manila-4"\nnoise_scale = 1\n'
# An address and a route that lead nowhere, so that Ray could prefer them to loopback.
ISOLATE = """
ip link set lo up && ip link add near type veth peer name far && ip link set far up &&
ip address add 192.0.2.2/24 dev near && ip link set near up && ip route add default via 192.0.2.1 &&
exec "$@"
"""
LOOPBACK = {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


def test_a_run_uses_no_address_but_loopback(tmp_path):
    unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    isolated = [*unshare, "sh", "-c", ISOLATE, "sh"]
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    traced = [
        *isolated,
        "strace",
        "-f",
        "-qq",
        "--seccomp-bpf",
        "-e",
        calls,
        "-o",
        tmp_path / "log",
    ]
    if not shutil.which("unshare") or subprocess.run([*traced, "true"]).returncode:
        pytest.skip("needs strace, ip and the right to make a network namespace")
    (tmp_path / "task.toml").write_text(SMALL_TASK + PATCH)
    assert answer("run", "task.toml", folder=tmp_path, before=traced)["complete"]
    trace = (tmp_path / "log").read_text(errors="replace")
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', trace))
    assert addresses
    assert addresses <= LOOPBACK


def test_the_oldest_ray_is_not_started_as_it_would_listen_on_every_address(tmp_path):
    require_namespaces()
    (tmp_path / "task.toml").write_text(SMALL_TASK)
    where = {"folder": tmp_path, "before": ["unshare", "--net"], "environment": on_oldest_ray()}
    done = run("run", "task.toml", **where)
    assert (done.returncode, "off the network, and Ray 2.52" in done.stderr) == (1, True)


def test_a_run_joins_a_cluster_and_leaves_it_running(tmp_path):
    (tmp_path / "task.toml").write_text(SMALL_TASK)
    with ray_session(None, 2):
        import ray

        command = "run", "task.toml", "--address", ray.get_runtime_context().gcs_address
        stranger = run(*command, folder=tmp_path, environment={"RAY_AUTH_TOKEN": "0" * 64})
        assert stranger.returncode == 2
        assert "RAY_AUTH_TOKEN" in stranger.stderr
        assert "Traceback" not in stranger.stderr
        assert answer(*command, folder=tmp_path)["complete"]
        assert ray.get(ray.remote(lambda: 7).remote()) == 7
    assert len(stored_units(tmp_path / "results/task")) > 3


def test_an_address_that_nothing_answers_at_is_refused(tmp_path):
    (tmp_path / "task.toml").write_text(SMALL_TASK)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        done = run("run", "task.toml", "--address", address, folder=tmp_path)
    assert (done.returncode, f"no Ray cluster answers at {address}" in done.stderr) == (2, True)
    assert not (tmp_path / "results").exists()


def test_a_port_that_is_not_the_heads_is_refused(tmp_path):
    (tmp_path / "task.toml").write_text(SMALL_TASK)
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        done = run("run", "task.toml", "--address", address, folder=tmp_path)
    assert (done.returncode, "is no Ray head" in done.stderr) == (2, True)


def test_one_program_runs_two_tasks_and_gets_its_environment_back(tmp_path):
    (tmp_path / "task.toml").write_text(SMALL_TASK)
    program = """
import os, qbrink
def own():
    return {k: v for k, v in os.environ.items() if k == "HOME" or k.startswith("RAY_AUTH")}
before = own()
first, second = (qbrink.run_task("task.toml", out) for out in "ab")
assert first.complete and first.summary == second.summary
assert own() == before, own()
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=240)
    wait_until(lambda: not processes_from(tmp_path))
