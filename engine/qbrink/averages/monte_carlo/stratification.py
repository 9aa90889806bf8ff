"""Which stratum each of the sampler's walkers is in.

A walker's stratum is the mean size of its light cone over the next few layers. That tells a
scrambled state from one with a hole, and a compact string from a scattered one. A walker that
leaves a watched region nearly empty, and fills the rest, is set apart in a stratum of that region.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbrink.averages.bottlenecks import Mask, Region
from qbrink.averages.monte_carlo.sampling_plan import SamplingPlan
from qbrink.kernels.monte_carlo.strata import Strata, count_occupied, reserve_of
from qbrink.kernels.monte_carlo.walkers import site_masks
from qbrink.support.arrays import Bytes, Floats

# Up to these multiples of a lone site's stratum, a walker is a short string, and draws sparsely.
_STRING_STRATA, _SPARSE_STRATA = 4, 2
# A region's strata count the occupied sites in it, from 0, and large regions have more of them.
_REGION_STRATA, _SITES_PER_REGION_STRATUM = 6, 12
_LEAST_DRAWN = 4


@dataclass(frozen=True)
class StratifiedWalkers:
    """Each walker's stratum, its stratum by light cone alone, and whether to draw it sparsely."""

    strata: Strata
    by_cone: Strata
    sparse: Mask


class Stratifier:
    """Follows one population along a route.

    Attributes:
        strata: How many strata there are.
        highest_string: The last stratum that holds short strings.
    """

    def __init__(self, route: SamplingPlan) -> None:
        self.strata = route.sites + _REGION_STRATA * len(route.regions)
        self.highest_string = int(min(_STRING_STRATA * route.lone_stratum, route.sites / 2))
        self._highest_sparse = int(min(_SPARSE_STRATA * route.lone_stratum, route.sites / 3))
        self._route = route
        self._drawn: set[int] = set()
        self._drew_none = np.zeros(1, dtype=bool)

    def sort(
        self, number: int, packed: Bytes, parents: NDArray[np.int32], reach: Strata
    ) -> StratifiedWalkers:
        """Sort the walkers after a step. Call this for each step in turn."""
        route, step = self._route, self._route.steps[number]
        layers = np.uint16(len(step.cone_ends))
        strata = (reach + (layers - 1)) // layers
        sparse = strata <= self._highest_sparse
        self._drawn |= step.sites
        if number < route.opening_steps - 1:
            # Two empty steps in a row are the start of a hole.
            drew_none = count_occupied(packed, self._masks(step.sites)) == 0
            sparse |= drew_none & self._drew_none[parents]
            self._drew_none = drew_none
        if not route.regions or number == len(route.steps) - 1:
            return StratifiedWalkers(strata, strata, sparse)
        return self._set_apart(packed, route.steps[number + 1].sites, strata, sparse)

    def _set_apart(
        self, packed: Bytes, coming: Region, by_cone: Strata, sparse: Mask
    ) -> StratifiedWalkers:
        strata = by_cone.copy()
        sites = self._route.sites
        occupied = count_occupied(packed, self._masks(frozenset(range(sites))))
        # A larger region comes later, and so takes its walkers from any region within it.
        for index, region in enumerate(self._route.regions):
            inside, outside = len(self._drawn & region), len(self._drawn - region)
            if inside >= _LEAST_DRAWN and outside:
                most = min(inside, sites - len(region)) // _SITES_PER_REGION_STRATUM
                within = count_occupied(packed, self._masks(region))
                nearly_empty = within <= min(most, _REGION_STRATA - 1)
                apart = np.flatnonzero(nearly_empty & (occupied - within >= max(2, outside // 4)))
                strata[apart] = sites + index * _REGION_STRATA + within[apart]
                sparse[apart] |= coming <= region
        return StratifiedWalkers(strata, by_cone, sparse)

    def _masks(self, region: Region) -> Bytes:
        return site_masks(region, self._route.sites, self._route.states)

    def reserve(self, masses: Floats) -> Floats:
        """Return how to share walkers among strata when nothing is known of their worth.

        Most go to short strings, to scrambled states and to quite empty regions.
        """
        return np.asarray(reserve_of(masses, self._route.sites, _REGION_STRATA))
