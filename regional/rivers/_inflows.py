"""The inflows of a hydraulic model along a course, whose sum is the river's flood at each place."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from regional._types import FloatArray, IntArray
from regional.catchments import NO_INDEX
from regional.rivers._network import SAME_AREA, TOLERANCE, RiverNetwork
from regional.runoff import FloodWave

_STRETCHES = np.append(1, np.geomspace(0.7, 4, 30))
_WIDENINGS = np.linspace(1, 4, 13)
"""Powers of the share by which a withdrawal lowers the peak. At 1 it gives back all that it takes."""


class Lead(NamedTuple):
    """A load case: a `tributary` has its flood, and the rivers that it meets carry these `companions`."""

    tributary: int
    companions: Mapping[int, float]


class _Inflow(NamedTuple):
    """What enters from the knot `first` to the knot `last`."""

    kind: str
    tributary: int
    first: int
    last: int
    area_km2: float
    discharge_m3s: float


def steady_inflows(
    network: RiverNetwork,
    floods: FloatArray,
    course: IntArray,
    knots: pd.DataFrame,
    *,
    lead: Lead | None = None,
    merge: float = 0,
    withdrawals: bool = True,
) -> pd.DataFrame:
    """The inflows from the top down. `floods` are those of the nodes, and `knots` have the field `flood`.

    What lies on less than the share `merge` of the river's area is gathered. Without `withdrawals`, the sum
    stays level where the flood falls.
    """
    inflows = _each_inflow(network, floods, course, knots, lead, withdrawals)
    if merge:
        inflows = _gathered(inflows, knots, merge, lead.tributary if lead else NO_INDEX)
    return pd.DataFrame(inflows)


def _each_inflow(
    network: RiverNetwork,
    floods: FloatArray,
    course: IntArray,
    knots: pd.DataFrame,
    lead: Lead | None,
    withdrawals: bool,
) -> Iterator[_Inflow]:
    row, area, flood = (knots[name].to_numpy() for name in ("row", "area_km2", "flood"))
    wanted, (first, nodes) = flood.copy(), network.inflows
    given: dict[int, float] = {}
    if lead:
        # The river keeps one share of its flood above the mouth, and another below.
        given = {lead.tributary: floods[lead.tributary], **lead.companions}
        mouth = np.flatnonzero(course[row] == network.downstream[lead.tributary])[0]
        wanted[:mouth] *= given[course[row[mouth - 1]]] / flood[mouth - 1]
        wanted[mouth:] *= min(sum(given.values()) / flood[mouth], 1)
    carried = wanted[0]
    yield _Inflow("upper end", NO_INDEX, 0, 0, area[0], carried)
    for knot in range(1, len(row)):
        land = area[knot] - area[knot - 1]
        if row[knot] != row[knot - 1]:
            joining = nodes[first[course[row[knot]]] : first[course[row[knot]] + 1]]
            joining = joining[joining != course[row[knot - 1]]]
            share = min(max(wanted[knot] - carried, 0) / floods[joining].sum(), 1) if len(joining) else 0
            for node in joining.tolist():
                flow = given.get(node, share * floods[node])
                yield _Inflow("tributary", node, knot, knot, network.area_km2[node], flow)
                carried, land = carried + flow, land - network.area_km2[node]
        rest = wanted[knot] - carried
        if abs(rest) <= TOLERANCE * carried or (rest < 0 and not withdrawals):
            rest = 0.0
        if rest or (land > SAME_AREA * area[knot] and row[knot] == row[knot - 1]):
            land, carried = max(land, 0), carried + rest
            yield _Inflow(_kind_of_land(rest), NO_INDEX, knot - 1, knot, land, rest)


def _kind_of_land(discharge: float) -> str:
    return "withdrawal" if discharge < 0 else "land"


def _gathered(inflows: Iterator[_Inflow], knots: pd.DataFrame, share: float, kept: int) -> Iterator[_Inflow]:
    """Small inflows in a row become one, until it is no longer small in area or in flow."""
    area, flood = (share * knots[name].to_numpy() for name in ("area_km2", "flood"))

    def is_full(piece: _Inflow) -> bool:
        at = piece.last
        return bool(at == mouth or piece.area_km2 >= area[at] or abs(piece.discharge_m3s) >= flood[at])

    yield next(inflows)
    pending, mouth = None, 0
    for inflow in inflows:
        if pending and inflow.last > pending.last and is_full(pending):
            yield pending
            pending = None
        if inflow.kind == "tributary" and (inflow.area_km2 >= area[inflow.last] or inflow.tributary == kept):
            yield from filter(None, [pending, inflow])
            pending, mouth = None, inflow.last
            continue
        before = pending or _Inflow("land", NO_INDEX, inflow.first, inflow.last, 0, 0)
        land, flow = before.area_km2 + inflow.area_km2, before.discharge_m3s + inflow.discharge_m3s
        pending = _Inflow(_kind_of_land(flow), NO_INDEX, before.first, inflow.last, land, flow)
    if pending:
        yield pending


class WantedWave(NamedTuple):
    """An inflow's wave: its `shape`, and bounds on largest means over one duration.

    `river_share` is the mean that the river below should have, as a share of its peak, or NaN to leave the
    shape as it is. `most_m3s` is the mean that the inflow itself is not stretched beyond.
    """

    shape: FloodWave
    river_share: float
    most_m3s: float


def inflow_waves(
    steady: FloatArray, wanted: Sequence[WantedWave], hours: FloatArray, duration_h: float
) -> FloatArray:
    """One wave for each inflow, at even `hours` from the passing of the river's peak.

    Each peaks at its steady flow, and is stretched in time to bring the river nearest to its volume. A
    withdrawal makes the river's wave lower and wider, as a flood plain does.
    """
    waves, carried = np.empty((len(steady), len(hours))), np.zeros(len(hours))
    steps = max(round(duration_h / (hours[1] - hours[0])), 1)

    def largest_means(flows: FloatArray) -> FloatArray:
        return np.sort(flows)[:, -steps:].mean(axis=1)

    for row, (flow, (shape, share, most)) in enumerate(zip(steady, wanted, strict=True)):
        peak = carried.max()
        if flow < 0:
            left = 1 + flow / peak
            trials = left * FloodWave(hours, carried).at(hours * left ** _WIDENINGS[:, None]) - carried
        else:
            trials = flow / shape.peak_m3s * shape.at(hours / _STRETCHES[:, None])
        misses = np.abs(largest_means(carried + trials) - share * (peak + flow))
        misses[1:][largest_means(trials[1:]) > max(most, largest_means(trials[:1])[0])] = np.inf
        waves[row] = trials[0 if np.isnan(share) else misses.argmin()]
        carried += waves[row]
    return waves


def delayed(waves: FloatArray, steps: IntArray) -> FloatArray:
    """The waves on one clock, each later by its `steps`. Before and after, it keeps its first and last flow.

    >>> delayed(np.array([[1.0, 5, 2], [1, 3, 1]]), np.array([0, 1]))
    array([[1., 5., 2., 2.],
           [1., 1., 3., 1.]])
    """
    length = waves.shape[1]
    columns = np.clip(np.arange(length + steps.max()) - steps[:, None], 0, length - 1)
    return np.take_along_axis(waves, columns, axis=1)
