"""A driver for the tests of clusters. Its units say which node ran them, or misbehave."""

import ctypes
import json
import os
import sys
import time
from pathlib import Path

from qbrink.sweep.resources import Resources
from qbrink.sweep.runner import run_sweep
from qbrink.sweep.store import open_store
from qbrink.sweep.unit import FollowUps, Method, Unit


def act(parameters, _):
    if marks := parameters.get("marks"):
        Path(marks, f"{parameters['name']}-{time.time_ns()}").touch()
    if parameters.get("holds_the_lock"):
        ctypes.PyDLL(None).sleep(600)
    time.sleep(parameters.get("sleep", 0))
    return {"node": os.environ.get("TEST_NODE")}


if __name__ == "__main__":
    address, folder, time_limit, listed = json.loads(sys.argv[1])
    units = [
        Unit(
            Method("act", 1, act),
            each,
            each["name"],
            memory_bytes=each.get("memory", 1),
            seconds=each.get("seconds", 1),
        )
        for each in listed
    ]
    with open_store(Path(folder), create=True) as store:
        store.begin_run("", {}, {})
        resources = Resources(address, None, time_limit, show_progress=True)
        run_sweep(store, lambda: units, lambda: FollowUps([]), resources)
        nodes = {unit.label: (store.result(unit) or {}).get("node") for unit in units}
        print(json.dumps([nodes, dict(store.failures())]))
