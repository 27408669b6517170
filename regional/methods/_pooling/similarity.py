"""The space in which similar catchments lie close together, with the season of floods as two of its axes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, suggest, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._applicability import SAME_ATTRIBUTE, why_unusable
from regional.methods._gauged import GaugedCatchments
from regional.methods._neighbours import NO_GAUGE, Neighbours

_POSITION, _SEASONALITY = "position", "seasonality"
# Rain and geology that no attribute records still vary smoothly in space.
_POSITION_WEIGHT = 8.0
_DAYS_A_YEAR = 365.25
_FEWEST_DATES = 5
_NEIGHBOURS = 5


@dataclass(frozen=True, kw_only=True)
class Similarity:
    """How one attribute counts: the squared distance gains weight × (difference / scale)²."""

    weight: float = 1.0
    """Above 0."""
    log: bool | None = None
    """Whether to take logarithms; by default where that makes the gauges' values less skewed."""
    scale: float | None = None
    """In the attribute's unit, or in that of its logarithm; by default the gauges' standard deviation."""


Attributes = Mapping[str, float | Similarity]
"""Columns of the catchments, `position` or `seasonality`, each with its weight or its `Similarity`."""


class SimilaritySpace:
    """Coordinates in which the distance between catchments is Euclidean.

    Without `attributes` it has the area, the position and the user's attributes, as far as they are usable.
    """

    def __init__(self, gauged: GaugedCatchments, attributes: Attributes | None) -> None:
        gauges, own = gauged.catchments, np.arange(len(gauged))
        asked = attributes is not None
        if attributes is None:
            share = min(1.0, 2 / max(len(gauges.attributes), 1))
            attributes = {"area_km2": 1.0, _POSITION: _POSITION_WEIGHT} | dict.fromkeys(
                gauges.attributes, share
            )
        self._seasons = _Seasons(gauges, gauged.flood_days) if _SEASONALITY in attributes else None
        self.axes: dict[str, Similarity] = {}
        self._smallest: dict[str, float] = {}
        for name, given in attributes.items():
            if name not in (_POSITION, _SEASONALITY) and name not in gauges.table:
                known = [_POSITION, _SEASONALITY, *map(str, gauges.table.columns)]
                raise InputError(f"the catchments have no '{name}' to be pooled by", suggest(name, known))
            values = self._values(name, gauges, own, False)
            if not (fault := why_unusable(values, gauges.ids)):
                self._add(
                    name, given if isinstance(given, Similarity) else Similarity(weight=given), values, gauges
                )
            elif asked:
                raise InputError(
                    f"the gauges cannot be pooled by '{name}': {fault}", "Mend it, or leave it out."
                )
            elif name in gauges.attributes:
                warn(f"the pooling groups leave out '{name}': {fault}")
        if not self.axes:
            raise InputError("no attribute tells the gauges apart", "Name one in which they differ.")
        points = self.points(gauges, own)
        self.gauges: FloatArray = np.where(np.isnan(points), np.nanmedian(points, axis=0), points)
        self._warn_of_collinear_axes()

    def __str__(self) -> str:
        return ", ".join(
            f"{f'ln({name})' if axis.log else name} (weight {axis.weight:.3g}, scale {axis.scale:.3g})"
            for name, axis in self.axes.items()
        )

    def points(self, targets: Catchments, own: IntArray, *, hide_own: bool = False) -> FloatArray:
        """One row a target, with NaN where it lacks an attribute. `own` is the gauge at each target."""
        columns = []
        for name, axis in self.axes.items():
            values = self._values(name, targets, own, hide_own)
            if axis.log:
                values = np.log(np.where(values <= 0, self._smallest[name], values))
            columns.append(values * np.sqrt(axis.weight) / (axis.scale or 1))
        return np.hstack(columns)

    def _values(self, name: str, targets: Catchments, own: IntArray, hide_own: bool) -> FloatArray:
        if name == _SEASONALITY and self._seasons is not None:
            return self._seasons.of(targets, own, hide_own=hide_own)
        return targets.centroids_km if name == _POSITION else targets.column(name)[:, None]

    def _add(self, name: str, axis: Similarity, values: FloatArray, gauges: Catchments) -> None:
        if not (axis.weight > 0 and (axis.scale is None or axis.scale > 0)):
            raise InputError(f"the weight and the scale of '{name}' must be above 0")
        if (lacking := np.isnan(values).any(axis=1)).any():
            warn(f"the gauges {some_of(gauges.ids[lacking])} have no '{name}', so they get the median")
        values = values[~lacking]
        has_logarithm = values.shape[1] == 1 and values.min() > 0
        if axis.log and not has_logarithm:
            raise InputError(f"'{name}' has no logarithm at some gauges", "Set log = false for it.")
        log = axis.log
        if log is None:
            log = has_logarithm and (name == "area_km2" or _skew(np.log(values)) < _skew(values))
        spread = float(np.sqrt((np.log(values) if log else values).var(axis=0, ddof=1).sum()))
        self.axes[name] = Similarity(weight=axis.weight, log=bool(log), scale=axis.scale or spread)
        self._smallest[name] = float(values.min())

    def _warn_of_collinear_axes(self) -> None:
        names = [name for name in self.axes for _ in range(1 + (name in (_POSITION, _SEASONALITY)))]
        varying = self.gauges.std(axis=0) > 0
        correlation = np.atleast_2d(np.corrcoef(self.gauges[:, varying].T))
        for first, second in np.array(names)[varying][
            np.argwhere(np.triu(abs(correlation), 1) > SAME_ATTRIBUTE)
        ]:
            if first != second:
                warn(f"'{first}' and '{second}' are collinear, so pooling counts one thing twice")


def by_known_columns(points: FloatArray) -> Iterator[tuple[IntArray, BoolArray]]:
    """The rows that have the same coordinates known, with these coordinates."""
    known = np.isfinite(points)
    complete = known.all(axis=1)
    if complete.any():
        yield np.flatnonzero(complete), np.ones(points.shape[1], bool)
    for columns in np.unique(known[~complete], axis=0):
        yield np.flatnonzero((known == columns).all(axis=1)), columns


def _skew(values: FloatArray) -> float:
    return float(abs(np.mean((values - values.mean()) ** 3)) / values.std() ** 3)


def mean_season(flood_days: pd.DataFrame) -> FloatArray:
    """The mean of each gauge's dates on the unit circle, or NaN with too few dates.

    Its direction is the mean date, and its length is 1 if all floods fall on one day.
    """
    angles = 2 * np.pi * flood_days.to_numpy(float) / _DAYS_A_YEAR
    dates = np.isfinite(angles).sum(axis=1)
    sums = np.column_stack([np.nansum(np.cos(angles), axis=1), np.nansum(np.sin(angles), axis=1)])
    return sums / np.where(dates >= _FEWEST_DATES, dates, np.nan)[:, None]


class _Seasons:
    """The gauges' seasons. Other catchments take those of the nearest gauges, by inverse squared distance."""

    def __init__(self, gauges: Catchments, flood_days: pd.DataFrame) -> None:
        self._seasons = mean_season(flood_days)
        dated = np.all(np.isfinite(self._seasons), axis=1)
        if dated.sum() < 2:
            raise InputError(
                "seasonality needs the dates of the floods, and the gauges have none",
                "Add a column 'date' to the annual maxima, or remove seasonality from the attributes.",
            )
        if not dated.all():
            warn(
                f"the gauges {some_of(gauges.ids[~dated])} lack dates, so they take their neighbours' season"
            )
        self._neighbours = Neighbours(gauges.centroids_km, dated)

    def of(self, targets: Catchments, own: IntArray, *, hide_own: bool) -> FloatArray:
        """`own` is the gauge at each target. NaN where there is neither such a gauge nor a position."""
        hidden = own if hide_own else None
        seasons = self._neighbours.mean(self._seasons, targets.centroids_km, _NEIGHBOURS, hidden)
        if not hide_own:
            known = (own != NO_GAUGE) & np.isfinite(self._seasons[own, 0])
            seasons[known] = self._seasons[own[known]]
        return seasons
