"""A campaign in a test's folder, with the stand-in for IBM and a clock that the test moves."""

import time

import qbrink
from qbrink.campaigns import ticks
from qbrink.campaigns.commands import Driver
from qbrink.campaigns.file import read_campaign

MINUTE, HOUR, DAY = 60, 3600, 86_400
SMALL_STUDY = """
[[study]]
kind = "xeb"
qubits = 2
depths = 2
instances = 2
shots = 100
"""


class TestClock:
    __test__ = False

    def __init__(self, now):
        self.time = now

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds


class Lab:
    def __init__(self, server, folder):
        self.server, self.folder, self.clock = server, folder, TestClock(time.time())
        self.file, self.out = folder / "lab.toml", folder / "results" / "lab"
        server.reset(self.clock.now)
        self.write()

    def write(
        self,
        studies=SMALL_STUDY,
        backends='"ibm_manila"',
        schedule='every = "1d"',
        budget="qpu_seconds = 100",
        ibm="",
    ):
        tables = f"[schedule]\n{schedule}\n[budget]\n{budget}\n[ibm]\n{ibm}\n{studies}"
        self.file.write_text(f'kind = "campaign"\nbackends = [{backends}]\n{tables}')

    def tick(self, after=0, **options):
        """Tick with no analysis, and return the problems as one text."""
        self.clock.sleep(after)
        _, problems = ticks.tick(read_campaign(self.file), self.out, self.clock, **options)
        return "\n".join(problems)

    def driver(self):
        return Driver(self.file, clock=self.clock)

    @property
    def summary(self):
        return qbrink.campaign_status(self.file).summary

    @property
    def spending(self):
        budget = self.summary["budget"]
        return budget["spent_qpu_seconds"], budget["reserved_qpu_seconds"]

    @property
    def saved(self):
        return [job.job_id for job in qbrink.stored_jobs(self.out)]

    @property
    def statuses(self):
        return [job.status for job in self.server.jobs]

    @property
    def events(self):
        return "\n".join(event["text"] for event in self.summary["events"])
