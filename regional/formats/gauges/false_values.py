"""Numbers among the discharges that are none: codes for a gap, and floods that cannot have occurred."""

from collections.abc import Sequence

import numpy as np

from regional._errors import some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import AnnualMaxima
from regional.formats.gauges.content import Readings
from regional.formats.tables.dates import calendar_years

AREA_EXPONENT = 0.6
IMPOSSIBLE_FACTOR = 100
"""Of a flood in m³/s over the area in km² to the `AREA_EXPONENT`. Austria's and Britain's largest have 33."""
# The largest in those records is 26 times its gauge's median.
_IMPOSSIBLE_MULTIPLE = 100
# A false flood also stands this far above the large ones of its record. Where the whole record is near the
# limit, its unit or its area is wrong, and cutting off its top would only hide that.
_APART = 4

_SHORT_CODES = [99, 99.9, 99.99, 99.999]
_LONG_CODES = [
    *(777, 888, 7777, 8888, 9998, 77777, 88888, 32767, 65535),
    *(10**digits - last for digits in range(3, 10) for last in (1, 0.1, 0.01, 0.001)),
]
# Files in l/s or ft³/s have been converted by now.
_IN_OTHER_UNITS = [code * unit for code in (9999, 99999, 999999) for unit in (0.001, 0.3048**3)]
_CODES = np.unique([*_SHORT_CODES, *_LONG_CODES, *_IN_OTHER_UNITS])
# How far above all other floods a code must lie. A true flood hits a short code far more often.
_LONG_MARGIN, _SHORT_MARGIN, _MARGIN_OF_FEW_YEARS = 1.3, 2, 3
_FEW_YEARS = 8
_LOW_MARGIN = 2
_JUMP = 3


def without_false_values(parts: Sequence[Readings], area_km2: float) -> list[Readings]:
    """One gauge's readings without the rows that cannot be true, which a warning names.

    The area is NaN if it is unknown.
    """
    discharge = np.concatenate([part.discharge_m3s for part in parts])
    coded = _is_code(discharge)
    years = np.concatenate([_years(part) for part in parts])
    floods = _largest_by_year(discharge[~coded], years[~coded])
    if not (floods > 0).any():
        return list(parts)
    limit, why = _limit(floods[floods > 0], area_km2)
    impossible = discharge > limit
    gaps = coded & impossible
    if coded.any():
        sound = ~coded & ~impossible
        gaps |= _outside_the_record(discharge, years, coded, _largest_by_year(discharge[sound], years[sound]))
        gaps |= coded & np.concatenate([_jumps(part) for part in parts])
    if not (gaps | impossible).any():
        return list(parts)
    remedy = "If such a value was measured, change its last digit."
    _warn(parts, gaps, "a code for a gap, far from the gauge's other values", remedy)
    _warn(parts, impossible & ~gaps, why, "Check the decimal mark and the unit.")
    return [part.take(~own) for part, own in zip(parts, _by_part(gaps | impossible, parts), strict=True)]


def possible_gap_codes(record: AnnualMaxima) -> tuple[IntArray, FloatArray]:
    """The years and values where a long code is the largest or smallest of a record, and yet may be true."""
    floods = record.discharge_m3s
    doubtful = _is_code(floods) & (floods >= min(_LONG_CODES)) & np.isin(floods, [floods.min(), floods.max()])
    return record.years[doubtful], floods[doubtful]


def _is_code(discharge_m3s: FloatArray) -> BoolArray:
    above = np.minimum(np.searchsorted(_CODES, discharge_m3s * (1 - 1e-9)), len(_CODES) - 1)
    return np.isclose(discharge_m3s, _CODES[above], rtol=1e-9, atol=0)


def _limit(floods: FloatArray, area_km2: float) -> tuple[float, str]:
    """The discharge above which a value is false, and why."""
    median = np.median(floods)
    by_record = _IMPOSSIBLE_MULTIPLE * median
    by_area = IMPOSSIBLE_FACTOR * area_km2**AREA_EXPONENT if area_km2 > 0 else np.inf
    if by_area < by_record and 3 * np.count_nonzero(floods <= by_area) >= len(floods):
        limit, why = by_area, f"more than a catchment of {area_km2:g} km² can give"
    else:
        limit, why = by_record, f"over {_IMPOSSIBLE_MULTIPLE} times the median of {median:.4g} m³/s"
    return max(limit, _APART * np.quantile(floods[floods <= limit], 0.9)), why


def _outside_the_record(
    discharge: FloatArray, years: IntArray, coded: BoolArray, floods: FloatArray
) -> BoolArray:
    """The codes that the gauge's other `floods` show to be no floods."""
    gaps = np.zeros(len(discharge), bool)
    tops = _largest_by_year(discharge, years)
    for code in np.unique(discharge[coded]):
        rows = discharge == code
        is_short = np.isclose(code, _SHORT_CODES, rtol=1e-9).any()
        margin = _SHORT_MARGIN if is_short else _LONG_MARGIN
        repeats = np.count_nonzero(tops == code)
        if len(floods) < _FEW_YEARS:
            margin = _MARGIN_OF_FEW_YEARS
        elif repeats > 1:
            margin = 1
        # Rating tables repeat values too, so a code must be far commoner than any other.
        common = code >= min(_LONG_CODES) and repeats > 1 + np.unique(floods, return_counts=True)[1].max()
        small = repeats > 0 and len(floods) >= _FEW_YEARS and _LOW_MARGIN * code < np.quantile(floods, 0.05)
        if code > margin * floods.max() or common:
            gaps |= rows
        elif small:
            gaps |= rows & np.isin(years, np.unique(years[discharge >= 0])[tops == code])
    return gaps


def _jumps(part: Readings) -> BoolArray:
    """Runs of one large value in a daily or finer series, to which the river neither rises nor falls."""
    rows = np.flatnonzero(part.valid)
    jumps = np.zeros(len(part.lines), bool)
    if part.years is not None or len(rows) < 3:
        return jumps
    rows = rows[np.argsort(part.times[rows], kind="stable")]
    if np.median(np.diff(part.times[rows]) / np.timedelta64(1, "D")) > 1:
        return jumps
    starts = np.diff(part.discharge_m3s[rows], prepend=np.nan) != 0
    levels = part.discharge_m3s[rows[starts]]
    beside = np.maximum(np.append(0, levels[:-1]), np.append(levels[1:], 0))
    jumps[rows] = ((levels >= min(_LONG_CODES)) & (levels > _JUMP * beside))[np.cumsum(starts) - 1]
    return jumps


def _years(part: Readings) -> IntArray:
    return calendar_years(part.times) if part.years is None else part.years


def _largest_by_year(discharge: FloatArray, years: IntArray) -> FloatArray:
    valid = discharge >= 0
    distinct, year = np.unique(years[valid], return_inverse=True)
    largest = np.zeros(len(distinct))
    np.maximum.at(largest, year, discharge[valid])
    return largest


def _by_part(rows: BoolArray, parts: Sequence[Readings]) -> list[BoolArray]:
    return np.split(rows, np.cumsum([len(part.lines) for part in parts])[:-1])


def _warn(parts: Sequence[Readings], false: BoolArray, why: str, remedy: str) -> None:
    for part, rows in zip(parts, _by_part(false, parts), strict=True):
        if rows.any():
            values = some_of((f"{value:.7g}" for value in np.unique(part.discharge_m3s[rows])), 4)
            when = part.times[rows].astype("datetime64[D]") if part.years is None else part.years[rows]
            warn(
                f"{values} m³/s in {some_of(np.unique(when))} is left out: it is {why}",
                remedy,
                file=part.file,
                place=f"line {some_of(np.unique(part.lines[rows]), 20)}, gauge {part.gauge_id}",
            )
