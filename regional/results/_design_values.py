"""Design values, the allowances behind them, and the return period of a stated discharge."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from regional._errors import InputError
from regional._language import number, tr
from regional._types import FloatArray
from regional.methods import quantile_name
from regional.results._tables import ResultTables
from regional.rivers import return_period_of

ALLOWANCE_FIELDS = ["allowance", "region", "return_period", "factor", "reason", "by", "date"]
_LONGEST_YEARS = 10_000


def allowances_at(results: ResultTables, kind: str, id: str, share: float = 1.0) -> pd.DataFrame:
    """The rows of the table `allowances` that hold at a place, which is `share` of the way down a reach.

    The factor is null where the place lies in none of an allowance's regions.
    """
    if results.allowances is None:
        return pd.DataFrame(columns=ALLOWANCE_FIELDS)
    rows, regions = results.allowances, results.allowance_regions
    if regions is None:
        return rows
    own = regions[(regions["kind"] == kind) & (regions["place_id"] == id) & (regions["from_share"] <= share)]
    region_of = own.groupby("allowance")["region"].last()
    return rows[rows["region"] == rows["allowance"].map(region_of).fillna("")]


def design_values(
    results: ResultTables, kind: str, floods: pd.DataFrame, shares: FloatArray | float = 1.0
) -> pd.DataFrame:
    """The fields `design_hq100` and so on for `floods`, which are indexed by their places.

    They rest on the values in force, or without those on the expected ones.
    """
    if results.allowances is None:
        return floods[[]]
    periods = sorted(results.return_periods)
    design = floods[[design_basis(floods, quantile_name(period)) for period in periods]].to_numpy(float)
    places = pd.DataFrame({"place_id": floods.index.astype(str), "share": shares}).reset_index(names="row")
    for name, rows in results.allowances.groupby("allowance"):
        region = pd.Series("", places["row"])
        if (regions := results.allowance_regions) is not None:
            own = places.merge(regions[(regions["allowance"] == name) & (regions["kind"] == kind)])
            own = own[own["from_share"] <= own["share"]].sort_values("from_share")
            region.update(own.groupby("row")["region"].last())
        factors = rows.set_index(["region", "return_period"])["factor"].unstack(fill_value=1.0)
        design = design * factors.reindex(index=region, columns=periods, fill_value=1.0).to_numpy(float)
    return pd.DataFrame(design, floods.index, [f"design_{quantile_name(period)}" for period in periods])


def design_basis(values: pd.Series | pd.DataFrame, quantity: str) -> str:
    """The field that the allowances multiply: the value in force, or without an edition the expected one."""
    return f"in_force_{quantity}" if f"in_force_{quantity}" in values else quantity


class ReturnPeriod(NamedTuple):
    """How rare a discharge is at a place. `Results.return_period` gives it. Over 10,000 years is `inf`."""

    discharge_m3s: float
    """The discharge that was stated."""
    years: float
    """Its return period on the curve of the expected values, or of those in force if the run has any."""
    lower_years: float
    """That on the curve of the intervals' upper limits."""
    upper_years: float
    """That on the curve of their lower limits."""
    extrapolated: bool
    """Whether `years` lies outside the return periods of the study."""
    in_force: bool
    """Whether the curve is that of the values in force."""

    def as_fields(self) -> dict[str, float]:
        """Under the names that a table gives them."""
        names = ("discharge_m3s", "return_period", "return_period_lo", "return_period_hi")
        return dict(zip(names, self[:4], strict=True))

    def __str__(self) -> str:
        text = tr(
            "{discharge} m³/s has a return period of {years} years (range {lower} to {upper}).",
            discharge=number(self.discharge_m3s),
            years=_years(self.years),
            lower=_years(self.lower_years),
            upper=_years(self.upper_years),
        )
        beyond = tr("That is outside the return periods of the study, so the curve is extrapolated.")
        basis = tr("It is read off the values in force.")
        return " ".join([text, *[basis] * self.in_force, *[beyond] * self.extrapolated])


def return_period_at(results: ResultTables, values: pd.Series, discharge_m3s: float) -> ReturnPeriod:
    """Read a discharge off a place's values in force or expected values, and off their intervals' limits."""
    if not 0 < discharge_m3s < math.inf:
        raise InputError(f"{discharge_m3s:g} m³/s is no discharge", "Give a positive number.")
    periods = sorted(period for period in results.return_periods if period > 1)
    names = [design_basis(values, name) for name in ("mhq", *map(quantile_name, periods))]
    years, *limits = (
        _read_off(values[[name + end for name in names]].to_numpy(float), periods, discharge_m3s)
        for end in ("", "_hi", "_lo")
    )
    is_inside = values[names[1]] <= discharge_m3s <= values[names[-1]]
    return ReturnPeriod(
        discharge_m3s, years, min(years, *limits), max(years, *limits), not is_inside, names[0] != "mhq"
    )


def _read_off(floods: FloatArray, periods: list[float], discharge: float) -> float:
    # Intervals widen, so their lower limits may stop rising.
    rising = 1 + int(np.cumprod(np.diff(floods[1:]) > 0).sum())
    if rising < len(periods) and discharge > floods[rising]:
        return math.inf
    (years,) = return_period_of(np.array([discharge]), floods[None, : rising + 1], tuple(periods[:rising]))
    if np.isnan(years):
        return 1.0 if discharge < floods[1] else math.inf
    return float(years) if years <= _LONGEST_YEARS else math.inf


def _years(years: float) -> str:
    """Two digits, since the range is wide."""
    if years == math.inf:
        return tr("over {years:,}", years=_LONGEST_YEARS)
    return number(float(f"{years:.2g}"), ",g")
