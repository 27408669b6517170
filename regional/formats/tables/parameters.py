"""Columns that say what each row holds: a parameter, a statistic or a unit. They select the discharges."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray
from regional.formats.tables.discharge_units import not_discharges, not_floods
from regional.formats.tables.headers import headers_of, letters_and_digits
from regional.formats.tables.meaning import (
    CODES,
    DISCHARGES,
    LEVELS,
    NO_FLOODS,
    USGS_CODES,
    Meaning,
    meaning_of,
)
from regional.formats.tables.table import Table
from regional.formats.tables.units import AREA_KM2, is_discharge_unit, is_known_unit, rates_in, unit_key

_ENDING = "(name|code|cd|id|nr|no|typ|type|symbol|kurzname|shortname)*"
_PARAMETER = re.compile(
    "(station)?(param|parm|parameter|parametre|variable|(mess|kenn)?groesse|quantity|observedproperty"
    f"|grandeur(hydro)?(elab)?){_ENDING}"
)
_STATISTIC = re.compile(f"(statisti[ck]|statcd|kennwert|hauptwert|aggregation){_ENDING}")
_UNIT = re.compile(
    f"(ts|value|parameter|measure|mass?)?(units?|einheit|unit[eé]|uom)(ofmeasure\\w*)?{_ENDING}\\d*"
)
_LABELS = ("gauge_id", "name", "river", "year", "month", "day", "date", "time", "quality")
# The Water Survey of Canada's, in tables with the columns PARAM and SYM.
_CANADIAN_CODES = {"1": "discharge", "2": "water level"}
# Those of the French Hub'Eau, whose tables do not state their unit.
_FRENCH_CODES = {
    **dict.fromkeys(["QmJ", "QmnJ"], "daily mean discharge [l/s]"),
    **dict.fromkeys(["QIXnJ", "QIXM"], "peak discharge [l/s]"),
    **dict.fromkeys(["QINnJ", "QINM"], "minimum discharge"),
    **dict.fromkeys(["H", "HIXnJ", "HIXM"], "water level"),
    "QmM": "monthly mean discharge",
    "Q": "discharge [l/s]",
}
_OTHER_VALUES = Meaning("other values")
_MOST_KINDS = 100
_Cells = dict[str, Meaning]
"""The meaning of each distinct cell of a column. Only a code that we cannot read keeps its `unknown`."""


def select_discharges(table: Table, header: str | None) -> tuple[Table, pd.Series]:
    """The rows that hold discharges, each with its unit, and the statistic that each states or else "".

    `header` is that of the values, if they have one.
    """
    columns, remarks = _describing_columns(table, header)
    table = replace(table, notes=replace(table.notes, remarks=remarks))
    if not columns:
        return table, pd.Series("", table.cells.index, str)
    kind_of_row = table.cells.groupby(list(columns), sort=False).ngroup().to_numpy()
    kinds = table.cells[list(columns)].iloc[np.unique(kind_of_row, return_index=True)[1]]
    meanings = [_joined([columns[name][cell] for name, cell in kind.items()]) for _, kind in kinds.iterrows()]
    wanted = _wanted(table, meanings, meaning_of(header or "").names_discharges, f"column {some_of(columns)}")
    if not (kept := wanted[kind_of_row]).all():
        others = (
            f"{' '.join(kinds.iloc[at]).strip()} ({_what(meanings[at])})" for at in np.flatnonzero(~wanted)
        )
        cause = f"{np.count_nonzero(~kept)} rows are not read: {some_of(others, 4)}"
        place = f"{table.place(int(kept.argmin()))}, column {some_of(columns)}"
        warn(cause + _gauges_without(table, kept), file=table.file, place=place)
    rows = table.take(kept)
    units, statistics = (
        pd.Series(np.array(texts, object)[kind_of_row[kept]], rows.cells.index, str)
        for texts in ([m.unit for m in meanings], [m.statistic or "" for m in meanings])
    )
    is_settled = all(meanings[at].quantity == DISCHARGES for at in np.flatnonzero(wanted))
    cells = rows.cells.drop(columns=list(columns))
    return replace(rows, cells=cells, units=units, holds_discharges=is_settled), statistics


def _describing_columns(table: Table, header: str | None) -> tuple[dict[str, _Cells], tuple[str, ...]]:
    """The columns that describe the values, and the remarks in the others that mention a unit."""
    labels = {header, *headers_of(_LABELS, table.cells)}
    labels |= {table.named_header(name) for name in table.options.columns if name != "unit"}
    found, remarks = {}, list[str]()
    for left, name in zip(["", *table.cells], table.cells, strict=False):
        cells = [] if name in labels else table.cells[name][~table.gaps(name)].unique().tolist()
        if not cells or _are_units_of_another(cells, name, "" if left == header else left):
            continue
        if _UNIT.fullmatch(letters_and_digits(name)) or name == table.named_header("unit"):
            meanings = {cell: Meaning(unit=cell) for cell in cells}
        elif _PARAMETER.fullmatch(letters_and_digits(name)) or _STATISTIC.fullmatch(letters_and_digits(name)):
            meanings = {cell: _code(table, name, cell) for cell in cells}
        elif not _are_words(table, name, cells[0]):
            continue
        elif not (meanings := _by_content(table, name, cells, meaning_of(header or ""))):
            remarks += filter(rates_in, cells)
            continue
        found[name] = _with_gaps(table, name, meanings, header)
    return found, tuple(remarks)


def _are_units_of_another(cells: list[str], header: str, left: str) -> bool:
    """The unit of a column of water levels stands next to that column, or has their name."""
    if not all(is_known_unit(cell) and not is_discharge_unit(cell) for cell in cells):
        return False
    return unit_key(cells[0]) in AREA_KM2 or any(
        meaning_of(other).is_other_quantity for other in (header, left)
    )


def _are_words(table: Table, header: str, first_cell: str) -> bool:
    """Whether a column holds words, or numbers that the notes explain."""
    if not re.fullmatch(r"[-+.,]?\d[\d.,: /-]*", first_cell):
        return True
    return table.notes.mention(header) and bool(table.notes.legend(header, first_cell))


def _code(table: Table, header: str, cell: str) -> Meaning:
    """A cell of a column that names the parameter or the statistic."""
    codes = _CANADIAN_CODES if letters_and_digits(header) == "param" and "SYM" in table.cells else CODES
    codes = _FRENCH_CODES if letters_and_digits(header).startswith("grandeurhydro") else codes
    # A spreadsheet drops the leading zeros of 00060.
    if cell.zfill(5) in USGS_CODES and (
        cell in USGS_CODES or re.search("(code|cd|id)$", letters_and_digits(header))
    ):
        usgs = USGS_CODES[cell.zfill(5)]
        is_statistic = bool(_STATISTIC.fullmatch(letters_and_digits(header)))
        codes = {cell: usgs} if is_statistic != bool(meaning_of(usgs).quantity) else {}
    meaning = meaning_of(table.notes.legend(header, cell) or codes.get(cell, cell))
    # Such as "Q aus Wasserstand".
    is_both = meaning.quantity == LEVELS and DISCHARGES in meaning.roles and bool(meaning.unknown)
    if meaning.is_other_quantity and not is_both:
        return replace(meaning, unknown=())
    if (chosen := table.options.parameter) is not None and table.cells[header].eq(chosen).any():
        return Meaning(DISCHARGES, meaning.statistic, meaning.unit) if cell == chosen else _OTHER_VALUES
    if meaning.quantity == DISCHARGES or (meaning.statistic and not meaning.unknown):
        return replace(meaning, unknown=())
    return Meaning(unit=meaning.unit, unknown=(cell,))


def _by_content(table: Table, header: str, cells: list[str], values: Meaning) -> _Cells:
    """The cells of a column with any other header, if they name units, quantities or statistics."""
    if letters_and_digits(header) == "kind" and set(map(letters_and_digits, cells)) <= {"peak", "mean"}:
        # As `regional maxima --details` writes it.
        return {
            cell: Meaning(statistic="maxima" if letters_and_digits(cell) == "peak" else "daily means")
            for cell in cells
        }
    if len(cells) > _MOST_KINDS or table.gaps(header).any():
        return {}
    if all(map(is_known_unit, cells)):
        # Flags have single letters too.
        is_flag = values.names_discharges and all(len(cell) == 1 for cell in cells)
        return {} if is_flag else {cell: Meaning(unit=cell) for cell in cells}
    meanings = {cell: meaning_of(table.notes.legend(header, cell) or cell) for cell in cells}
    quantities = {meaning.quantity for meaning in meanings.values()} - {""}
    if all((m.quantity or m.statistic or m.unit) and not m.unknown for m in meanings.values()):
        # Beside discharges, "Wasserstand" tells how they were found. Beside peaks, "rain" is their cause.
        is_comment = values.names_discharges or (values.statistic == "maxima" and LEVELS not in quantities)
        return {} if is_comment and quantities and DISCHARGES not in quantities else meanings
    is_remark = headers_of(["remark"], [header]) or re.search(r"(?i)\b(from|aus|by|mit)\b", " ".join(cells))
    if quantities & {DISCHARGES, LEVELS} and not (values.names_discharges or is_remark):
        return {cell: _code(table, header, cell) for cell in cells}
    return {}


def _with_gaps(table: Table, column: str, meanings: _Cells, header: str | None) -> _Cells:
    """What is stated once holds for all rows. Where the rows differ, each value needs its own cell."""
    gaps = table.gaps(column)
    if len(set(meanings.values())) > 1:
        unstated = gaps if header is None else gaps & ~table.gaps(header)
        table.refuse(unstated, column, "leaves open what this row holds", "Fill the column in every row.")
    return dict.fromkeys(table.cells[column][gaps].unique(), next(iter(meanings.values()))) | meanings


def _joined(meanings: Sequence[Meaning]) -> Meaning:
    """What several cells of a row say together. Whatever rules floods out prevails."""
    # A column of units is surer than the unit that a code implies.
    units = (m.unit for m in sorted(meanings, key=lambda m: bool(m.quantity)) if m.unit)
    return Meaning(
        min((m.quantity for m in meanings if m.quantity), key=DISCHARGES.__eq__, default=""),
        min((m.statistic for m in meanings if m.statistic), key="maxima".__eq__, default=None),
        next(units, ""),
        tuple(code for m in meanings for code in m.unknown),
    )


def _wanted(table: Table, meanings: list[Meaning], beside_discharges: bool, place: str) -> BoolArray:
    """The kinds of row that hold floods. An unknown code does so only where nothing else is possible."""
    possible = np.array([not m.is_other_quantity and m.statistic not in NO_FLOODS for m in meanings])
    if not possible.any():
        first, place = meanings[0], f"{table.place(0)}, {place}"
        if first.is_other_quantity:
            raise not_discharges(table.file, first, place)
        raise not_floods(table.file, _what(first))
    if (known := possible & [not m.unknown for m in meanings]).any():
        return known
    with_unit = possible & [m.names_discharges for m in meanings]
    possible = with_unit if with_unit.any() else possible
    codes = list(dict.fromkeys(meanings[at].unknown[0] for at in np.flatnonzero(possible)))
    if len(codes) == 1 and (beside_discharges or with_unit.any()):
        return possible
    legend = f"Add a first line that says which code means discharge, such as: {codes[0]} = discharge."
    raise InputError(
        f"the rows name their parameter ({some_of(codes)}), but it is not clear which is the discharge",
        table.options.advice("parameter", *codes[:4], otherwise=legend),
        file=table.file,
        place=place,
    )


def _what(meaning: Meaning) -> str:
    if meaning.is_other_quantity:
        return meaning.what
    return str(meaning.statistic) if meaning.statistic in NO_FLOODS else "an unknown code"


def _gauges_without(table: Table, kept: BoolArray) -> str:
    if "gauge_id" not in table:
        return ""
    ids = table.text("gauge_id")
    lost = ids[~ids.isin(ids[kept])].unique()
    return f"; gauge {some_of(lost)} has no other rows" if len(lost) else ""
