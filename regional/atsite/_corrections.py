"""What is known of a record's errors: a poor rating curve, and single years (Guideline 3.1.4 and 3.1.5)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from regional._errors import InputError, some_of
from regional._types import FloatArray, IntArray
from regional.atsite._records import AnnualMaxima

Change = Callable[[IntArray, FloatArray], FloatArray]
"""Takes the years and the discharges of some floods, and gives other discharges."""


@dataclass(frozen=True)
class RatingError:
    """All floods above a discharge may be too high, or all too low, by the share `error`."""

    above_m3s: float
    error: float

    def __post_init__(self) -> None:
        if not 0 < self.error < 1:
            cause = f"the rating's error must lie between 0 and 1, not {self.error:g}"
            raise InputError(cause, "Write 0.25 for ±25 %.")
        if not 0 <= self.above_m3s < np.inf:
            cause = f"the rating cannot be poor above {self.above_m3s:g} m³/s"
            raise InputError(cause, "Give the discharge up to which it is sound, or 0 for all floods.")

    def shifted(self, sign: int, years: IntArray, floods: FloatArray) -> FloatArray:
        """The floods at one end of the range. None falls below the part of the curve that is sound."""
        moved = np.maximum(floods * (1 + sign * self.error), self.above_m3s)
        return np.where(floods > self.above_m3s, moved, floods)


@dataclass(frozen=True)
class YearCorrection:
    """A year's flood has another discharge, lies between two bounds, or is dropped."""

    year: int
    discharge_m3s: float | None = None
    lower_m3s: float | None = None
    upper_m3s: float | None = None
    drop: bool = False

    def __post_init__(self) -> None:
        bounds = [bound for bound in (self.lower_m3s, self.upper_m3s) if bound is not None]
        if (self.discharge_m3s is not None) + bool(bounds) + self.drop != 1 or len(bounds) == 1:
            remedy = "Give either discharge_m3s, or lower_m3s and upper_m3s, or drop = true."
            raise InputError(f"it is not clear what becomes of {self.year}", remedy)
        if bounds and not 0 <= bounds[0] < bounds[1] < np.inf:
            cause = f"the flood of {self.year} cannot lie from {bounds[0]:g} to {bounds[1]:g} m³/s"
            raise InputError(cause, "Give the lower bound first, and none below 0.")
        if not 0 <= (self.discharge_m3s or 0) < np.inf:
            raise InputError(f"the flood of {self.year} cannot be {self.discharge_m3s:g} m³/s")

    def __str__(self) -> str:
        if self.lower_m3s is not None:
            return f"is taken as {self.lower_m3s:g} to {self.upper_m3s:g} m³/s"
        return "is dropped" if self.drop else f"is corrected to {self.discharge_m3s:g} m³/s"

    @property
    def size_m3s(self) -> float:
        """The corrected value or the middle of the interval. NaN for a year that is dropped."""
        given = [size for size in (self.discharge_m3s, self.lower_m3s, self.upper_m3s) if size is not None]
        return float(np.mean(given)) if given else np.nan

    def shifted(self, sign: int, years: IntArray, floods: FloatArray) -> FloatArray:
        """The floods with this year's at one end of its interval."""
        return np.where(years == self.year, (self.upper_m3s if sign > 0 else self.lower_m3s) or 0.0, floods)


@dataclass(frozen=True)
class Corrections:
    """All that is known of one record's errors. Their ranges hold the truth at the `confidence`."""

    rating: RatingError | None = None
    years: Sequence[YearCorrection] = ()
    confidence: float = 0.8

    def __post_init__(self) -> None:
        years = [own.year for own in self.years]
        if twice := sorted({year for year in years if years.count(year) > 1}):
            raise InputError(f"there is more than one entry for {some_of(twice)}", "Keep one for each year.")

    def applied_to(self, record: AnnualMaxima) -> AnnualMaxima:
        """The record with its single years corrected or dropped."""
        if not self.years:
            return record
        if missing := [own.year for own in self.years if own.year not in record.years]:
            remedy = f"It runs from {record.years[0]} to {record.years[-1]}." if len(record) else ""
            raise InputError(f"the record has no flood in {some_of(missing)} to correct or drop", remedy)
        floods = record.discharge_m3s.copy()
        for own in self.years:
            floods[record.years == own.year] = own.size_m3s
        return replace(record, discharge_m3s=np.nan_to_num(floods)).take(~np.isnan(floods))

    def notes(self, record: AnnualMaxima) -> list[str]:
        """What is done to the record as it was read."""
        read = dict(zip(record.years, record.discharge_m3s, strict=True))
        notes = [
            f"the flood of {own.year} ({read[own.year]:g} m³/s) {own}"
            for own in self.years
            if own.year in read
        ]
        if rating := self.rating:
            sizes = read | {own.year: own.size_m3s for own in self.years if own.year in read}
            count = sum(size > rating.above_m3s for size in sizes.values())
            notes.append(
                f"the rating errs by ±{100 * rating.error:g} % above {rating.above_m3s:g} m³/s, "
                f"which bears on {count} of the annual maxima"
            )
        return notes

    @property
    def ranges(self) -> list[tuple[Change, Change]]:
        """The two ends of each error. A rating is one error, however many floods it bears on."""
        errors: list[RatingError | YearCorrection] = [own for own in self.years if own.lower_m3s is not None]
        errors += [self.rating] if self.rating else []
        return [(partial(own.shifted, -1), partial(own.shifted, 1)) for own in errors]
