"""Change over time in a whole region: a test of the field of trends, and how wet each year was.

Both take a table of annual maxima with a row for each gauge, a column for each year and NaN in the gaps.
A flood comes to many gauges at once, so both count years as their evidence, and not gauges.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from scipy.sparse.csgraph import connected_components

from regional._types import BoolArray, FloatArray, IntArray

_REPETITIONS = 1999
# A negative estimate is mere chance. Taking it for zero would make the test too cautious.
_LEAST_PERSISTENCE, _MOST_PERSISTENCE = -0.2, 0.9
_SHARE_RECORDING = 0.1
"""Of the best year's gauges. With fewer, a year does not stand for the region."""
_MOST_ROUNDS = 2000


@dataclass(frozen=True)
class FieldTest:
    """Whether the gauges' trends, taken together, are more than chance.

    `p_value` is that of the whole field. It joins two tests: `p_common` asks for a trend in one direction,
    which is upwards if `is_rising`, and `p_any` for strong trends whatever their directions.
    `persistence` is the correlation of successive years that was allowed for.
    """

    p_value: float
    p_common: float
    p_any: float
    is_rising: bool
    persistence: float


def field_test(maxima: pd.DataFrame, seed: int, repetitions: int = _REPETITIONS) -> FieldTest:
    """Test the rank correlations of floods and time against those with the signs of whole years drawn anew.

    A year is turned from wet to dry at all gauges at once, so that the correlation between the gauges and
    each gauge's own years stay as they are. Persistence widens the scatter of trends by √((1 + r) / (1 − r)).
    Each repetition draws its own r, since some decades of records tell it only roughly.
    """
    maxima = maxima.reindex(columns=range(maxima.columns.min(), maxima.columns.max() + 1))
    present = maxima.notna().to_numpy()
    length = present.sum(axis=1, keepdims=True)
    ranks = _centred(maxima.rank(axis=1).to_numpy(float) / (length + 1), present)
    years = _centred(maxima.columns.to_numpy(float), present)
    terms = ranks * years
    terms /= np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), 1e-12)
    # Ranks are drawn without replacement, which adds to the variance of their sum.
    observed = terms.sum(axis=1) * np.sqrt(1 - 1 / length[:, 0])

    slopes = (ranks * years).sum(axis=1, keepdims=True) / (years**2).sum(axis=1, keepdims=True)
    residuals, typical_years = ranks - slopes * years, float((length**2).sum() / length.sum())
    persistence = _persistence(residuals.sum(axis=0), typical_years)
    at_gauges = _persistence(residuals, typical_years)

    rng = np.random.default_rng(seed)
    signs = rng.choice([-1.0, 1.0], (repetitions, terms.shape[1]))
    errors = rng.standard_normal(repetitions) / np.sqrt(typical_years)

    def widening(correlation: float) -> FloatArray:
        drawn = np.minimum(np.tanh(np.arctanh(correlation) + errors), _MOST_PERSISTENCE)
        return (1 + drawn) / (1 - drawn)

    common = (signs @ terms.sum(axis=0)) ** 2 * widening(persistence)
    strong = ((signs @ (terms.T @ terms)) * signs).sum(axis=1) * widening(max(persistence, at_gauges))
    p_common = _shares_as_large(np.append(observed.sum() ** 2, common))
    p_any = _shares_as_large(np.append(observed @ observed, strong))
    p_value = _shares_as_large(-np.minimum(p_common, p_any))
    return FieldTest(
        float(p_value[0]), float(p_common[0]), float(p_any[0]), bool(observed.sum() > 0), persistence
    )


def _centred(values: FloatArray, present: BoolArray) -> FloatArray:
    """Each gauge's values less their mean, and zero in its gaps."""
    values = np.where(present, values, np.nan)
    return np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))


def _shares_as_large(values: FloatArray) -> FloatArray:
    return (len(values) - np.searchsorted(np.sort(values), values)) / len(values)


def _persistence(residuals: FloatArray, years: float) -> float:
    """The correlation of successive residuals from a line, without the bias that fitting the line gives."""
    plain = (residuals[..., 1:] * residuals[..., :-1]).sum() / max((residuals**2).sum(), 1e-12)
    return float(np.clip(plain + (2 + 5 * plain) / years, _LEAST_PERSISTENCE, _MOST_PERSISTENCE))


class Change(NamedTuple):
    """By what share the floods of some years lie above those of others, with an interval."""

    share: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class FloodIndex:
    """How high the region's floods were in each of `years`, in any unit, and the `gauges` that recorded.

    `covariance` is that of the `levels`, had the climate been the same throughout.
    """

    years: IntArray
    levels: FloatArray
    gauges: IntArray
    covariance: FloatArray

    def within(self, period: tuple[int, int]) -> BoolArray:
        """Which of the years lie in a period."""
        return (self.years >= period[0]) & (self.years <= period[1])

    def change(self, period: tuple[int, int], reference: tuple[int, int], confidence: float) -> Change:
        """The mean flood of a period against that of another. They may overlap."""
        own, base = (mask / mask.sum() for mask in map(self.within, (period, reference)))
        ratio = (own @ self.levels) / (base @ self.levels)
        error = np.sqrt(max((own - base) @ self.covariance @ (own - base), 0))
        # The estimate of the persistence costs about two thirds of the degrees of freedom.
        factor = np.exp(special.stdtrit(len(self.years) / 3, (1 + confidence) / 2) * error)
        return Change(float(ratio - 1), float(ratio / factor - 1), float(ratio * factor - 1))


def flood_index(maxima: pd.DataFrame) -> FloodIndex:
    """Fit each flood as the product of its gauge's size and its year's level.

    So a gauge that ran only in wet years neither counts as large nor makes these years look ordinary. Years
    are left out if few gauges have them, or if no chain of overlapping records ties them to the others.
    """
    recording = maxima.count()
    maxima = maxima.loc[:, recording >= _SHARE_RECORDING * recording.max()]
    has = maxima.notna().to_numpy(float)
    _, group = connected_components(has.T @ has)
    maxima = maxima.loc[:, group == np.bincount(group, has.sum(axis=0)).argmax()]
    maxima = maxima[maxima.sum(axis=1) > 0]

    has, floods = maxima.notna().to_numpy(float), maxima.fillna(0).to_numpy(float)
    gauges, levels = has.sum(axis=0), np.ones(has.shape[1])
    for _ in range(_MOST_ROUNDS):
        relative = floods * (has @ levels / floods.sum(axis=1))[:, None]
        before, levels = levels, relative.sum(axis=0) / np.maximum(gauges, 1)
        if np.abs(levels - before).max() < 1e-9:
            break
    years = maxima.columns.to_numpy(np.int64)
    line = np.polynomial.Polynomial.fit(years, levels, 1)(years)
    scatter = _covariance_of_years(years, (levels - line) / levels.mean())
    links = _covariance_of_links(has, (relative - levels) * has / levels.mean())
    return FloodIndex(years, levels, gauges.astype(np.int64), scatter + links)


def _covariance_of_years(years: IntArray, residuals: FloatArray) -> FloatArray:
    """Wet and dry years come by chance, though one may tend to follow another."""
    persistence = _persistence(np.bincount(years - years[0], residuals).astype(float), len(years))
    lost = min(2 * (1 + persistence) / (1 - persistence), len(years) / 2)
    correlation = persistence ** np.abs(years[:, None] - years)
    return np.asarray(residuals @ residuals / (len(years) - lost) * correlation)


def _covariance_of_links(has: FloatArray, residuals: FloatArray) -> FloatArray:
    """What comes on top because the gauges change: the fewer that tie two years together, the more."""
    gauges = has.sum(axis=0)
    variance = (residuals**2).sum() / max(has.sum() - sum(has.shape) + 1, 1)
    information = np.diag(gauges) - has.T @ (has / has.sum(axis=1, keepdims=True))
    return np.asarray(variance * (np.linalg.pinv(information, 1e-10, hermitian=True) - np.diag(1 / gauges)))
