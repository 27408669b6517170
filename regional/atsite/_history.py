"""What is known of the floods outside the gauged years."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from math import inf, isfinite, isnan, nan

import numpy as np

from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray
from regional.atsite._records import AnnualMaxima
from regional.atsite._stacks import CensoredSamples


@dataclass(frozen=True)
class HistoricalFlood:
    """The flood of an ungauged year, with its discharge, its bounds, or both.

    Args:
        year: The year of the flood.
        discharge_m3s: The best estimate in m³/s, or NaN for none. Without bounds it counts as measured.
        lower_m3s: The least that it can have been. Alone, it means "at least".
        upper_m3s: The most that it can have been. It needs `lower_m3s`.
    """

    year: int
    discharge_m3s: float = nan
    _: KW_ONLY
    lower_m3s: float = nan
    upper_m3s: float = nan

    def __post_init__(self) -> None:
        given = [value for value in (self.lower_m3s, self.discharge_m3s, self.upper_m3s) if not isnan(value)]
        if isnan(self.discharge_m3s) and isnan(self.lower_m3s):
            raise InputError(f"The flood of {self.year} has neither a discharge nor a lower bound")
        if given != sorted(given) or given[0] <= 0 or not isfinite(given[0]):
            raise InputError(
                f"The flood of {self.year} must keep 0 < lower bound ≤ discharge ≤ upper bound",
                "Check its values.",
            )
        if isnan(self.lower_m3s) and not isnan(self.upper_m3s):
            raise InputError(
                f"The flood of {self.year} has an upper bound but no lower one", "Give both or neither."
            )

    @property
    def bounds_m3s(self) -> tuple[float, float]:
        """The range that holds the flood. Both ends are equal if it counts as measured."""
        if isnan(self.lower_m3s):
            return self.discharge_m3s, self.discharge_m3s
        return self.lower_m3s, inf if isnan(self.upper_m3s) else self.upper_m3s

    @property
    def size_m3s(self) -> float:
        """The best estimate, or else the middle of the bounds, or else the lower bound."""
        if not isnan(self.discharge_m3s):
            return self.discharge_m3s
        lower, upper = self.bounds_m3s
        return (lower + upper) / 2 if isfinite(upper) else lower


@dataclass(frozen=True)
class PerceptionThreshold:
    """A period in which every flood of some size would be known.

    Args:
        start_year: Its first year.
        end_year: Its last year.
        threshold_m3s: The least discharge that would have been recorded, in m³/s.
    """

    start_year: int
    end_year: int
    threshold_m3s: float

    def __post_init__(self) -> None:
        if self.start_year > self.end_year or not 0 < self.threshold_m3s < inf:
            raise InputError(
                f"The threshold for {self.start_year} to {self.end_year} must be above 0, "
                "and its period must not end before it starts"
            )


@dataclass(frozen=True)
class History:
    """What is known of the floods outside the gauged years.

    With no thresholds the DVWK's convention holds: the smallest historical flood is the threshold, from the
    first of them up to the gauged years.

    Args:
        floods: At most one for each year.
        thresholds: What the other years stayed below, in periods that do not overlap.
    """

    floods: Sequence[HistoricalFlood] = ()
    thresholds: Sequence[PerceptionThreshold] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "floods", tuple(self.floods))
        object.__setattr__(self, "thresholds", tuple(self.thresholds))
        years = [flood.year for flood in self.floods]
        if repeated := sorted({year for year in years if years.count(year) > 1}):
            raise InputError(
                f"There is more than one historical flood in {some_of(repeated)}", "Keep the largest."
            )
        for earlier, later in pairwise(sorted(self.thresholds, key=lambda period: period.start_year)):
            if later.start_year <= earlier.end_year:
                raise InputError(
                    f"Two thresholds hold in {later.start_year}", "Give periods that do not overlap."
                )
        if not self.floods and not self.thresholds:
            raise InputError("A history needs a flood or a threshold")


@dataclass(frozen=True)
class Chronicle:
    """A history laid beside a record: the ungauged years of each period, and the period of each flood."""

    floods: Sequence[HistoricalFlood]
    periods: Sequence[PerceptionThreshold]
    ungauged_years: tuple[int, ...]
    period_of_flood: tuple[int, ...]

    @property
    def sizes_m3s(self) -> FloatArray:
        """The size of each flood."""
        return np.array([flood.size_m3s for flood in self.floods], float)

    @property
    def thresholds_m3s(self) -> FloatArray:
        """The threshold of each period."""
        return np.array([period.threshold_m3s for period in self.periods], float)

    @property
    def seen_from_m3s(self) -> FloatArray:
        """The threshold of each flood's own period."""
        return self.thresholds_m3s[list(self.period_of_flood)]

    def bands(self, sizes: FloatArray, seen_from: FloatArray) -> list[tuple[BoolArray, float]]:
        """For each range between thresholds, from the top: its floods, and the share of all years in it.

        `seen_from` is the threshold in each flood's year, 0 if that was gauged. A range's share comes from
        the years in which its floods would be known. A flood below its own threshold is in no range.
        """
        thresholds, ungauged = self.thresholds_m3s, np.array(self.ungauged_years)
        bands, rest, ceiling = [], 1.0, inf
        for floor in [*np.unique(thresholds)[::-1], -inf]:
            watched = seen_from <= max(floor, 0)
            years = np.count_nonzero(seen_from == 0) + ungauged[thresholds <= floor].sum()
            years -= np.count_nonzero(watched & (sizes >= ceiling))
            inside = watched & (sizes >= floor) & (sizes < ceiling)
            share = rest * np.count_nonzero(inside) / max(years, 1)
            bands.append((inside, float(share)))
            rest, ceiling = rest - share, floor
        return bands

    def evidence(self, gauged: FloatArray) -> CensoredSamples:
        """The gauged values, the historical floods, and all other years as lying below their threshold."""
        lower, upper = np.array([flood.bounds_m3s for flood in self.floods], float).reshape(-1, 2).T
        ranged = lower < upper
        floods = np.bincount(np.array(self.period_of_flood, np.intp), minlength=len(self.periods))
        return CensoredSamples(
            np.concatenate([gauged, lower[~ranged]]),
            np.concatenate([lower[ranged], np.full(len(floods), -inf)]),
            np.concatenate([upper[ranged], self.thresholds_m3s]),
            np.concatenate([np.ones(ranged.sum()), self.ungauged_years - floods]),
        )


def chronicle_of(history: History, record: AnnualMaxima) -> Chronicle:
    """The history in the years that the record does not cover."""
    years = np.array([flood.year for flood in history.floods], np.int64)
    if (both := np.intersect1d(years, record.years)).size:
        raise InputError(
            f"The flood of {some_of(both)} is both historical and in the gauged record",
            "Keep it in one place.",
        )
    periods = history.thresholds or (_assumed_threshold(history, record),)
    spans = [
        np.setdiff1d(np.arange(period.start_year, period.end_year + 1), record.years) for period in periods
    ]
    period_of_flood = np.full(len(years), -1)
    for number, span in enumerate(spans):
        period_of_flood[np.isin(years, span)] = number
    if (outside := years[period_of_flood < 0]).size:
        raise InputError(
            f"The historical flood of {some_of(outside)} lies in no threshold's period",
            "Give a threshold for those years: a flood says little without the years that had none.",
        )
    return Chronicle(history.floods, periods, tuple(map(len, spans)), tuple(map(int, period_of_flood)))


def _assumed_threshold(history: History, record: AnnualMaxima) -> PerceptionThreshold:
    years = [flood.year for flood in history.floods]
    smallest = min(flood.size_m3s for flood in history.floods)
    return PerceptionThreshold(min(years), max(*years, int(record.years[0]) - 1), smallest)
