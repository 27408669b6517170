"""Attributes as standard scores."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from regional._errors import some_of, warn
from regional._types import BoolArray, FloatArray
from regional.catchments import Catchments
from regional.methods._applicability import MAIN_TERRAIN

_MINOR_TERRAIN = {
    "floodplain_share": 0.0,
    "channel_slope": -0.35,
    "main_stream_km": 0.55,
    "elevation_range_m": 0.2,
}
"""Each with the power of area that it usually follows, which is taken out."""
_BEYOND_GAUGED_SD = 0.5


@dataclass(frozen=True)
class _Score:
    """An attribute on the scale, of plain, root and logarithm, on which the gauges are least skewed."""

    name: str
    power_of_area: float
    transform: Callable[[FloatArray], FloatArray]
    mean: float
    sd: float
    lowest: float
    highest: float

    def __call__(self, catchments: Catchments) -> FloatArray:
        return np.clip(
            self._plain(catchments), self.lowest - _BEYOND_GAUGED_SD, self.highest + _BEYOND_GAUGED_SD
        )

    def excess(self, catchments: Catchments) -> FloatArray:
        """How far each score lies outside the gauges' range. A missing one does not."""
        score = self._plain(catchments)
        return np.fmax(np.fmax(score - self.highest, self.lowest - score), 0)

    @np.errstate(divide="ignore")
    def _plain(self, catchments: Catchments) -> FloatArray:
        return (self.transform(_read(catchments, self.name, self.power_of_area)) - self.mean) / self.sd


class Scores:
    """Attributes scaled to mean 0 and variance 1 at the gauges. One that does not vary there is left out.

    No effect is carried further than half a standard deviation beyond the gauges' range. A missing value
    counts as the gauges' mean.
    """

    def __init__(self, gauges: Catchments, powers_of_area: Mapping[str, float]) -> None:
        scores = {name: _fit_score(gauges, name, power) for name, power in powers_of_area.items()}
        self._scores = {name: score for name, score in scores.items() if score is not None}
        self.names = list(self._scores)
        for name in gauges.attributes:
            if name in scores and name not in self._scores:
                known = np.isfinite(gauges.column(name)).sum()
                why = "fewer than two gauges have it" if known < 2 else "it does not vary among the gauges"
                warn(f"the attribute '{name}' is not used, because {why}")
            elif name in scores and (missing := np.isnan(gauges.column(name))).any():
                warn(f"the gauges {some_of(gauges.ids[missing])} lack '{name}', and count as average in it")

    def __call__(self, catchments: Catchments) -> FloatArray:
        table = self._table(catchments)
        return np.where(np.isnan(table), 0.0, table)

    def missing(self, catchments: Catchments) -> BoolArray:
        """Which catchment lacks which attribute."""
        return np.isnan(self._table(catchments))

    def excess(self, catchments: Catchments) -> FloatArray:
        """The distance of each catchment from the range of the gauges, in standard deviations."""
        return np.sqrt(
            sum((score.excess(catchments) ** 2 for score in self._scores.values()), np.zeros(len(catchments)))
        )

    def _table(self, catchments: Catchments) -> FloatArray:
        columns = [score(catchments) for score in self._scores.values()]
        return np.reshape(columns, (len(columns), len(catchments))).T


class Predictors:
    """What `combined` knows of a catchment: its area, the main attributes, and minor ones of the terrain."""

    def __init__(self, gauges: Catchments) -> None:
        built_in = [name for name in MAIN_TERRAIN if name in gauges.table]
        self._area = Scores(gauges, {"area_km2": 0.0})
        self.main = Scores(gauges, dict.fromkeys([*gauges.attributes, *built_in], 0.0))
        minor = {name: power for name, power in _MINOR_TERRAIN.items() if name not in self.main.names}
        self.minor = Scores(
            gauges, {name: power for name, power in minor.items() if built_in and name in gauges.table}
        )
        self.names = [*self.main.names, *self.minor.names]
        own = len(self._area.names) + len(self.main.names)
        self.groups = np.minimum(np.arange(own + len(self.minor.names)), own)
        """Area and each main attribute have a scale of their own, and the minor ones share one."""
        self.scales = np.array([4.0] * own + [8.0] * bool(self.minor.names))
        self.kinds = np.repeat(
            [0, 1, 2], [len(self.main.names), len(self.minor.names), 1 + len(self.main.names)]
        )
        """Which of the three kinds each column of `linear` is."""

    def all(self, catchments: Catchments) -> FloatArray:
        """The scores of area, the main attributes and the minor ones."""
        return np.hstack([self._area(catchments), self.main(catchments), self.minor(catchments)])

    def linear(self, catchments: Catchments) -> FloatArray:
        """The main scores, the minor ones, and the products that change the exponent of area."""
        area, main = self._area(catchments).sum(axis=1, keepdims=True), self.main(catchments)
        return np.hstack([main, self.minor(catchments), area**2 - 1, area * main])

    def missing(self, catchments: Catchments) -> BoolArray:
        """Which catchment lacks which of `names`."""
        return np.hstack([self.main.missing(catchments), self.minor.missing(catchments)])

    def effects(self, gauges: Catchments, log_floods: FloatArray) -> FloatArray:
        """Roughly how far one standard deviation of each of `names` moves the log floods."""
        scores = self.all(gauges)
        slopes = np.linalg.solve(scores.T @ scores + np.eye(scores.shape[1]), scores.T @ log_floods)
        return slopes[len(self._area.names) :].astype(float)


def _read(catchments: Catchments, name: str, power_of_area: float) -> FloatArray:
    values = catchments.column(name)
    return values / catchments.area_km2**power_of_area if power_of_area else values


def _root(values: FloatArray) -> FloatArray:
    return np.sqrt(np.maximum(values, 0))


def _logarithm(values: FloatArray) -> FloatArray:
    return np.log(np.maximum(values, 0))


def _fit_score(gauges: Catchments, name: str, power_of_area: float) -> _Score | None:
    values = _read(gauges, name, power_of_area)
    values = values[~np.isnan(values)]
    if len(values) < 2 or np.ptp(values) <= 1e-6 * np.abs(values).max():
        return None
    transforms: list[Callable[[FloatArray], FloatArray]] = [np.asarray]
    if values.min() >= 0:
        transforms.append(_root)
    if values.min() > 0:
        transforms.append(_logarithm)

    def standardised(transform: Callable[[FloatArray], FloatArray]) -> FloatArray:
        return (transform(values) - transform(values).mean()) / transform(values).std()

    best = min(transforms, key=lambda transform: round(abs((standardised(transform) ** 3).mean()), 9))
    scores = standardised(best)
    return _Score(
        name, power_of_area, best, best(values).mean(), best(values).std(), scores.min(), scores.max()
    )
