"""The load cases where rivers meet: one has its HQ_T, and the others carry their companion flows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from regional._errors import InputError, suggest
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import OUTLET
from regional.rivers._along import MEAN_RETURN_PERIOD, gumbel_variate
from regional.rivers._coincidence import Coincidence
from regional.rivers._network import TOLERANCE, RiverNetwork

CONFLUENCE_METHODS = ("coincidence", "difference", "muendungsformel")
_FORMULA_LIMIT_M3S = 1.0


class LoadCases(NamedTuple):
    """What each `other` river carries while a `leading` one has its floods, with one row for each such pair.

    `below` is the sum of all that meet. It and the `notes` have one row a node, for the case that it leads.
    """

    leading: IntArray
    other: IntArray
    companion: FloatArray
    below: FloatArray
    notes: dict[str, BoolArray]


@dataclass(frozen=True, eq=False)
class Confluences:
    """A network with the `floods` at the lower end of each node, and the `top_floods` at its upper end.

    Both have MHQ and then the `return_periods`. The load cases have only the latter.
    """

    network: RiverNetwork
    floods: FloatArray
    top_floods: FloatArray
    return_periods: tuple[float, ...]
    centroid_km: FloatArray
    has_retention: BoolArray

    @cached_property
    def pairs(self) -> tuple[IntArray, IntArray]:
        """Every two rivers that meet, in both orders."""
        (first, inflows), downstream = self.network.inflows, self.network.downstream
        nodes = np.flatnonzero(downstream != OUTLET)
        count = np.diff(first)[downstream[nodes]]
        leading = nodes.repeat(count)
        rank = np.arange(len(leading)) - (np.cumsum(count) - count).repeat(count)
        other = inflows[first[downstream[leading]] + rank]
        return leading[leading != other], other[leading != other]

    def load_cases(self, method: str, coincidence: Coincidence) -> LoadCases:
        """Each method says what the others would bring, and how much room the river below has for it."""
        if method not in CONFLUENCE_METHODS:
            raise InputError(f"there is no method '{method}'", suggest(method, CONFLUENCE_METHODS))
        (leading, other), downstream = self.pairs, self.network.downstream
        own, limit = self.floods[:, 1:], self.top_floods[downstream, 1:]
        falls = limit <= own * (1 + TOLERANCE)
        retention = np.broadcast_to(self.has_retention[downstream, None], own.shape)
        notes = {"no_rise": falls, "retention": retention}
        offered = own[other]
        if method == "coincidence":
            offered = self._coinciding(coincidence)
            # Where the valley stores water, the flood below says nothing of what arrives.
            limit = np.where(falls | retention, np.inf, limit)
        elif method == "muendungsformel":
            limit, of_formula = self._by_formula(limit)
            notes |= of_formula
        total = np.column_stack([np.bincount(leading, column, len(own)) for column in offered.T])
        room = np.maximum(limit - own, 0)
        share = np.divide(room, total, out=np.ones_like(own), where=room < total)
        return LoadCases(leading, other, offered * share[leading], own + total * share, notes)

    def _coinciding(self, coincidence: Coincidence) -> FloatArray:
        (leading, other), area = self.pairs, self.network.area_km2
        distance = np.hypot(*(self.centroid_km[leading] - self.centroid_km[other]).T)
        drop = coincidence.drop(distance, area[leading], area[other])
        variates = _variates(self.return_periods) - drop[:, None]
        peak = np.minimum(flood_at(variates, self.floods[other], self.return_periods), self.floods[other, 1:])
        return peak * coincidence.share_at_peak(area[leading], area[other])[:, None]

    def _by_formula(self, below: FloatArray) -> tuple[FloatArray, dict[str, BoolArray]]:
        """Baden-Württemberg's flow below a leading tributary. A leading main river has its HQ_T below."""
        network = self.network
        own, main = self.floods[:, 1:], self.floods[network.main_inflow[network.downstream], 1:]
        two_years = np.full((len(own), 1), _variates((2, *self.return_periods))[0])
        hq2 = flood_at(two_years, self.top_floods[network.downstream], self.return_periods)
        small, is_tributary = own <= _FORMULA_LIMIT_M3S, ~network.is_main[:, None]
        ratio = np.divide(np.log(own), np.log(main), out=np.ones_like(own), where=~small & (own < main))
        flow = np.minimum(np.where(small, hq2, ratio * below), below)
        notes = {
            "formula_small": small,
            "formula_below_hq2": ~small & (flow < np.minimum(hq2, below)),
            "formula_out_of_range": (own >= main) | (flow <= own),
        }
        return np.where(is_tributary, flow, below), {word: at & is_tributary for word, at in notes.items()}


def flood_at(variates: FloatArray, floods: FloatArray, periods: tuple[float, ...]) -> FloatArray:
    """Each row's floods at its Gumbel variates, with ln flood straight between the quantiles and below them.

    So even a flood that comes many times a year stays positive.

    >>> flood_at(gumbel_variate([[2, 10]]), np.array([[11.0, 10.0, 20.0]]), (2, 10))
    array([[10., 20.]])
    """
    known, values = _variates(periods), np.log(floods[:, 1:])
    if min(periods) > MEAN_RETURN_PERIOD or len(periods) == 1:
        known, values = np.append(gumbel_variate(MEAN_RETURN_PERIOD), known), np.log(floods)
    order = np.argsort(known)
    known, values = known[order], values[:, order]
    upper = np.clip(np.searchsorted(known, variates), 1, len(known) - 1)
    low, high = (np.take_along_axis(values, own, axis=1) for own in (upper - 1, upper))
    return np.exp(low + (high - low) * (variates - known[upper - 1]) / np.diff(known)[upper - 1])


def _variates(periods: tuple[float, ...]) -> FloatArray:
    """A period of a year or less is one of the partial series, and so are the others of that study."""
    return np.log(periods) if min(periods) <= 1 else gumbel_variate(periods)
