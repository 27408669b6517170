"""Tables of what the hydrologist knows: outside estimates, surveyed floods and agreed values."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from regional._errors import InputError, Problems
from regional._types import FloatArray
from regional.atsite import OutsideEstimate
from regional.formats.tables.headers import candidates, is_any_number
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import Table, read_table
from regional.formats.tables.units import split_unit

_Value = TypeVar("_Value")
_NO_OPTIONS = TableOptions()
_KINDS = ("gauge", "site", "reach")
_SIZES = ("discharge_m3s", "lower_m3s", "upper_m3s")
_SURVEY_ERROR = 1.3
"""A surveyed peak without bounds is taken to be right within this factor."""
_FLOOD_NAME = re.compile(r"mhq|hq[ _]?(\d+(?:[_.,]\d+)?)", re.IGNORECASE)


class Justification(NamedTuple):
    """Why a judgement was made, by whom and when."""

    reason: str = ""
    by: str = ""
    date: str = ""

    def or_else(self, other: "Justification") -> "Justification":
        """With the parts that this one lacks taken from another."""
        return Justification(*(own or theirs for own, theirs in zip(self, other, strict=True)))


@dataclass(frozen=True, eq=False)
class PlacedEntry:
    """An entry about the "gauge", "site" or "reach" with an `id`, and where it stands in its `file`.

    A site that the study does not list is made from the `point`, which is in degrees if `is_lonlat` and else
    in the system of the gauges, or from its area alone.
    """

    file: Path | None
    line: str
    kind: str
    id: str
    why: Justification
    point: tuple[float, float] | None = None
    is_lonlat: bool = False
    area_km2: float = math.nan

    def __str__(self) -> str:
        return f"{self.kind} {self.id}"

    def error(self, cause: str, remedy: str = "") -> InputError:
        """An error that points at this entry."""
        return InputError(cause, remedy, file=self.file, place=self.line)


@dataclass(frozen=True)
class SurveyedFlood:
    """A peak with its bounds, which was the largest in some `years`."""

    discharge_m3s: float
    lower_m3s: float
    upper_m3s: float
    years: float
    source: str = ""

    def __post_init__(self) -> None:
        if np.isnan([self.discharge_m3s, self.lower_m3s, self.upper_m3s]).any():
            raise InputError(
                "the flood has no size, or only one bound", "Give the peak, both bounds, or all three."
            )
        if not 0 < self.lower_m3s <= self.discharge_m3s <= self.upper_m3s:
            raise InputError(
                f"the bounds {self.lower_m3s:g} to {self.upper_m3s:g} do not hold {self.discharge_m3s:g}",
                "Give the peak, both bounds, or all three.",
            )
        if math.isnan(self.years):
            raise InputError("the row has no years", "Give not_exceeded_years, or start_year and end_year.")
        if not 2 <= self.years <= 2000:
            cause = f"a flood that was not exceeded in {self.years:g} years is out of range"
            raise InputError(cause, "Give 2 to 2,000 years.")


def read_outside_estimates(
    file: Path, confidence: float, options: TableOptions = _NO_OPTIONS, *, only_gauge: str | None = None
) -> list[tuple[PlacedEntry, OutsideEstimate]]:
    """Ranges are at the `confidence`. A row that names no place is about the `only_gauge`, if any."""
    table = read_table(file, options, needs=("return_period",))
    columns = [_filled(table, name) for name in ("return_period", *_SIZES)]
    sources = _texts(table, "source")

    def estimate(row: int) -> OutsideEstimate:
        numbers = (float(column[row]) for column in columns)
        return OutsideEstimate(*numbers, confidence=confidence, source=sources[row])

    return _entries(table, "evidence", estimate, only_gauge)


def read_surveyed_floods(
    file: Path, options: TableOptions = _NO_OPTIONS
) -> list[tuple[PlacedEntry, SurveyedFlood]]:
    """The years are `not_exceeded_years`, or run from `start_year` to `end_year`."""
    table = read_table(file, options, needs=("not_exceeded_years", "start_year"))
    years = _numbers(table, "not_exceeded_years")
    if "start_year" in table:
        span = table.numbers("end_year") - table.numbers("start_year") + 1
        years = np.where(np.isnan(years), span, years)
    else:
        _filled(table, "not_exceeded_years")
    if "lower_m3s" not in table:
        table.text("discharge_m3s")
    peak, lower, upper = (_numbers(table, name) for name in _SIZES)
    sources = _texts(table, "source")
    return _entries(
        table,
        "survey",
        lambda row: surveyed_flood(peak[row], lower[row], upper[row], years[row], sources[row]),
    )


def surveyed_flood(peak: float, lower: float, upper: float, years: float, source: str) -> SurveyedFlood:
    """From the peak, both bounds, or all three. What is not given is NaN."""
    if math.isnan(peak):
        peak = math.sqrt(abs(lower * upper))
    if math.isnan(lower) and math.isnan(upper):
        lower, upper = peak / _SURVEY_ERROR, peak * _SURVEY_ERROR
    return SurveyedFlood(peak, lower, upper, years, source)


def read_agreed_values(
    file: Path, options: TableOptions = _NO_OPTIONS, *, prefix: str = "adopted"
) -> list[tuple[PlacedEntry, dict[str, float]]]:
    """The floods of each row, from columns such as `mhq` and `hq100`. An empty cell gives none."""
    table = read_table(file, options, needs=("hq100", "mhq"))
    names = {}
    for header in table.cells:
        stem, unit = split_unit(header)
        if found := _FLOOD_NAME.fullmatch(stem.strip()):
            name = "hq" + re.sub("[.,]", "_", found[1]) if found[1] else "mhq"
            if name in names:
                raise InputError(f"there are two columns of {name}", "Remove one.", file=file)
            # The reader of discharges heeds a unit in the header, and must know the column for one of them.
            own = table.renamed({header: (known := f"discharge [{unit}]" if unit else "discharge")})
            names[name] = own.discharges(known)
    if not names:
        raise table.missing("hq100")

    def floods(row: int) -> dict[str, float]:
        return {name: float(values[row]) for name, values in names.items() if not np.isnan(values[row])}

    return _entries(table, prefix, floods)


def read_justifications(file: Path, options: TableOptions = _NO_OPTIONS) -> dict[str, Justification]:
    """For each `gauge_id` of a table, what its rows give as their reasons, authors and dates."""
    table = read_table(file, options, needs=("gauge_id",))
    rows = pd.DataFrame(_justifications(table), table.text("gauge_id").to_numpy(), Justification._fields)
    joined = rows.groupby(level=0).agg(lambda texts: "; ".join(dict.fromkeys(filter(None, texts))))
    return {gauge: Justification(*texts) for gauge, *texts in joined.itertuples()}


def justification_in(row: pd.Series) -> Justification:
    """What a row of a gauge or site table gives under the usual headers."""
    headers = (candidates(name, row.index) for name in Justification._fields)
    return Justification(*(str(row[found[0][0]]) if found else "" for found in headers))


def _entries(
    table: Table, prefix: str, value_of: Callable[[int], _Value], only_gauge: str | None = None
) -> list[tuple[PlacedEntry, _Value]]:
    """Each row's place with its value. The faults of all rows are reported at once."""
    ids, why, problems = _ids(table), _justifications(table), Problems()
    x, y, lon, lat, area = (_numbers(table, name) for name in ("x", "y", "lon", "lat", "area_km2"))
    labels, entries, at_point = _texts(table, "name"), [], dict[tuple[float, float], str]()
    for row in range(len(table)):
        try:
            named = [(kind, own[row]) for kind, own in ids.items() if own[row]]
            is_lonlat = np.isnan([x[row], y[row]]).all()
            pair = (float(lon[row]), float(lat[row])) if is_lonlat else (float(x[row]), float(y[row]))
            if np.isnan(pair).sum() == 1:
                raise InputError("the position has only one coordinate", "Give x and y, or lon and lat.")
            point = None if np.isnan(pair).any() else pair
            if area[row] <= 0:
                raise InputError(f"{area[row]:g} km2 is no area", "Leave the cell empty if it is unknown.")
            if not named and point:
                named = [("site", at_point.setdefault(point, labels[row] or f"{prefix}-{len(at_point) + 1}"))]
            elif not named and only_gauge is not None:
                named = [("gauge", only_gauge)]
            if not named:
                raise InputError("the row names no place", "Give gauge_id, site_id, reach_id, or a position.")
            # An export of the results gives a gauge or a site together with its reach.
            if {"gauge", "site"} <= dict(named).keys():
                raise InputError("the row names both a gauge and a site", "Give one of them.")
            place = PlacedEntry(
                table.file, table.place(row), *named[0], why[row], point, bool(is_lonlat), area[row]
            )
            entries.append((place, value_of(row)))
        except InputError as error:
            problems.add(InputError(error.cause, error.remedy, file=table.file, place=table.place(row)))
    problems.raise_any()
    return entries


def _ids(table: Table) -> dict[str, list[str]]:
    """A header such as "id" or "Nr" means a gauge, unless another names the kind of its places."""
    headers = {kind: header for kind in _KINDS if (header := table.header(f"{kind}_id"))}
    named = {kind: header for kind, header in headers.items() if not is_any_number(header)}
    if "site" in named and named["site"] == named.get("gauge"):
        del named["gauge"]
    return {
        kind: table.cells[header].tolist() for kind, header in (named or dict([*headers.items()][:1])).items()
    }


def _justifications(table: Table) -> list[Justification]:
    return list(map(Justification, *(_texts(table, name) for name in Justification._fields)))


def _texts(table: Table, column: str) -> list[str]:
    return table.text(column).tolist() if column in table else [""] * len(table)


def _numbers(table: Table, column: str) -> FloatArray:
    return table.numbers(column) if column in table else np.full(len(table), np.nan)


def _filled(table: Table, column: str) -> FloatArray:
    numbers = table.numbers(column)
    table.refuse(np.isnan(numbers), column, "is no number", "Give one in every row.")
    return numbers
