"""Final floods read between the known ones: between the ends of a reach, and between return periods."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional._types import BoolArray, FloatArray
from regional.methods import GF_EXPONENT
from regional.rivers._network import SAME_AREA, between, source_area_km2, way_along

_WIDENING = 0.25
"""Errors in logarithms grow about as this power of 1 / area."""
_LONGEST_RETURN_PERIOD = 1e6
MEAN_RETURN_PERIOD = 2.3276
"""That of the mean of a Gumbel distribution."""
_HALVINGS = 40


def specific_name(quantity: str) -> str:
    """The field of a flood's specific discharge.

    >>> specific_name("hq100"), specific_name("mhq")
    ('sq100', 'msq')
    """
    return quantity.replace("hq", "sq")


def with_bounds(quantities: list[str]) -> list[str]:
    """Each field followed by those of its interval."""
    return [name + end for name in quantities for end in ("", "_lo", "_hi")]


def knots(course: pd.DataFrame, reach_points: pd.DataFrame, quantities: list[str]) -> pd.DataFrame:
    """The places where the floods are known on reaches that follow each other, from the top down.

    They are each reach's upper end, any `reach_points` in it, and its lower end. `share` is the way down the
    reach. An upper end has the relative interval of the place above it. Where that is a much smaller river or
    a source, it has the reach's own, widened for the smaller area.
    """
    fields = with_bounds(quantities)
    area = course["area_km2"].to_numpy(float)
    top = source_area_km2(course["upper_area_km2"].to_numpy(float), area)
    above = np.append(np.nan, area[:-1])
    top = np.where(np.isclose(top, above, rtol=SAME_AREA), above, top)
    lower = pd.DataFrame(course[["area_km2", *fields]]).assign(share=1.0, row=np.arange(len(course)))

    floods = course[quantities].to_numpy(float)
    scaled = floods * (top / area)[:, None] ** GF_EXPONENT
    stored = course.reindex(columns=[f"upper_end_{name}" for name in quantities]).to_numpy(float)
    widths = course[fields].to_numpy(float) / floods.repeat(3, axis=1)
    widened = widths ** ((area / top) ** _WIDENING)[:, None]
    continues = 2 * above > top
    widths = np.where(continues[:, None], np.roll(widths, 1, axis=0), widened)
    upper = lower.assign(area_km2=top, share=0.0)
    upper[fields] = np.where(np.isnan(stored), scaled, stored).repeat(3, axis=1) * widths

    parts = [upper, lower]
    if len(inner := reach_points[reach_points["reach_id"].isin(course.index)].set_index("reach_id")):
        row = course.index.get_indexer(inner.index)
        share = _share_of_reach(inner["area_km2"].to_numpy(float), course.iloc[row])
        parts.insert(1, inner[["area_km2", *fields]].assign(share=share, row=row))
    table = pd.concat(parts).sort_values(["row", "share"], kind="stable")
    return table.rename_axis("reach_id").reset_index()


def _share_of_reach(area_km2: FloatArray, reaches: pd.DataFrame) -> FloatArray:
    """The way down each reach at which it has an area, taking the area to grow evenly."""
    upper, lower = (reaches[name].to_numpy(float) for name in ("upper_area_km2", "area_km2"))
    return np.clip(1 - (lower - area_km2) / np.maximum(lower - upper, 1e-12), 0, 1)


def floods_at(own_knots: pd.DataFrame, area_km2: float, quantities: list[str]) -> pd.Series:
    """The floods and their intervals where one reach has an area, from that reach's `knots`."""
    fields, areas = with_bounds(quantities), own_knots["area_km2"].to_numpy(float)
    below = int(np.clip(np.searchsorted(areas, area_km2, side="right"), 1, len(areas) - 1))
    way = way_along(np.array([area_km2]), areas[[below - 1]], areas[[below]])
    values = own_knots[fields].to_numpy(float)
    return pd.Series(between(values[[below - 1]], values[[below]], way)[0], fields)


def network_knots(reaches: pd.DataFrame, reach_points: pd.DataFrame, quantities: list[str]) -> pd.DataFrame:
    """The `knots` of every reach with values, each taken as following its largest inflow."""
    known = pd.DataFrame(reaches[reaches["hq100"].notna()])
    inflows = known.sort_values("area_km2", ascending=False, kind="stable").dropna(subset="downstream_id")
    inflows = inflows.drop_duplicates("downstream_id").set_index("downstream_id").reindex(known.index)
    # Each reach gets a copy of its inflow above it, under a number that is no id.
    pairs = pd.concat([inflows.reset_index(drop=True), known])
    table = knots(pairs.iloc[np.arange(len(pairs)).reshape(2, -1).T.ravel()], reach_points, quantities)
    table = table.loc[table["row"] % 2 == 1, ["reach_id", "area_km2", *with_bounds(quantities)]]
    return table.astype({"reach_id": str}).reset_index(drop=True)


def floods_along(all_knots: pd.DataFrame, area_km2: pd.Series, fields: list[str]) -> pd.DataFrame:
    """`floods_at` for many areas, indexed by their reach. A reach that has no knots gives NaN."""
    codes, ids = pd.factorize(all_knots["reach_id"])
    reach, floods = ids.get_indexer(area_km2.index), np.full((len(area_km2), len(fields)), np.nan)
    known = reach >= 0
    reach, asked, areas = reach[known], area_km2.to_numpy(float)[known], all_knots["area_km2"].to_numpy(float)
    # Complex numbers sort by their real part first.
    below = np.searchsorted(codes + 1j * areas, reach + 1j * asked, side="right")
    below = np.clip(below, np.searchsorted(codes, reach) + 1, np.searchsorted(codes, reach, side="right") - 1)
    values = all_knots[fields].to_numpy(float)
    floods[known] = between(
        values[below - 1], values[below], way_along(asked, areas[below - 1], areas[below])
    )
    return pd.DataFrame(floods, area_km2.index, fields)


def return_period_of(discharge: FloatArray, floods: FloatArray, periods: tuple[float, ...]) -> FloatArray:
    """Read each discharge off the GEV curve through the three nearest quantiles of its row.

    `floods` has MHQ and then the quantiles. With two quantiles the curve is Gumbel's, and with one it also
    passes through MHQ. The result is NaN where the curve stays below the discharge for a million years.

    >>> gumbel = 1 - 0.38985 * (np.log(-np.log(1 - 1 / np.array([[2.3276, 10, 30, 100]]))) + 0.5772)
    >>> return_period_of(1.3 * gumbel[:, 3], gumbel, (10, 30, 100)).round()
    array([719.])
    """
    curve = _Curve.near(floods, periods, lambda _, values: values < discharge[:, None])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        reached = curve.start - np.log1p(-curve.shape * (discharge - curve.flood) / curve.scale) / curve.shape
        found = -1 / np.expm1(-np.exp(-reached))
    return np.where(found <= _LONGEST_RETURN_PERIOD, found, np.nan)


def flood_of(return_period: FloatArray, floods: FloatArray, periods: tuple[float, ...]) -> FloatArray:
    """The reverse of `return_period_of`: each row's flood of any return period.

    >>> gumbel = 1 - 0.38985 * (np.log(-np.log(1 - 1 / np.array([[2.3276, 10, 30, 100]]))) + 0.5772)
    >>> (flood_of(np.array([719.0]), gumbel, (10, 30, 100)) / gumbel[:, 3]).round(3)
    array([1.3])
    """
    curve = _Curve.near(floods, periods, lambda years, _: years < return_period[:, None])
    way = gumbel_variate(return_period) - curve.start
    return curve.flood - curve.scale * np.expm1(-curve.shape * way) / curve.shape


def gumbel_variate(return_period: ArrayLike) -> FloatArray:
    """Where return periods stand on Gumbel paper."""
    return -np.log(-np.log1p(-1 / np.asarray(return_period, float)))


class _Curve(NamedTuple):
    """GEV curves that have a `flood` at the variate `start`, and rise from there with the slope `scale`."""

    start: FloatArray
    flood: FloatArray
    scale: FloatArray
    shape: FloatArray

    @classmethod
    def near(
        cls, floods: FloatArray, periods: tuple[float, ...], is_below: Callable[..., BoolArray]
    ) -> "_Curve":
        """Through the first quantile of each row that is not below what is sought, and the two before it."""
        annual = np.array(periods) > 1
        years, values = np.array(periods)[annual], floods[:, 1:][:, annual]
        if len(years) == 1:
            years, values = np.append(MEAN_RETURN_PERIOD, years), np.column_stack([floods[:, 0], values])
        count = min(len(years), 3)
        last = np.clip(is_below(years, values).sum(axis=1), count - 1, len(years) - 1)
        columns = last[:, None] + np.arange(1 - count, 1)
        reduced, values = gumbel_variate(years)[columns], np.take_along_axis(values, columns, axis=1)
        way, rise = reduced - reduced[:, [-2]], values - values[:, [-2]]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            shape = _shape(way, rise) if count == 3 else np.full(len(way), 1e-9)
        return cls(reduced[:, -2], values[:, -2], -shape * rise[:, -1] / np.expm1(-shape * way[:, -1]), shape)


def _shape(way: FloatArray, rise: FloatArray) -> FloatArray:
    # The limits are uneven so that no halving lands on 0.
    low, high = np.full(len(way), -1.0), np.full(len(way), 1.1)
    for _ in range(_HALVINGS):
        shape = (low + high) / 2
        too_heavy = np.expm1(-shape * way[:, 2]) / np.expm1(-shape * way[:, 0]) < rise[:, 2] / rise[:, 0]
        low, high = np.where(too_heavy, shape, low), np.where(too_heavy, high, shape)
    return (low + high) / 2
