"""Where the table stands among titles, units, totals and notes, and what its rows of headers say."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, IntArray
from regional.formats.tables.dates import YEAR
from regional.formats.tables.grid import HEAD_ROWS, CellGrid
from regional.formats.tables.headers import headers_of, letters_and_digits, likeness
from regional.formats.tables.meaning import DISCHARGES, TableNotes, meaning_of
from regional.formats.tables.units import is_known_unit, is_unit, split_unit, unit_key

_SUMMARY = re.compile(
    "(grand)?total|summe?|gesamt|insgesamt|mittel(wert)?|durchschnitt|mean|average|median|mhq|hhq|anzahl|count"
    "|max(imum)?|min(imum)?|standardabweichung"
)
_NOTE = re.compile(r"[#*`]|\w+: |\d\) |(\S+\s+){3}")

_MOST_HEADER_ROWS, _MOST_CLOSING_ROWS = 4, 100
_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}\b.*")

_VALUE = re.compile(r"-?\d[\d.,:/ TZ+-]*")
"""A number, a date or a time."""
_TIMES = ("date", "year", "time")
# Such as "TT.MM.JJJJ", and the "14n" with which an RDB file gives the width of a column.
_PATTERN = re.compile(r"(?i)[ymdjths]{2,4}([ ./:-]+[ymdjths]{2,4})*|\d+[sdn]|-|")


class EmptyFileError(InputError):
    """A file without values, as agencies export for a gauge that has none."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The `headers` with their units, the positions of the `body`'s rows, and the `notes` around them.

    Without a row of headers, `header_line` is None and the headers count the columns.
    """

    headers: list[str]
    header_line: int | None
    body: IntArray
    notes: TableNotes


def find_headers(grid: CellGrid, mapped: Iterable[str]) -> tuple[int, float]:
    """The position of the row of headers, and its likeness."""
    rows, mapped = grid.rows(0, HEAD_ROWS), list(mapped)
    filled = [sum(map(bool, row)) * (not _is_comment(row)) for row in rows]
    usual = np.median(filled[len(filled) // 2 :])
    # The corner above a column of labels may be empty.
    full = [count + (not row[0]) >= usual and count > 0 for row, count in zip(rows, filled, strict=True)]
    merits = [
        (likeness(row[:200], mapped) if count > 1 or usual <= 1 else 0, is_full)
        for row, count, is_full in zip(rows, filled, full, strict=True)
    ]
    # A lone known word in a short row is a title, such as "Pegel;Lenk".
    merits = [(score if score > 1 or is_full else 0, is_full) for score, is_full in merits]
    best = max(range(len(rows)), key=merits.__getitem__)
    # Values may be longer than their headers, as when decimal commas meet commas as separators.
    is_below_headers = best > 0 and filled[best - 1] > 1 and not _has_digits(rows[best - 1])
    if is_below_headers and not merits[best][0] and _has_digits(rows[best]):
        best -= 1
    return best, merits[best][0]


def find_layout(grid: CellGrid, path: Path, mapped: Iterable[str], row_word: str) -> Layout:
    if grid.cells.empty:
        raise EmptyFileError("the file is empty", "It needs a row of headers and rows of values.", file=path)
    top, has_headers = _top(grid, mapped)
    lines = grid.cells.index
    *above, written = grid.rows(0, top + 1)
    for line, row in zip(lines, above, strict=False):
        if sum(bool(re.fullmatch(r"[\d.,:/ -]+", cell)) for cell in row) > 1 and row[0][:1].isdigit():
            cause = f"values stand above the headers, which are in {row_word} {lines[top]}"
            raise InputError(cause, "Move the headers to the top.", file=path, place=f"{row_word} {line}")
    if has_headers:
        below = list(takewhile(_qualifies_headers, grid.rows(top + 1, top + _MOST_HEADER_ROWS)))
        over = [
            row
            for line, row in zip(lines, above, strict=False)
            if line >= lines[top] - 2 and _heads_columns(row)
        ]
        headers = _qualified(written, [*over, *below], path, f"{row_word} {lines[top]}")
        above += [row for row in below if not any(map(is_unit, row))]
        start = top + 1 + len(below)
    else:
        headers, start = [f"column_{place + 1}" if cell else "" for place, cell in enumerate(written)], top
    skipped = _comments_and_repeated_headers(grid, written if has_headers else headers, start)
    stop = _end_of_values(grid, headers, start, skipped)
    if len(closing := lines[stop:][~skipped[stop:]]):
        cause = "totals and notes below the table are not read"
        warn(cause, file=path, place=f"{row_word} {some_of(closing)}")
    body = np.arange(start, stop)
    comments = grid.cells[0].iloc[body[skipped[body]]]
    notes = TableNotes(
        (*map(_as_text, above), *grid.labels),
        tuple(_as_text(row) for row in grid.rows(stop) if not _is_total(row) and row != written),
        tuple((line, text) for line, text in comments.items() if text != written[0]),
    )
    return Layout(headers, lines[top] if has_headers else None, body[~skipped[body]], notes)


def named_cells(
    grid: CellGrid, layout: Layout, path: Path, row_word: str
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The values under their headers and, for a worksheet, which of them are typed numbers."""
    headers = _with_numbered_labels([re.sub(r"\s+", " ", header) for header in layout.headers])
    named = pd.Index([header for header in headers if header])
    if named.has_duplicates:
        cause = f"the header {some_of(named[named.duplicated()].unique())} stands more than once"
        place = f"{row_word} {layout.header_line}"
        raise InputError(cause, "Give each column its own name.", file=path, place=place)
    cells = grid.cells.iloc[layout.body]
    unnamed = [column for column, header in enumerate(headers) if not header and cells[column].ne("").any()]
    last = max(column for column, header in enumerate(headers) if header)
    if grid.separator and layout.header_line and unnamed and unnamed[-1] > last:
        raise InputError(
            f"the row has more cells than line {layout.header_line} has headers",
            "Give each column a header, and put quotation marks around a value that holds the separator.",
            file=path,
            place=f"line {cells.index[cells[unnamed[-1]].ne('')][0]}",
        )
    kept = [column for column, header in enumerate(headers) if header or column in unnamed]
    names = [headers[column] or f"column_{column + 1}" for column in kept]
    typed = None if grid.typed is None else pd.DataFrame(grid.typed[layout.body][:, kept], columns=names)
    cells = cells[kept].set_axis(names, axis=1)
    return cells, typed


def _comments_and_repeated_headers(grid: CellGrid, headers: list[str], start: int) -> BoolArray:
    first = grid.cells[0]
    found = first.str.startswith(("#", "```")).to_numpy(bool) | first.eq(headers[0]).to_numpy(bool)
    found[:start] = False
    if found.any():
        suspects = grid.cells[found]
        found[found] = suspects.eq(headers).all(axis=1) | suspects.iloc[:, 1:].eq("").all(axis=1)
    return found


def _has_digits(row: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in row)


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("# ", "```")) and likeness(row) < 2


def _as_text(row: list[str]) -> str:
    return " ".join(filter(None, row))


def _top(grid: CellGrid, mapped: Iterable[str]) -> tuple[int, bool]:
    """The position of the row of headers or else of the first row of values, and whether it has headers."""
    (top, score), rows = find_headers(grid, mapped), grid.rows(0, HEAD_ROWS + 1)
    if not score and _are_values(*[*rows[top : top + 2], []][:2]):
        return top, False
    if not score or headers_of(_TIMES, rows[top]):
        return top, True
    # Of several rows of headers, the one that names the time is the main one.
    for other in (top + 1, top - 1):
        if 0 <= other < len(rows) and headers_of(_TIMES, rows[other][:1]) and _qualifies_headers(rows[top]):
            return other, True
    # Labelled facts may precede the values, with no headers between them.
    dated = next((place for place, row in enumerate(rows) if _DATE.fullmatch(row[0])), 0)
    return (
        (dated, False) if dated > top + _MOST_HEADER_ROWS and not likeness(rows[dated - 1]) else (top, True)
    )


def _are_values(row: list[str], below: list[str]) -> bool:
    """Whether the first row is of the same make as the next. Years in a row head a column each."""
    own, others = ([bool(_VALUE.fullmatch(cell)) for cell in cells] for cells in (row, below))
    return any(own) and own == others and sum(bool(re.fullmatch(YEAR, cell)) for cell in row) < 2


def _end_of_values(grid: CellGrid, headers: list[str], start: int, skipped: BoolArray) -> int:
    """The position from which on the rows are totals and notes."""
    first = max(start + 1, len(grid.cells) - _MOST_CLOSING_ROWS)
    rows, stop = dict(enumerate(grid.rows(first), first)), len(grid.cells)
    if rows and (column := _column_of_times(headers, grid.rows(start, start + 1)[0])) is not None:
        # After the last row that has a time, the notes start at an empty line or with a row of mere words.
        last = max((place for place, row in rows.items() if _is_dated(row, column)), default=first - 1)
        is_apart = np.diff(grid.cells.index, prepend=0) > 1
        for place in range(last + 1, stop):
            row = rows[place]
            if (is_apart[place] and row[column]) or _is_label(row) or not any(map(_VALUE.fullmatch, row)):
                stop = place
                break
    while stop > first and (skipped[stop - 1] or _is_total(rows[stop - 1]) or _is_note(rows[stop - 1])):
        stop -= 1
    return stop


def _column_of_times(headers: list[str], row: list[str]) -> int | None:
    timed = {*headers_of(_TIMES, headers), "column_1"}
    return next(
        (place for place, cell in enumerate(row) if headers[place] in timed and _VALUE.match(cell)), None
    )


def _is_dated(row: list[str], column: int) -> bool:
    return bool(re.search(r"\d", row[column])) and any(map(_VALUE.fullmatch, row)) and not _is_label(row)


def _is_label(row: list[str]) -> bool:
    return row[0].endswith(":")


def _is_total(row: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(letters_and_digits(next(filter(None, row)))))


def _is_note(row: list[str]) -> bool:
    first, *others = filter(None, row)
    return bool(_NOTE.match(first) and not others and len(row) > 1)


def _qualifies_headers(row: list[str]) -> bool:
    """Whether a row gives each column's unit, quantity or pattern. Its first cell may say which."""
    if all(is_unit(cell) or _PATTERN.fullmatch(cell) or re.fullmatch(r"\(.*\)", cell) for cell in row):
        return True
    if any(map(_VALUE.match, row)):
        return False
    return any(map(is_known_unit, row)) or (any(row[1:]) and all(map(_is_quantity, filter(None, row[1:]))))


def _heads_columns(row: list[str]) -> bool:
    """Whether a row above the headers qualifies them. A title may name a unit too, but only one."""
    cells = list(filter(None, row[1:]))
    return len(cells) > 1 and (all(map(is_known_unit, cells)) or all(map(_is_quantity, cells)))


def _qualified(headers: list[str], rows: list[list[str]], path: Path, place: str) -> list[str]:
    """The headers with what some other rows say of their columns.

    >>> _qualified(["Jahr", "01", "02"], [["", "Q", "W"], ["JJJJ", "l/s", "cm"]], Path(), "")
    ['Jahr', '01 [l/s]', '02 W [cm]']
    """
    for row in rows:
        differ = len(set(filter(None, row[1:]))) > 1
        pairs = [_with_words(header, cell, differ) for header, cell in zip(headers, row, strict=True)]
        headers = [_with_unit(header, unit, path, place) for header, unit in pairs]
    return headers


def _with_numbered_labels(headers: list[str]) -> list[str]:
    """Each quantity may have its own column of units or flags, all under one header."""
    seen, numbered = Counter[str](), []
    for header in headers:
        seen[header] += 1
        numbered.append(f"{header} {seen[header]}" if seen[header] > 1 and _heads_flags(header) else header)
    return numbered


def _heads_flags(header: str) -> bool:
    is_flag = header == "SYM" or headers_of(("unit", "quality", "remark"), [header])
    return bool(header and (is_flag or _PATTERN.fullmatch(header)))


def _is_quantity(cell: str) -> bool:
    meaning = meaning_of(cell)
    return bool(meaning.quantity or meaning.statistic) and not meaning.unknown


def _with_words(header: str, cell: str, tells_apart: bool) -> tuple[str, str]:
    """The header with the words of a cell, and the unit that is still to be added."""
    if not is_unit(cell) and (
        _PATTERN.fullmatch(cell.strip("()")) or headers_of(("gauge_id", *_TIMES), [header])
    ):
        return header, ""
    if not _is_quantity(cell):
        return header, cell.strip("[]()- ")
    if is_unit(header):
        return cell, header.strip("[]()")
    meaning = meaning_of(cell)
    # A gauge's id stays as it is, unless the words tell its columns apart.
    if meaning_of(header).unknown and (
        not tells_apart or (meaning.quantity == DISCHARGES and not meaning.statistic)
    ):
        return header, meaning.unit
    return f"{header} {cell}".strip(), ""


def _with_unit(header: str, unit: str, path: Path, place: str) -> str:
    stem, own = split_unit(header)
    if not header or not unit or unit_key(unit) == unit_key(own):
        return header
    # Our own names end in a unit, and a row of units is the later word.
    if is_known_unit(own) and not header.endswith(("_m3s", "_km2")):
        cause = f"the header {header} and the unit {unit} next to it disagree"
        raise InputError(cause, "Remove the one that is wrong.", file=path, place=place)
    return f"{stem} [{unit}]"
