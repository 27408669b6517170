"""The ways of forming pooling groups: a region of influence, fixed regions and clusters."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from regional._errors import InputError, some_of, suggest, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._estimator import require_choice
from regional.methods._gauged import GaugedCatchments
from regional.methods._many_gauges import along_widest, are_many
from regional.methods._neighbours import NO_GAUGE, Neighbours
from regional.methods._pooling.groups import NO_MEMBER, Grouper, Grouping, Groups, Members, PoolingTargets
from regional.methods._pooling.similarity import Attributes, Similarity, SimilaritySpace, by_known_columns

Weighting = Literal["distance", "years", "feh"]
Algorithm = Literal["ward", "k-means"]

ALL_GAUGES = "all gauges"
# The farthest member keeps some weight, and one that drops out of the group hardly makes a step in a river.
_TAPER_REACH = 1.1
_NOWHERE = -1
_SMALL_REGION_YEARS = 100
_CLUSTER_YEARS = 750
_WARD_NEIGHBOURS = 15


@dataclass(frozen=True, kw_only=True)
class RegionOfInfluence(Grouping):
    """Each catchment's own group of the most similar gauges."""

    attributes: Attributes | None = None
    """Columns, `position` or `seasonality`, each with its weight or its `Similarity`. By default the area,
    the position and the catchments' attributes.
    """
    station_years: int = 500
    """Gauges are added until their records hold so many annual maxima."""
    weighting: Weighting = "distance"
    """By record length (`years`), by that tapered towards the group's edge (`distance`), or by the `feh`."""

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
        require_choice("weighting", self.weighting, Weighting)
        if self.station_years < 1:
            raise InputError(
                f"a group cannot have {self.station_years} station-years", "The usual size is 500."
            )
        return _Nearest(self, SimilaritySpace(gauged, self.attributes), gauged.record_years)


@dataclass(frozen=True, eq=False)
class _Nearest:
    settings: RegionOfInfluence
    space: SimilaritySpace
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
        small = groups.total(self.years[groups.members.gauge]) < self.settings.station_years
        flags = {"pooled_without_attribute": np.any(np.isnan(points), axis=1), "small_pooling_group": small}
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


@dataclass(frozen=True, kw_only=True)
class FixedRegions(Grouping):
    """Regions that the user draws.

    A catchment that names no region takes that of the gauge whose centroid is nearest, and is flagged.
    """

    column: str | None = None
    """Where the catchments' tables name their regions. By default all gauges are one region."""

    def _over(self, gauged: GaugedCatchments, seed: int) -> Grouper:
        return _Regions(gauged, self.column)


@dataclass(frozen=True, kw_only=True)
class Clusters(Grouping):
    """Clusters of similar gauges. Any other catchment joins the one whose centre is nearest."""

    attributes: Attributes | None = None
    """As in `RegionOfInfluence`."""
    count: int | None = None
    """The number of clusters; by default one for every 750 station-years."""
    algorithm: Algorithm = "ward"
    """`ward` or `k-means`."""

    def _over(self, gauged: GaugedCatchments, seed: int) -> Grouper:
        require_choice("clustering", self.algorithm, Algorithm)
        return _Clustered(gauged, self, seed)


class _Partition(ABC):
    """`labels` gives each gauge's place in `names`, or `_NOWHERE`."""

    def __init__(self, names: list[str], labels: IntArray, years: IntArray) -> None:
        self._names, self._labels, self._years = np.array([*names, ALL_GAUGES], object), labels, years

    @property
    def region_of_gauge(self) -> NDArray[np.object_]:
        return self._names[self._labels]

    def groups(self, request: PoolingTargets) -> Groups:
        labels, flags = self._assign(request)
        everyone = len(self._names) - 1
        wanted = np.where(labels == _NOWHERE, everyone, labels)
        groups = Groups(self._names[wanted], self._members(request.outcasts), wanted, request.barred)
        homeless = (labels == _NOWHERE) | groups.is_empty
        found = np.where(homeless, everyone, labels)
        groups = replace(groups, names=self._names[found], of_target=found)
        groups.require_members(request.targets.ids)
        flags["no_pooling_region"] = homeless
        flags["small_pooling_group"] = groups.total(self._years[groups.members.gauge]) < _SMALL_REGION_YEARS
        return replace(groups, flags=flags)

    def _members(self, outcasts: IntArray) -> Members:
        """Each region, and last the group of all gauges."""
        allowed = np.setdiff1d(np.arange(len(self._labels)), outcasts)
        placed = allowed[self._labels[allowed] != _NOWHERE]
        gauge = np.concatenate([placed, allowed])
        return Members(
            np.concatenate([self._labels[placed], np.full(len(allowed), len(self._names) - 1)]),
            gauge,
            np.concatenate([self._distances()[placed], np.full(len(allowed), np.nan)]),
            np.tile(self._years[gauge].astype(float), (2, 1)),
        )

    def _sizes(self) -> str:
        names, counts = np.unique(self.region_of_gauge[self._labels != _NOWHERE], return_counts=True)
        sizes = dict(zip(names, counts, strict=True))
        return some_of((f"{name} ({sizes.get(name, 0)} gauges)" for name in self._names[:-1]), 30)

    def _distances(self) -> FloatArray:
        """Each gauge's distance from the centre of its region, if that has one."""
        return np.full(len(self._labels), np.nan)

    @abstractmethod
    def _assign(self, request: PoolingTargets) -> tuple[IntArray, dict[str, BoolArray]]: ...


class _Regions(_Partition):
    def __init__(self, gauged: GaugedCatchments, column: str | None) -> None:
        gauges, self._column = gauged.catchments, column
        if column is not None and column not in gauges.table:
            raise InputError(
                f"the gauges have no '{column}'", suggest(column, map(str, gauges.table.columns))
            )
        given = self._given(gauges)
        self._known = pd.Index(sorted(set(given) - {""}))
        if self._known.empty:
            raise InputError("no gauge lies in a pooling region", "Check the regions' names or polygons.")
        labels = self._known.get_indexer(given)
        self._neighbours = Neighbours(gauges.centroids_km, labels != _NOWHERE)
        if (outside := labels == _NOWHERE).any():
            warn(
                f"the gauges {some_of(gauges.ids[outside])} lie in no pooling region, so no region uses them"
            )
        super().__init__(list(self._known), labels, gauged.record_years)

    def describe(self) -> str:
        if self._column is None:
            return "All gauges form one region, weighted by record length."
        return f"Fixed regions, weighted by record length: {self._sizes()}."

    def _given(self, catchments: Catchments) -> NDArray[np.object_]:
        if self._column is None:
            return np.full(len(catchments), ALL_GAUGES, object)
        names = catchments.table.reindex(columns=[self._column])[self._column].astype(object)
        # Whole numbers turn into floats as soon as one is missing.
        text = names.map(lambda name: f"{name:.15g}" if isinstance(name, float) else str(name).strip())
        return text.where(names.notna(), "").to_numpy(object)

    def _assign(self, request: PoolingTargets) -> tuple[IntArray, dict[str, BoolArray]]:
        given, centroids = self._given(request.targets), request.targets.centroids_km
        labels = self._known.get_indexer(given)
        borrowed = (given == "") & np.isfinite(centroids).all(axis=1) & bool(len(self._neighbours))
        if borrowed.any():
            labels[borrowed] = self._labels[self._neighbours.nearest(centroids[borrowed], 1)[0][:, 0]]
        return labels, {"region_of_nearest_gauge": borrowed}


class _Clustered(_Partition):
    def __init__(self, gauged: GaugedCatchments, settings: Clusters, seed: int) -> None:
        self._space, self._algorithm = SimilaritySpace(gauged, settings.attributes), settings.algorithm
        points, years = self._space.gauges, gauged.record_years
        distinct = len(np.unique(points, axis=0))
        usual = int(np.clip(round(years.sum() / _CLUSTER_YEARS), 1, distinct))
        count = usual if settings.count is None else settings.count
        if not 1 <= count <= distinct:
            raise InputError(
                f"{count} clusters cannot be formed from {distinct} distinct gauges",
                f"Ask for 1 to {distinct}.",
            )
        found = _ward(points, count) if settings.algorithm == "ward" else _k_means(points, count, seed)
        # Numbered in the order of their first gauges, so that the names do not depend on the library.
        labels = pd.factorize(found)[0]
        self._centres = np.array([points[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
        super().__init__([f"cluster {n + 1}" for n in range(len(self._centres))], labels, years)

    def describe(self) -> str:
        clusters = f"Clusters ({self._algorithm}), weighted by record length: {self._sizes()}"
        text = f"{clusters}. Similarity: {self._space}."
        if self._algorithm == "ward" and are_many(len(self._labels)):
            text += (
                f" Of so many gauges, only each one's {_WARD_NEIGHBOURS} most similar link it to a cluster."
            )
        return text

    def _assign(self, request: PoolingTargets) -> tuple[IntArray, dict[str, BoolArray]]:
        points = self._space.points(request.targets, request.own, hide_own=request.hide_own)
        labels = np.full(len(points), _NOWHERE)
        for rows, known in by_known_columns(points):
            if known.any():
                labels[rows] = KDTree(self._centres[:, known]).query(points[rows][:, known])[1]
        if not request.hide_own:
            labels = np.where(request.own == NO_GAUGE, labels, self._labels[request.own])
        return labels, {"pooled_without_attribute": np.any(np.isnan(points), axis=1)}

    def _distances(self) -> FloatArray:
        return np.linalg.norm(self._space.gauges - self._centres[self._labels], axis=1)


def _ward(points: FloatArray, count: int) -> IntArray:
    from sklearn.cluster import AgglomerativeClustering
    from sklearn.neighbors import kneighbors_graph

    links = None
    if are_many(len(points)):
        # A chain through all gauges joins the islands that the nearest neighbours leave.
        chain = along_widest(points)
        links = kneighbors_graph(points, _WARD_NEIGHBOURS).tolil()
        links[chain[:-1], chain[1:]] = 1
    return AgglomerativeClustering(count, linkage="ward", connectivity=links).fit_predict(points)


def _k_means(points: FloatArray, count: int, seed: int) -> IntArray:
    from sklearn.cluster import KMeans

    return KMeans(count, n_init=10, random_state=seed % 2**32).fit_predict(points)
