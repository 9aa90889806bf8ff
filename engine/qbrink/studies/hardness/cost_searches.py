"""The search for one circuit's cost as units: rounds of restarts, and the best trees among them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qbrink.hardness.contraction import cost_file
from qbrink.hardness.contraction.matching import for_each_memory, matched
from qbrink.hardness.contraction.memories import MEMORIES
from qbrink.hardness.contraction.request import SimulationRequest
from qbrink.hardness.contraction.searching import Effort, continued, options_for, searched
from qbrink.studies.shared import instances
from qbrink.support.json_data import Data
from qbrink.sweep.unit import Attachment, FollowUps, Method, Unit
from qbrink.workflow.study import Results

Trees = Mapping[str, Data]
"""The saved trees for one memory. That for "xeb" may post-select, and that for "fidelity" not."""
Rounds = Sequence[Sequence[Trees]]
"""For one memory, the finished restarts of each round that has any."""

_SEARCH_BYTES = 1 << 30


def log10_cost(tree: Data) -> float:
    """Return log10 of a saved tree's multiply-adds."""
    return float(tree["log10_multiply_adds"] or 0)


def cheapest(restarts: Sequence[Trees]) -> Trees:
    """Return the best tree for each purpose. Samples that match a fidelity match that XEB too."""
    for_fidelity = min((trees["fidelity"] for trees in restarts), key=log10_cost)
    for_xeb = min([for_fidelity, *(trees["xeb"] for trees in restarts)], key=log10_cost)
    return {"xeb": for_xeb, "fidelity": for_fidelity}


def _search(parameters: Mapping[str, Any], seed: int) -> Data:
    job = SimulationRequest(**parameters["job"])
    effort = Effort(parameters["seconds"], seed, search=parameters["search"])
    if "start" in parameters:
        found = continued(cost_file.from_data(parameters["start"]), job, effort)
    else:
        found = searched(job, options_for(instances.circuit_of(parameters), job), effort)
    return cost_file.to_data(found, with_arrays=False)


def _compare(parameters: Mapping[str, Any], seed: int) -> Data:
    job, effort = SimulationRequest(**parameters["job"]), Effort(parameters["seconds"], seed)
    every_memory, candidates = parameters["every_memory"], parameters["candidates"]
    if "start" in parameters:
        limits = [memory.bytes for memory in MEMORIES] if every_memory else [job.memory]
        starts, share = zip(parameters["start"], limits, strict=True), effort.share(1 / len(limits))
        return {"memories": [_improved(trees, limit, share) for trees, limit in starts]}
    circuit = instances.circuit_of(parameters)
    if every_memory:
        found = for_each_memory(circuit, job, effort, candidates)
    else:
        found = [matched(circuit, job, effort, candidates)]
    saved = [[cost_file.to_data(plan, with_arrays=False) for plan in pair] for pair in found]
    return {"memories": [{"xeb": best, "fidelity": sampled} for best, sampled in saved]}


def _improved(trees: Trees, memory: int | None, effort: Effort) -> Trees:
    def from_tree(tree: Data, share: float) -> Data:
        plan = cost_file.from_data(tree)
        found = continued(plan, replace(plan.request, memory=memory), effort.share(share))
        return cost_file.to_data(found, with_arrays=False)

    if trees["xeb"] == trees["fidelity"]:
        return dict.fromkeys(trees, from_tree(trees["xeb"], 1))
    return {purpose: from_tree(tree, 1 / 2) for purpose, tree in trees.items()}


_RESTART = Method("contraction-search", 1, _search)
_COMPARING_RESTART = Method("contraction-comparison", 1, _compare)


@dataclass(frozen=True, kw_only=True)
class CostSearch:
    """Rounds of restarts. Those of a later round all start from the best trees so far.

    Attributes:
        source: The circuit, as `instances.circuit_of` takes it.
        job: The data of a `SimulationRequest` without post-selection.
        seconds: For each restart, which finds the trees for all memories.
        candidates: If the job's fidelity is an XEB to match, the numbers of candidates to try.
        every_memory: Whether each of `MEMORIES` takes the place of the job's.
    """

    label: str
    source: Data
    job: Data
    seconds: float
    restarts: int
    rounds: int
    seed: int
    search: str = "anneal"
    candidates: Sequence[int] = ()
    every_memory: bool = False

    @property
    def _compares(self) -> bool:
        return bool(self.candidates) or self.every_memory

    def first_round(self) -> list[Unit]:
        """Return the restarts that are independent of each other."""
        return self._round(0, self.source)

    def _round(self, number: int, source: Data) -> list[Unit]:
        own = {"job": self.job, "search": self.search, "seconds": self.seconds, "round": number}
        if self._compares:
            own |= {"candidates": [*self.candidates], "every_memory": self.every_memory}
        attached = Attachment(source)
        return [
            Unit(
                _COMPARING_RESTART if self._compares else _RESTART,
                own | {"restart": restart},
                label=f"{self.label}, restart {number + 1}.{restart + 1}",
                task_seed=self.seed,
                memory_bytes=_SEARCH_BYTES,
                threads=1,
                seconds=self.seconds + 1,
                attachment=attached,
            )
            for restart in range(self.restarts)
        ]

    def _replay(self, results: Results) -> tuple[list[Rounds], FollowUps]:
        found: list[list[list[Trees]]] = [
            [] for _ in range(len(MEMORIES) if self.every_memory else 1)
        ]
        for number in range(self.rounds):
            units = self._round(number, self._start(found)) if number else self.first_round()
            done = [self._by_memory(result) for result in map(results, units) if result]
            for rounds, restarts in zip(found, zip(*done, strict=True), strict=bool(done)):
                rounds.append([*restarts])
            if len(done) < len(units):
                later = (self.rounds - number - 1) * len(units)
                return [*filter(None, found)], FollowUps(units, later, later * self.seconds)
        return [*found], FollowUps([])

    def _by_memory(self, result: Data) -> Sequence[Trees]:
        return result["memories"] if self._compares else [{"xeb": result, "fidelity": result}]

    def _start(self, found: Sequence[Rounds]) -> Data:
        best = [*best_by_memory(found)]
        return {"start": best if self._compares else best[0]["fidelity"]}

    def finished(self, results: Results) -> list[Rounds]:
        """Return the restarts for each memory, from the smallest up, or nothing if none is done."""
        return self._replay(results)[0]

    def next_round(self, results: Results) -> FollowUps:
        """Return the round that is unfinished."""
        return self._replay(results)[1]


def best_by_memory(found: Sequence[Rounds]) -> Iterator[Trees]:
    """Yield the best trees for ascending memories. One for less memory stands in if cheaper."""
    smaller: list[Trees] = []
    for rounds in found:
        smaller = [cheapest([*(trees for restarts in rounds for trees in restarts), *smaller])]
        yield smaller[0]
