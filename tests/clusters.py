"""A Ray cluster of separate `ray start` processes, in a network namespace with no route out."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from commands import wait_until

NODE = Path(__file__).parents[1] / "cluster" / "node.sh"
ADDRESS = "127.0.0.1:6379"
GIB = 1 << 30


def on_oldest_ray():
    """Return the environment in which the oldest Ray that qbrink allows is the one installed."""
    found = sorted(Path(sys.prefix).glob("ray-*/ray/__init__.py"))
    if not found:
        pytest.skip("needs the oldest Ray, which `scripts/test --all` installs")
    return {"PYTHONPATH": str(found[0].parents[1]), "RAY_AUTH_MODE": "token"}


def require_namespaces():
    trial = ["unshare", "--net", "--mount", "ip", "link", "set", "lo", "up"]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("needs ip, and the right to make network and mount namespaces")


class Cluster:
    """Its workers see an empty disk in place of the folder `hidden`."""

    def __init__(self, hidden, **environment):
        require_namespaces()
        # Short, for the paths of Ray's sockets.
        self.home, self._hidden = Path(tempfile.mkdtemp(dir="/tmp")), hidden
        script = "ip link set lo up && echo && exec cat"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._holder = subprocess.Popen(["unshare", "--net", "sh", "-c", script], **pipes)
        self._holder.stdout.readline()
        self.inside = ["nsenter", f"--net=/proc/{self._holder.pid}/ns/net"]
        self.environment = {
            "RAY_AUTH_TOKEN_PATH": str(self.home / "token"),
            "QBRINK_BIN": str(Path(sys.executable).parent),
            "XDG_CACHE_HOME": str(self.home),
            # Ray's own would take half a minute to call a node dead.
            "RAY_health_check_period_ms": "500",
            "RAY_health_check_initial_delay_ms": "500",
            "QBRINK_NODE_WAIT_SECONDS": "1",
        } | environment
        self.nodes, self._started = [], 0
        head = [NODE, "head", "--num-cpus", "0", "--temp-dir", self.home]
        self.head = self._start(head, {})

    def add_worker(self, memory=4 * GIB, **environment):
        hide = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"']
        command = [NODE, "worker", ADDRESS, "--num-cpus", "1", "--memory", str(memory)]
        name = f"node{self._started}"
        return self._start([*hide, self._hidden, *command], environment | {"TEST_NODE": name})

    def _start(self, command, environment):
        self._started += 1
        log = self.home / f"{self._started}.log"
        ports = ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
        quiet = "--include-log-monitor=false"
        with log.open("w") as file:
            node = psutil.Popen(
                [*self.inside, *command, *ports, quiet],
                env=os.environ | self.environment | environment | {"PYTHONUNBUFFERED": "1"},
                **{"cwd": self.home, "stdout": file, "stderr": file, "start_new_session": True},
            )
        wait_until(lambda: "Ray runtime started" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()
        self.nodes.append(node)
        node.label = environment.get("TEST_NODE")
        return node

    def kill(self, node):
        """End a node as a power cut would."""
        self.nodes.remove(node)
        for process in [node, *node.children(recursive=True)]:
            with suppress(psutil.Error):
                process.kill()
        node.wait()

    def close(self):
        for node in self.nodes[::-1]:
            self.kill(node)
        self._holder.communicate()
        shutil.rmtree(self.home, ignore_errors=True)


@contextmanager
def probing(cluster, folder, units, time_limit=None, node_wait=1):
    """Yield a function that waits for the driver, and returns its nodes, failures and stderr."""
    arguments = json.dumps([ADDRESS, str(folder), time_limit, units])
    command = [
        *cluster.inside,
        sys.executable,
        "-P",
        Path(__file__).parent / "sweep" / "probe.py",
        arguments,
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}

    def outcome():
        out, err = driver.communicate(timeout=200)
        assert driver.returncode == 0, err
        return *json.loads(out.splitlines()[-1]), err

    environment = cluster.environment | {"QBRINK_NODE_WAIT_SECONDS": str(node_wait)}
    with subprocess.Popen(command, env=os.environ | environment, **pipes) as driver:
        try:
            yield outcome
        finally:
            driver.kill()
