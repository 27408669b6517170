"""A gauge's annual maxima."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from regional._errors import InputError, some_of, suggest
from regional._types import BoolArray, FloatArray, IntArray

Kind = Literal["peak", "mean"]
DateArray = NDArray[np.datetime64]


def check_kind(kind: str, place: str) -> None:
    """Refuse a misspelt kind, under which means would pass for peaks."""
    if kind not in get_args(Kind):
        raise InputError(f"Values cannot be of the kind '{kind}'", suggest(kind, get_args(Kind)), place=place)


@dataclass(frozen=True, eq=False)
class AnnualMaxima:
    """The largest `discharge_m3s` in each of the `years` at the gauge `gauge_id`, in the order of the years.

    `dates` holds the day of each flood, with NaT where it is unknown. `kind` says whether the values are
    instantaneous peaks or means over a day or another step, which are lower than the peaks.

    >>> AnnualMaxima("A", np.array([2002, 2001]), np.array([31.0, 12.5])).discharge_m3s
    array([12.5, 31. ])
    """

    gauge_id: str
    years: IntArray
    discharge_m3s: FloatArray
    _: KW_ONLY
    dates: DateArray | None = None
    kind: Kind = "peak"

    def __post_init__(self) -> None:
        years = np.asarray(self.years, dtype=np.int64)
        discharge = np.asarray(self.discharge_m3s, dtype=np.float64)
        dates = None if self.dates is None else np.asarray(self.dates, dtype="datetime64[D]")
        place = f"gauge {self.gauge_id}"
        check_kind(self.kind, place)
        if years.ndim != 1 or any(a is not None and a.shape != years.shape for a in (discharge, dates)):
            raise InputError("Years, discharges and dates differ in length", place=place)
        order = np.argsort(years, kind="stable")
        years, discharge = years[order], discharge[order]
        if (repeated := years[1:][years[1:] == years[:-1]]).size:
            raise InputError(
                f"More than one value for {some_of(np.unique(repeated))}",
                "Keep one value a year.",
                place=place,
            )
        if (impossible := years[~(np.isfinite(discharge) & (discharge >= 0))]).size:
            raise InputError(
                f"The discharge of {some_of(impossible)} is negative or not a number",
                "Leave out years without a value.",
                place=place,
            )
        object.__setattr__(self, "years", years)
        object.__setattr__(self, "discharge_m3s", discharge)
        object.__setattr__(self, "dates", None if dates is None else dates[order])

    def __len__(self) -> int:
        return len(self.years)

    def take(self, kept: BoolArray) -> "AnnualMaxima":
        """The years that a mask marks."""
        dates = None if self.dates is None else self.dates[kept]
        return replace(self, years=self.years[kept], discharge_m3s=self.discharge_m3s[kept], dates=dates)

    def between(self, first_year: int, last_year: int) -> "AnnualMaxima":
        """The part of the record from one year to another, both included."""
        return self.take((self.years >= first_year) & (self.years <= last_year))
