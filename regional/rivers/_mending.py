"""Floods brought to some fixed values, and mended where they fall or cannot be supplied.

That is decided at confluences and fixed nodes alone. The nodes between follow, so it does not matter how a
river is cut into reaches.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from regional._errors import warn
from regional._runtime import threaded_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import NO_INDEX, OUTLET, add_downstream, labels_at, next_kept, raise_downstream
from regional.methods import GF_EXPONENT
from regional.rivers._network import TOLERANCE, RiverNetwork, way_along
from regional.rivers._rising import capped, eased, floored, least_change, limited, supplied

_LEAST_EXPONENT = 0.1
"""Along a river, floods rise at least as this power of the area."""
_SMOOTHING = 0.5
"""The length in ln area over which a mending spreads."""
_END_SPAN = 0.25
"""The river that a source or a mouth stands for, in ln area."""
_WETTEST_KM2 = 1.0
"""Land brings at most the specific discharge that a catchment of this size has there."""
_MOST_SURPLUS = 0.1
"""In logarithms, how far a river may be lifted beyond what its inflows demand, for the sake of smoothness."""
_MOST_FAR_RISE = 0.15
"""The same for a stream that helps to supply a fixed value from outside its fading."""


@dataclass(frozen=True, eq=False)
class NodeFloods:
    """What is known at the nodes. Arrays of floods have MHQ and then the quantiles in rising order.

    `regional` holds the estimates of ordinary places. `gauged` and `adopted` are NaN where there is no value.
    The spreads are half the widths of the intervals, in logarithms. `recorded` marks the floods that a
    record fixes. In `retention` floods may fall, and a `diversion` may bring water in. A gauge or a site
    stands at each node that `is_place`.
    """

    regional: FloatArray
    spread: FloatArray
    gauged: FloatArray
    gauged_spread: FloatArray
    recorded: BoolArray
    adopted: FloatArray
    retention: BoolArray
    diversion: BoolArray
    is_place: BoolArray
    confidence: float = 0.8
    design_column: int = -1


def mend(
    network: RiverNetwork,
    evidence: NodeFloods,
    start: FloatArray,
    given: FloatArray,
    weights: Any,
    *,
    again: bool = False,
    aim: FloatArray | None = None,
) -> tuple[FloatArray, IntArray]:
    """Bring the log floods `start` to the `given` ones, which are NaN at the nodes that are not fixed.

    `weights` say how far each change carries, unless the `aim` of every node is given. If they are mended
    `again`, all that they do now stays allowed. Gives the log floods, and the fixed nodes that the river
    above cannot supply.
    """
    fixed = ~np.isnan(given[:, 0])
    aim = start + weights @ np.nan_to_num(given - start) if aim is None else aim
    target = np.where(fixed[:, None], given, aim)
    frame = _Frame(network, evidence, fixed, target, weights)
    columns = threaded_map(lambda column: frame.mend(start[:, column], column, again), range(start.shape[1]))
    floods, unsupplied, settled = zip(*columns, strict=True)
    if not all(settled):
        warn(
            "the balance along the rivers did not settle",
            "The floods keep their rules, but some may have moved further than they had to.",
        )
    mended = np.column_stack(floods)
    # The larger of two floods that rise downstream does so too.
    mended[:, 1:] = np.maximum.accumulate(mended[:, 1:], axis=1)
    return mended, frame.nodes[np.any(unsupplied, axis=0)]


class _Frame:
    """The `nodes` that do not depend on the cutting, linked as `river`. `end` has the next of them for all.

    They are the fixed ones, those above a confluence or at an outlet, and those at the edge of retention.
    """

    def __init__(
        self, network: RiverNetwork, evidence: NodeFloods, fixed: BoolArray, target: FloatArray, weights: Any
    ) -> None:
        self.whole, self.evidence, self.target, down = network, evidence, target, network.downstream
        kind = evidence.retention + 2 * evidence.diversion
        self.kept = (
            fixed | (labels_at(np.diff(network.inflows[0]), down) != 1) | (labels_at(kind, down) != kind)
        )
        self.nodes, row = np.flatnonzero(self.kept), np.cumsum(self.kept) - 1
        below = labels_at(row, next_kept(self.kept, down, network.order))
        self.river = RiverNetwork(below[self.nodes], network.area_km2[self.nodes])
        self.end, self.fixed = np.where(self.kept, row, below), fixed[self.nodes]
        self.links = self.river.downstream, self.river.order

        next_fixed, judged = next_kept(fixed, down, network.order), [0, evidence.design_column]
        lowest = (target - evidence.spread)[:, judged]
        self.far_above = (next_fixed != NO_INDEX) & (lowest > target[next_fixed][:, judged]).any(axis=1)
        """The nodes whose whole interval lies above the next fixed value. To cap them would be a guess."""
        self.supplies = np.where(self.fixed, NO_INDEX, labels_at(row, next_fixed[self.nodes]))
        """The fixed node that each other one flows to."""
        self.is_near = self.supplies != NO_INDEX
        if len(rows := self.nodes[self.is_near]):
            self.is_near[self.supplies != NO_INDEX] = weights[rows, next_fixed[rows]] > 0

    def mend(self, start: FloatArray, column: int, again: bool) -> tuple[FloatArray, BoolArray, bool]:
        """One log flood at all nodes, the fixed nodes that lack supply, and whether the search settled."""
        river, old, aim = self.river, start[self.nodes], self.target[self.nodes, column]
        wettest = np.exp(np.maximum(old, aim)) / self._size_for_land
        wettest[self.evidence.diversion[self.nodes]] = np.inf
        least = self._least_rise
        if again:
            least = np.minimum(least, old[river.downstream] - old)
            wettest[self._exceeds_supply(old, np.exp(old), wettest, np.ones(len(river), bool))] = np.inf
        least = eased(least, aim, self.fixed, river.span, *self.links)
        floods, settled = self._rising(aim, least, self.evidence.spread[self.nodes, column])

        # The river above a fixed node may rise as much as that did, to supply it.
        cause = (floods - old)[self.supplies]
        raised = old + np.where(self.is_near, cause, np.minimum(cause, _MOST_FAR_RISE))
        raised = np.where(self.supplies == NO_INDEX, floods, np.maximum(floods, raised))
        highest = np.exp(capped(raised, least, self.fixed, *self.links))
        unsupplied = self.fixed & self._exceeds_supply(floods, highest, wettest, self.fixed)
        wettest[unsupplied | (self.is_near & unsupplied[self.supplies])] = np.inf
        highest = self._limited(highest, wettest, self.fixed)[0]
        within, supply = self._limited(np.exp(floods), wettest, self.fixed)
        floods = floods + np.log(supplied(within, highest, supply, *self.links) / np.exp(floods))

        least = np.minimum(least, floods[river.downstream] - floods)
        filled = self._filled(floods, self.target[:, column], least, wettest)
        if again:
            # Where nothing has changed at either end, the nodes between stay too.
            still = np.isclose(floods, old, rtol=0, atol=TOLERANCE)
            still &= np.bincount(river.downstream + 1, ~still, len(river) + 1)[1:] == 0
            filled = np.where(still[self.end] & (self.target[:, column] == start), start, filled)
        return filled, unsupplied, settled

    @cached_property
    def _least_rise(self) -> FloatArray:
        """A river rises with its area and is as high as its tributaries, unless it has cause to fall.

        That is retention, or a fixed value far below the ungauged river above it.
        """
        river, (down, order) = self.river, self.links
        is_gauged = self.fixed.astype(float)
        raise_downstream(is_gauged, down, order)
        falls = (self.far_above[self.nodes] & (is_gauged == 0)).astype(float)
        raise_downstream(falls, np.where(is_gauged[down] == 0, down, OUTLET), order)
        free = (falls > 0) | self.evidence.retention[self.nodes][down]
        return np.where(free, -np.inf, np.where(river.is_main, _LEAST_EXPONENT * river.span, 0.0))

    def _rising(self, aim: FloatArray, least: FloatArray, spread: FloatArray) -> tuple[FloatArray, bool]:
        """Change the floods little, where they are uncertain, and evenly along ln area."""
        river, fixed, (down, order) = self.river, self.fixed, self.links
        room = np.where(down == OUTLET, np.inf, aim[down] - aim - least)
        if (room >= 0).all():
            return aim, True
        variance, continues = np.maximum(spread, 1e-3) ** 2, river.is_main & (least > -np.inf)
        give = np.where(fixed, 0, variance / self._length)
        stiffness = np.where(continues, _SMOOTHING**2 / (river.span * variance), 0)
        rows, links = self._by_size
        change = np.empty(len(rows))
        change[rows], settled = least_change(room[rows], give[rows], stiffness[rows], links)
        # A river rises only for what flows into it, never to meet a tributary further down.
        forced = floored(aim, least, fixed, down, order) - aim
        most = forced.copy()
        raise_downstream(most, np.where(fixed[down], OUTLET, down), order)
        floods = aim + np.minimum(change, np.minimum(most, forced + _MOST_SURPLUS))
        return floored(capped(floods, least, fixed, down, order), least, fixed, down, order), settled

    def _limited(
        self, flows: FloatArray, wettest: FloatArray, held: BoolArray
    ) -> tuple[FloatArray, FloatArray]:
        from_land = wettest * np.maximum(self.river.strip_km2, 1e-300)
        return limited(
            flows, np.where(self.river.main_inflow == NO_INDEX, np.inf, from_land), held, *self.links
        )

    def _exceeds_supply(
        self, floods: FloatArray, flows: FloatArray, wettest: FloatArray, held: BoolArray
    ) -> BoolArray:
        return np.exp(floods) > self._limited(flows, wettest, held)[1] * (1 + TOLERANCE)

    def _filled(
        self, floods: FloatArray, target: FloatArray, least: FloatArray, wettest: FloatArray
    ) -> FloatArray:
        """The nodes between those of the frame keep their own estimates, changed as the two ends were."""
        whole, river, end = self.whole, self.river, self.end
        top, change = river.main_inflow[end], floods - target[self.nodes]
        has_top = top != NO_INDEX
        way = np.where(has_top, way_along(whole.area_km2, river.area_km2[top], river.area_km2[end]), 1)
        filled = target + change[end] + (1 - way) * (change[top] - change[end])

        land_km2 = river.strip_km2[end] - (river.area_km2[end] - whole.area_km2)
        inflow = np.bincount(river.downstream + 1, np.exp(floods), len(river) + 1)[1:]
        supply = inflow[end] + wettest[end] * np.maximum(land_km2, 1e-300)
        filled = np.where(has_top, np.minimum(filled, np.log(supply)), filled)
        tributaries = np.full(len(river) + 1, -np.inf)
        np.maximum.at(tributaries, river.downstream, np.where(river.is_main, -np.inf, floods + least))

        slope = np.where(has_top, least[top] / river.span[top], _LEAST_EXPONENT)
        slope[~has_top & self.evidence.retention] = -np.inf
        own_slope = np.where(~has_top & self.far_above, -np.inf, slope)
        filled = np.minimum(filled, floods[end] - own_slope * np.maximum(self._above_end, 1e-300))
        filled = np.where(self.kept, floods[end], np.maximum(filled, tributaries[end]))
        filled = np.maximum(self._in_order(filled, slope, own_slope), tributaries[end])
        return np.where(own_slope < 0, filled, np.minimum(filled, np.maximum(floods, tributaries[:-1])[end]))

    def _in_order(self, floods: FloatArray, slope: FloatArray, own_slope: FloatArray) -> FloatArray:
        """Make the nodes between rise. Places come first, so that a mere cut between them changes nothing."""
        whole, held = self.whole, self.kept | self.evidence.is_place
        links, joins = (whole.downstream, whole.order), self.kept & ~self.river.is_main[self.end]

        def rises(slopes: FloatArray) -> FloatArray:
            return np.where(joins, -np.inf, np.where(self.kept, slope[whole.downstream], slopes) * whole.span)

        places = floored(
            np.where(held, floods, -np.inf), rises(np.where(held, own_slope, slope)), self.kept, *links
        )
        floods = capped(np.where(held, places, floods), rises(own_slope), held, *links)
        return floored(floods, rises(own_slope), held, *links)

    @cached_property
    def _by_size(self) -> tuple[IntArray, IntArray]:
        """The nodes by how many lie above them, and their links in that order.

        A node then seldom waits for the one before it, so the processor works on several at once.
        """
        down, order = self.links
        size = np.ones((len(down), 1))
        add_downstream(size, down, order)
        rows = np.argsort(size[:, 0], kind="stable")
        return rows, labels_at(np.argsort(rows), down[rows])

    @cached_property
    def _above_end(self) -> FloatArray:
        return np.log(self.river.area_km2[self.end] / self.whole.area_km2)

    @cached_property
    def _length(self) -> FloatArray:
        """The river that each node stands for, in ln area."""
        river = self.river
        above = np.where(river.main_inflow == NO_INDEX, 2 * _END_SPAN, river.span[river.main_inflow])
        return (above + np.where(river.is_main, river.span, 2 * _END_SPAN)) / 2

    @cached_property
    def _size_for_land(self) -> FloatArray:
        """What a node's flood is divided by to give the highest specific discharge of its land."""
        area = self.river.area_km2
        size = np.minimum(area, _WETTEST_KM2)
        return size * (area / size) ** GF_EXPONENT
