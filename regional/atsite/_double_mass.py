"""The double mass curve of a record against one that is known to be homogeneous (Guideline 3.3.2)."""

from dataclasses import dataclass, replace

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray, IntArray
from regional.atsite._checks import pettitt
from regional.atsite._fit import MIN_VALUES
from regional.atsite._record import AnnualMaxima

_LEAST_PART = 3


@dataclass(frozen=True, eq=False)
class DoubleMass:
    """The running sums of both gauges over their shared years, and the likeliest break in their ratio.

    `sums_m3s` are those of the `record` and `reference_sums_m3s` those of the gauge `reference_id`, up to
    each of the `years`. `slope_before` ends and `slope_after` starts with `break_year`. `p_value` is
    Pettitt's, for the yearly ratios.
    """

    record: AnnualMaxima
    reference_id: str
    years: IntArray
    sums_m3s: FloatArray
    reference_sums_m3s: FloatArray
    break_year: int
    slope_before: float
    slope_after: float
    p_value: float

    def adjusted(self, *, to_earlier: bool = False) -> AnnualMaxima:
        """The record with its earlier years scaled to the later slope, or the other way round."""
        later, change = self.record.years >= self.break_year, self.slope_after / self.slope_before
        factors = np.where(later, 1 / change, 1) if to_earlier else np.where(later, 1, change)
        return replace(self.record, discharge_m3s=self.record.discharge_m3s * factors)


def double_mass(
    record: AnnualMaxima, reference: AnnualMaxima, *, break_year: int | None = None
) -> DoubleMass:
    """Compare two records that share at least 10 years above zero. Give `break_year` if it is known."""
    years = np.intersect1d(
        record.years[record.discharge_m3s > 0], reference.years[reference.discharge_m3s > 0]
    )
    if len(years) < MIN_VALUES:
        raise InputError(
            f"Gauges {record.gauge_id} and {reference.gauge_id} share {len(years)} years with floods, "
            f"and a double mass curve needs {MIN_VALUES}"
        )
    own, other = (gauge.discharge_m3s[np.isin(gauge.years, years)] for gauge in (record, reference))
    ratios = (own / other).round(12)
    later = years >= (years[_likeliest_break(np.log(own / other))] if break_year is None else break_year)
    if later.all() or not later.any():
        raise InputError(f"The year {break_year} does not split the shared years")
    before, after = (float(own[part].sum() / other[part].sum()) for part in (~later, later))
    p_value = pettitt(AnnualMaxima(record.gauge_id, years, ratios)).p_value
    year = int(years[later][0]) if break_year is None else break_year
    return DoubleMass(
        record, reference.gauge_id, years, own.cumsum(), other.cumsum(), year, before, after, p_value
    )


def _likeliest_break(values: FloatArray) -> int:
    """Where two means fit best. Pettitt's own estimate leans towards the middle of the record."""
    earlier = np.arange(1, len(values))
    gains = np.cumsum(values - values.mean())[:-1] ** 2 / (earlier * (len(values) - earlier))
    return int(gains[_LEAST_PART - 1 : 1 - _LEAST_PART].argmax()) + _LEAST_PART
