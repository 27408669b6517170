"""A region of influence: each catchment's own group of the most similar gauges."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np
from scipy.spatial import KDTree

from regional._errors import InputError, suggest
from regional._types import BoolArray, FloatArray, IntArray
from regional.methods._gauged import GaugedCatchments
from regional.methods._pooling.groups import NO_MEMBER, Grouper, Grouping, Groups, Members, PoolingTargets
from regional.methods._pooling.similarity import Attributes, Similarity, Space, by_known_columns

Weighting = Literal["distance", "years", "feh"]

# The farthest member keeps some weight, and one that drops out of the group hardly makes a step in a river.
_TAPER_REACH = 1.1


@dataclass(frozen=True, kw_only=True)
class RegionOfInfluence(Grouping):
    """The most similar gauges, added until their records hold `station_years` annual maxima.

    `attributes` gives the weight of each attribute in the distance. Members count by their record lengths
    (`years`), by those tapered towards the edge of the group (`distance`), or by the formulas of the `feh`.
    """

    attributes: Attributes | None = None
    station_years: int = 500
    weighting: Weighting = "distance"

    @classmethod
    def feh(cls, *, saar: str = "saar", farl: str = "farl", fpext: str = "fpext") -> Self:
        """The scheme of the Flood Estimation Handbook (2008), given the columns that hold its descriptors."""
        attributes = {
            "area_km2": Similarity(weight=3.2, log=True, scale=1.28),
            saar: Similarity(weight=0.5, log=True, scale=0.37),
            farl: Similarity(weight=0.1, log=False, scale=0.05),
            fpext: Similarity(weight=0.2, log=False, scale=0.04),
        }
        return cls(attributes=attributes, station_years=500, weighting="feh")

    def _over(self, gauged: GaugedCatchments, seed: int) -> Grouper:
        if self.weighting not in get_args(Weighting):
            raise InputError(
                f"there is no weighting '{self.weighting}'", suggest(self.weighting, get_args(Weighting))
            )
        if self.station_years < 1:
            raise InputError(
                f"a group cannot have {self.station_years} station-years", "The usual size is 500."
            )
        return _Nearest(self, Space(gauged, self.attributes), gauged.record_years)


@dataclass(frozen=True, eq=False)
class _Nearest:
    settings: RegionOfInfluence
    space: Space
    years: IntArray
    region_of_gauge: None = None

    def describe(self) -> str:
        weights = {
            "distance": "record length and distance",
            "years": "record length",
            "feh": "the FEH formulas",
        }
        return (
            f"Each catchment has its own group of {self.settings.station_years} station-years, weighted by "
            f"{weights[self.settings.weighting]}. Similarity: {self.space}."
        )

    def groups(self, request: PoolingTargets) -> Groups:
        points = self.space.points(request.targets, request.own, hide_own=request.hide_own)
        targets, blank = np.arange(len(points)), np.all(np.isnan(points), axis=1)
        parts = [
            members
            for rows, known in by_known_columns(points)
            if known.any()
            for members in self._search(rows, points[:, known], self.space.gauges[:, known], request.barred)
        ]
        # Targets that have none of the attributes share one group of all gauges.
        everyone = np.arange(len(self.years) if blank.any() else 0)[None]
        parts.append(self._members(np.array([len(points)]), everyone, np.zeros(everyone.shape)))
        groups = Groups(
            request.targets.ids.to_numpy(object),
            Members.joined(parts),
            np.where(blank, len(points), targets),
            np.where(blank[:, None], request.barred, NO_MEMBER),
        )
        groups.require_members(request.targets.ids)
        flags = {
            "pooled_without_attribute": np.any(np.isnan(points), axis=1),
            "small_pooling_group": groups.total(self.years[groups.members.gauge])
            < self.settings.station_years,
        }
        return replace(groups, flags=flags)

    def _search(
        self, rows: IntArray, points: FloatArray, gauges: FloatArray, barred: IntArray
    ) -> list[Members]:
        """Ask for a few more gauges than a usual group has, and for twice as many where that was too few."""
        wanted, everyone = self.settings.station_years, len(gauges)
        search, count, found = KDTree(gauges), int(1.3 * wanted / self.years.mean()) + 2, []
        while len(rows):
            count = min(count, everyone)
            distance, nearest = search.query(points[rows], range(1, count + 1))
            years = np.where(_is_barred(nearest, barred[rows]), 0, self.years[nearest])
            gathered = years.cumsum(axis=1)
            inside = (gathered - years < wanted) & (years > 0)
            done = (gathered[:, -1] >= wanted) | (count == everyone)
            members = np.where(inside, nearest, NO_MEMBER)
            found.append(self._members(rows[done], members[done], (distance * inside)[done]))
            rows, count = rows[~done], 2 * count
        return found

    def _members(self, groups: IntArray, gauges: IntArray, distance: FloatArray) -> Members:
        """From arrays with one row a group, padded with `NO_MEMBER`."""
        inside = gauges != NO_MEMBER
        weights = self._weights(self.years[gauges], distance)
        return Members(
            groups.repeat(inside.sum(axis=1)), gauges[inside], distance[inside], weights[:, inside]
        )

    def _weights(self, years: IntArray, distance: FloatArray) -> FloatArray:
        if self.settings.weighting == "feh":
            l_cv = 0.0047 * np.sqrt(distance) + 0.00115 + 0.02609 / (years - 1)
            skewness = 0.0219 * -np.expm1(-distance / 0.236) + 0.2743 / (years - 2)
            return 1 / np.array([l_cv, skewness])
        weights = years.astype(float)
        if self.settings.weighting == "distance":
            edge = _TAPER_REACH * distance.max(axis=1, keepdims=True, initial=1e-9)
            weights *= 1 - (distance / edge) ** 2
        return np.array([weights, weights])


def _is_barred(members: IntArray, barred: IntArray) -> BoolArray:
    return (members[:, :, None] == barred[:, None, :]).any(axis=2)
