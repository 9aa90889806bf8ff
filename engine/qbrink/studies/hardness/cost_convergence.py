"""How far the restarts of a search for a cost agree, and whether that cost is still falling."""

from collections.abc import Iterator
from dataclasses import dataclass

from qbrink.hardness.contraction import cost_file
from qbrink.hardness.contraction.cost import convergence_warnings
from qbrink.networks.population import Progress
from qbrink.studies.hardness.cost_searches import Rounds, log10_cost
from qbrink.support.wording import scientific

_MOST_DECADES = 300


@dataclass(frozen=True)
class Convergence:
    """Ratios of costs, each of which is None if the search was too short to give it.

    Attributes:
        restart_spread: The dearest over the cheapest restart of the first round. Later rounds share
            their start, so their agreement would prove nothing.
        halves_spread: Between the two independent halves of that cheapest restart.
        late_fall: In about the last quarter of the last round's cheapest restart.
        last_round_fall: From the best tree before the last round to the best after it.
    """

    restart_spread: float | None
    halves_spread: float | None
    late_fall: float | None
    last_round_fall: float | None

    def doubts(self) -> Iterator[str]:
        """Yield each sign that a longer search would lower the cost by much."""
        spreads = {
            "independent restarts differ": self.restart_spread,
            "the two halves of the best restart differ": self.halves_spread,
        }
        falls = {
            "in the last quarter of a restart": self.late_fall,
            "in the last round": self.last_round_fall,
        }
        # The limits are those of `qbrink cost`.
        for what, ratio in spreads.items():
            if ratio and any(convergence_warnings(Progress(spread=ratio))):
                yield f"{what} by a factor of {scientific(ratio)}"
        for when, ratio in falls.items():
            if ratio and any(convergence_warnings(Progress(late_fall=ratio))):
                yield f"the cost was still falling, by a factor of {scientific(ratio)} {when}"


def convergence_of(rounds: Rounds, purpose: str = "xeb") -> Convergence:
    """Return how the search for the trees of one memory and purpose went."""
    ranked = [sorted((trees[purpose] for trees in each), key=log10_cost) for each in rounds]
    first, last = ranked[0], ranked[-1]
    before = min((log10_cost(each[0]) for each in ranked[:-1]), default=None)
    return Convergence(
        restart_spread=_ratio(log10_cost(first[-1]) - log10_cost(first[0])) if first[1:] else None,
        halves_spread=cost_file.from_data(first[0]).progress.spread,
        late_fall=cost_file.from_data(last[0]).progress.late_fall,
        last_round_fall=None if before is None else _ratio(before - log10_cost(last[0])),
    )


def _ratio(decades: float) -> float:
    return float(10 ** min(max(decades, 0), _MOST_DECADES))
