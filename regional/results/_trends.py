"""The regional view of change over time, from the annual maxima that a run has stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from regional._errors import InputError
from regional.atsite import MIN_VALUES, AnnualMaxima, trend_table
from regional.methods import Change, FieldTest, FloodIndex, field_test, flood_index, usual_period
from regional.results._tables import ResultTables, corrected_maxima

RECENT_YEARS = 30
FEWEST_GAUGES, FEWEST_YEARS = 3, 20
"""For any statement about the region."""
_FEWEST_OF_A_DECADE = 5
_SHARE_OF_CHOSEN_YEARS = 2 / 3
_Period = tuple[int, int]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RegionalTrends:
    """How the floods of a run's gauges have changed. `Results.trends` gives it.

    A part for which there are too few gauges or years is None.
    """

    period: _Period
    """The first and the last year that was looked at."""
    min_years: int
    """How many of these years a gauge needed for a trend."""
    confidence: float
    """That of all intervals."""
    gauges: pd.DataFrame
    """The years of each such gauge, and its fields `trend_pct` to `trend_direction`."""
    test: FieldTest | None = None
    """The test of the whole field, with its `p_value`."""
    reference_period: _Period | None = None
    """The years that all changes refer to, as far as the gauges cover them."""
    reference_stands_in: bool = False
    """Whether that is neither a chosen period nor the run's own."""
    years: pd.DataFrame | None = None
    """For each `year`, the `gauges` that recorded and the `change_pct` of its floods."""
    decades: pd.DataFrame | None = None
    """The same with an interval for each decade, and whether its `floods` were `rich` or `poor`."""
    recent_period: _Period | None = None
    """The last 30 years that a third of the gauges recorded."""
    recent: Change | None = None
    """Their mean flood against that of the reference period: a `share`, from `lower` to `upper`."""

    def __repr__(self) -> str:
        return "<Trends of {} gauges, {}–{}>".format(len(self.gauges), *self.period)


def regional_trends(
    run: ResultTables,
    years: _Period | None = None,
    reference_period: _Period | None = None,
    min_years: int | None = None,
) -> RegionalTrends:
    """The trends in the years that the run used, as observed or corrected: a treatment would hide them."""
    for period in filter(None, (years, reference_period)):
        if period[0] > period[1]:
            raise InputError(f"the period from {period[0]} to {period[1]} ends before it starts")
    if min_years is not None and min_years < MIN_VALUES:
        raise InputError(f"a trend needs at least {MIN_VALUES} years")
    used = corrected_maxima(run).dropna(subset="used_m3s")
    recorded = _span(used["year"])
    if years:
        used = used[used["year"].between(*years)]
        if used["year"].nunique() < MIN_VALUES:
            raise InputError(
                f"the gauges have under {MIN_VALUES} years from {years[0]} to {years[1]}",
                f"Choose years from {recorded[0]} to {recorded[1]}.",
            )
    period = _span(used["year"])
    # Trends of different years cannot be compared, which is why one chooses the years.
    share = int(np.ceil(_SHARE_OF_CHOSEN_YEARS * (period[1] - period[0] + 1))) if years else 0
    needed = min_years or max(MIN_VALUES, share)

    maxima = used.pivot(index="gauge_id", columns="year", values="discharge_m3s").astype(float)
    maxima = maxima.reindex(run.gauges.index.intersection(maxima.index, sort=False))
    gauges = _gauge_trends(maxima[maxima.count(axis=1) >= needed], run.confidence)
    tested = maxima.loc[gauges.index].dropna(axis=1, how="all")
    return RegionalTrends(
        period=period,
        min_years=needed,
        confidence=run.confidence,
        gauges=gauges,
        test=field_test(tested, run.metadata.seed) if _is_enough(tested.shape) else None,
        **_changes(maxima[maxima.nunique(axis=1) > 1], reference_period, run),
    )


def _gauge_trends(maxima: pd.DataFrame, confidence: float) -> pd.DataFrame:
    years = maxima.columns.to_numpy(np.int64)
    records = {
        gauge: AnnualMaxima(gauge, years[~np.isnan(row)], row[~np.isnan(row)])
        for gauge, row in zip(maxima.index, maxima.to_numpy(), strict=True)
    }
    table = trend_table(records, confidence)
    facts = [(len(records[gauge]), *_span(records[gauge].years)) for gauge in table.index]
    return pd.DataFrame(facts, table.index, ["record_years", "first_year", "last_year"]).join(table)


def _changes(maxima: pd.DataFrame, chosen: _Period | None, run: ResultTables) -> dict[str, Any]:
    """The fields of `RegionalTrends` that compare years with the reference period."""
    if not _is_enough(maxima.shape):
        return {}
    index = flood_index(maxima)
    if not _is_enough((index.gauges.max(), len(index.years))):
        return {}
    usual = usual_period(index.years, index.gauges)
    reference = chosen or run.reference_period or usual
    if index.within(reference).sum() < MIN_VALUES:
        if chosen:
            raise InputError(
                f"the gauges have under {MIN_VALUES} years from {chosen[0]} to {chosen[1]}",
                f"Choose years from {index.years[0]} to {index.years[-1]}.",
            )
        reference = usual
    reference = _span(index.years[index.within(reference)])
    change = 100 * (index.levels / index.levels[index.within(reference)].mean() - 1)
    found = {
        "reference_period": reference,
        "reference_stands_in": not chosen and reference != run.reference_period,
        "years": pd.DataFrame({"year": index.years, "gauges": index.gauges, "change_pct": change}),
        "decades": _decades(index, reference, run.confidence),
    }
    recent = (usual[1] - RECENT_YEARS + 1, usual[1])
    if index.years[0] > recent[0] or index.within(recent).sum() < FEWEST_YEARS:
        return found
    return found | {"recent_period": recent, "recent": index.change(recent, reference, run.confidence)}


def _decades(index: FloodIndex, reference: _Period, confidence: float) -> pd.DataFrame:
    """They run from 1961 to 1970 and so on, as the periods of climatology do."""
    rows = []
    for start in np.unique((index.years - 1) // 10 * 10 + 1):
        if (inside := index.within((start, start + 9))).sum() >= _FEWEST_OF_A_DECADE:
            period = _span(index.years[inside])
            change = index.change(period, reference, confidence)
            floods = "rich" if change.lower > 0 else "poor" if change.upper < 0 else ""
            rows.append((*period, round(index.gauges[inside].mean()), *np.multiply(100, change), floods))
    columns = ["first_year", "last_year", "gauges", "change_pct", "change_pct_lo", "change_pct_hi", "floods"]
    return pd.DataFrame(rows, columns=columns)


def _is_enough(shape: tuple[int, int]) -> bool:
    return shape[0] >= FEWEST_GAUGES and shape[1] >= FEWEST_YEARS


def _span(years: Any) -> _Period:
    return int(years.min()), int(years.max())
