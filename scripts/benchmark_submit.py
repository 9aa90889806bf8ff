"""How long IBM's client takes to submit the largest job that a campaign packs, to the stand-in.

Run it on a quiet machine with: scripts/benchmark submit
It takes three minutes, and exits with 1 if a submit takes over a third of its time limit.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from campaign_lab import Lab
from ibm_stand_in import LARGE_BACKENDS, StandIn
from qbrink.devices.ibm.service import TIMEOUT_SECONDS, IbmService

# Enough circuits to fill a job, and the options.
CASES = {
    "plain": (340, ""),
    "decoupled": (60, 'dynamical_decoupling = "XY4"'),
    "readout twirled": (20, 'twirling = "measure"'),
    "twirled": (20, 'twirling = "both"'),
    "twirled and decoupled": (20, 'twirling = "both"\ndynamical_decoupling = "XY4"'),
}


def slowest_submit(server, circuits, options):
    """Return the seconds and megabytes of a round's largest submit, and its number of jobs."""
    times, submit = [], IbmService.submit

    def timed(*arguments):
        start = time.perf_counter()
        name = submit(*arguments)
        times.append(time.perf_counter() - start)
        return name

    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(server, Path(folder))
        server.backends, server.holds_jobs = LARGE_BACKENDS, True
        study = f'[[study]]\nkind = "xeb"\nqubits = 20\ndepths = 28\ninstances = {circuits}\n'
        lab.write(study + options, backends='"ibm_fez"', budget="qpu_seconds = 10000")
        IbmService.submit = timed
        try:
            if problems := lab.tick():
                sys.exit(problems)
        finally:
            IbmService.submit = submit
    return max(times), max(len(json.dumps(job.request)) for job in server.jobs) / 1e6, len(times)


def main():
    """Print a line for each kind of error suppression."""
    server, shares = StandIn(), []
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(server.environment, HOME=home)
        for name, case in CASES.items():
            seconds, megabytes, jobs = slowest_submit(server, *case)
            shares.append(seconds / TIMEOUT_SECONDS)
            print(
                f"{name:22}{seconds:5.1f} s, {shares[-1]:4.0%} of the limit, {megabytes:3.0f} MB, "
                f"in a round of {jobs} jobs",
                flush=True,
            )
    server.close()
    sys.exit(max(shares) > 1 / 3)


if __name__ == "__main__":
    main()
