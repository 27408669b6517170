"""Which columns of a table hold discharges: one for all gauges, or one for each."""

import re

import numpy as np

from regional._errors import InputError, some_of, warn
from regional._types import FloatArray
from regional.formats.tables.discharge_units import not_discharges, not_floods
from regional.formats.tables.headers import headers_of, letters_and_digits
from regional.formats.tables.meaning import NO_FLOODS, meaning_of
from regional.formats.tables.numbers import Spelling
from regional.formats.tables.table import Table
from regional.formats.tables.units import is_discharge_unit, split_unit

DISCHARGE = "discharge_m3s"
_LABELS = ("gauge_id", "name", "river", "year", "month", "day", "date", "time", "unit", "quality", "remark")
_ROW_NUMBERS = ("nr", "nummer", "no", "number", "id")
_SYMBOLS = {"E", "ET", "H", "N", "P", "R", "S", "T", "V"}
_FEWEST_RANKS, _FEWEST_FLAGS = 5, 10


def has_ids(table: Table) -> bool:
    """Whether a column gives each row's gauge. One that only numbers the rows does not."""
    header = table.header("gauge_id")
    return header is not None and (
        letters_and_digits(header) not in _ROW_NUMBERS or len(table) < 3 or not table.counts_rows(header)
    )


def open_headers(table: Table) -> list[str]:
    """Those that name no id, time or remark."""
    known = headers_of(_LABELS, table.cells)
    known |= {table.header(name) or "" for name in table.options.columns if name != DISCHARGE}
    return [header for header in table.cells if header not in known]


def discharge_header(table: Table) -> str | None:
    """The one column of discharges, if there is such. Peaks win over other values, and those over means."""
    if named := table.named_header(DISCHARGE):
        return named
    headers = open_headers(table)
    ranks = {header: rank for header in headers if (rank := _rank(header)) is not None}
    if not ranks:
        return None
    best = [header for header in ranks if ranks[header] == min(ranks.values())]
    if not has_ids(table):
        if len(best) > 1 and all(meaning_of(header).unknown for header in best):
            return None
        names = [header for header in headers if _may_be_gauge(table, header) and header not in best]
        # A mean or a maximum beside the columns of gauges is that of the row.
        if len(names) > 1 and meaning_of(best[0]).statistic and not meaning_of(best[0]).quantity:
            if all(re.search(r"\d{3}", name) for name in names):
                return None
            if len(best) == 1 and all(name[:1].isupper() for name in names):
                cause = f"{best[0]} could hold one gauge's discharges, or sum up the gauges {some_of(names)}"
                remedy = f"{table.options.column_advice(DISCHARGE, best)} Or remove it, if these are gauges."
                raise InputError(cause, remedy, file=table.file)
    if len(best) > 1:
        cause = f"{DISCHARGE} could be any of the columns {some_of(best)}"
        raise InputError(cause, table.options.column_advice(DISCHARGE, best), file=table.file)
    return best[0]


def means_beside(table: Table, header: str) -> str | None:
    """The column of means, if `header` is that of the maxima of the same rows."""
    if meaning_of(header).statistic != "maxima":
        return None
    means = [
        other
        for other in open_headers(table)
        if _rank(other) is not None and meaning_of(other).statistic in ("means", "daily means")
    ]
    return means[0] if len(means) == 1 else None


def gauge_headers(table: Table) -> list[str]:
    """The headers of a table with a column for each gauge. Any other table is refused.

    Numbers and codes are taken for ids. Names are only where nothing suggests a column for each variable.
    """
    headers = open_headers(table)
    gauges = [header for header in headers if _may_be_gauge(table, header)]
    others = sorted(set(headers) - set(gauges), key=headers.index)
    if not gauges or not (_are_codes(gauges) or _are_names(table, gauges, others)):
        raise no_discharges(table, could_be_gauges=bool(gauges) and not _are_variables(gauges, others))
    if others:
        warn(f"column {some_of(others)} is not read, since it holds no gauge's discharges", file=table.file)
    return gauges


def no_discharges(table: Table, *, could_be_gauges: bool = False) -> InputError:
    """The error for a table in which no column is known to hold discharges."""
    if DISCHARGE in table.options.columns:
        return table.missing(DISCHARGE)
    meanings = {header: meaning_of(header) for header in open_headers(table)}
    possible = [h for h, meaning in meanings.items() if "vague" in meaning.roles or _may_be_gauge(table, h)]
    for meaning in meanings.values():
        if meaning.is_other_quantity and not possible:
            return not_discharges(table.file, meaning)
        if meaning.statistic in NO_FLOODS and not possible:
            return not_floods(table.file, str(meaning.statistic))
    error = table.missing(DISCHARGE, possible)
    if not could_be_gauges:
        return error
    stated = table.options.advice("unit", "m3/s", "l/s", otherwise="Add a first line: Discharge in m³/s.")
    return InputError(error.cause, f"{error.remedy} If the headers name gauges: {stated}", file=table.file)


def _are_codes(headers: list[str]) -> bool:
    """Whether the headers are like 207944, G1 or g1 and g2, or each of several names a discharge."""
    stems = [split_unit(header)[0] for header in headers]
    are_alike = len({re.sub(r"\d", "", stem) for stem in stems}) == 1
    if all(re.search(r"\d" if are_alike or not stem.islower() else r"\d\d", stem) for stem in stems):
        return True
    return len(headers) > 1 and all(meaning_of(header).names_discharges for header in headers)


def _are_names(table: Table, headers: list[str], others: list[str]) -> bool:
    if _are_variables(headers, others):
        return False
    if table.options.unit or table.holds_discharges or any(map(is_discharge_unit, table.notes.units)):
        return True
    if any("total" not in meaning_of(other).roles for other in others):
        return False
    if len(headers) == 1:
        return is_discharge_unit(meaning_of(headers[0]).unit)
    # Places are written with a capital, and variables seldom, unless as a symbol.
    return not set(headers) <= _SYMBOLS and all(re.search(r"^[^a-zäöü]|\d\d", header) for header in headers)


def _rank(header: str) -> tuple[int, bool, bool] | None:
    """The lower, the surer a column holds the floods. None for one that does not hold them."""
    meaning = meaning_of(header)
    is_listed = bool(headers_of([DISCHARGE], [header]))
    if meaning.is_other_quantity or meaning.statistic in NO_FLOODS or (meaning.is_aside and not is_listed):
        return None
    if meaning.unknown and not is_listed:
        # Such as "Abfluss Lenk [m³/s]". Without the unit, it might be a share or a class of the discharge.
        return (3, False, False) if meaning.quantity and is_discharge_unit(meaning.unit) else None
    if meaning.statistic == "maxima":
        return 0, False, False
    if meaning.statistic:
        return 2, meaning.statistic == "means", not meaning.quantity
    if meaning.quantity:
        return 1, False, False
    is_only_a_unit = meaning.unit and not letters_and_digits(split_unit(header)[0])
    return (2, True, True) if "value" in meaning.roles or is_only_a_unit else None


def _are_variables(names: list[str], others: list[str]) -> bool:
    """Whether the headers show that their table has a column for each variable. Totals do not."""
    if len(names) == 1 and meaning_of(names[0]).quantity:
        return True
    return any(
        meaning.is_other_quantity or meaning.roles & {"aside", "vague"} for meaning in map(meaning_of, others)
    )


def _may_be_gauge(table: Table, header: str) -> bool:
    meaning = meaning_of(header)
    # A name may hold any word, as in "St. Peter im Tal (Pegel Nr 2)", but is not made of ours alone.
    is_name = bool(meaning.unknown) and not re.fullmatch(r"column_\d+|Unnamed: \d+", split_unit(header)[0])
    if not is_name or meaning.is_other_quantity or meaning.statistic in NO_FLOODS:
        return False
    if meaning.is_aside and not re.search(r"(?i)\b(nr|no|id)\b", header.replace("_", " ")):
        return False
    text = table.cells[header][~table.gaps(header)]
    spelling = Spelling.of(text)
    if len(text) and not spelling.is_number.any():
        return False
    return bool(re.search(r"\d", header)) or not _is_bookkeeping(spelling.values("point"))


def _is_bookkeeping(numbers: FloatArray) -> bool:
    """Ranks and decimal years rise in steps of one, and flags have a few small values. No floods do so."""
    if len(numbers) < _FEWEST_RANKS or np.isnan(numbers).any():
        return False
    is_count = (np.diff(np.sort(np.floor(numbers))) == 1).all() and not 1 < numbers.min() < 1800
    is_flag = len(numbers) >= _FEWEST_FLAGS and (np.ptp(numbers) == 0 or set(numbers) <= {0, 1, 2, 3})
    return bool(is_count or is_flag)
