"""Where the table stands among titles, units, totals and notes."""

import re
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
from regional.formats.tables.header_rows import (
    TIMES,
    VALUE,
    heads_columns,
    qualified,
    qualifies_headers,
    with_numbered_labels,
)
from regional.formats.tables.headers import fold, headers_of, likeness
from regional.formats.tables.notes import TableNotes
from regional.formats.tables.units import is_unit

_SUMMARY = re.compile(
    "(grand)?total|summe?|gesamt|insgesamt|mittel(wert)?|durchschnitt|mean|average|median|mhq|hhq|anzahl|count"
    "|max(imum)?|min(imum)?|standardabweichung"
)
_NOTE = re.compile(r"[#*`]|\w+: |\d\) |(\S+\s+){3}")

_MOST_HEADER_ROWS, _MOST_CLOSING_ROWS = 4, 100
_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}\b.*")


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
    if (
        best
        and not merits[best][0]
        and filled[best - 1] > 1
        and _has_digits(rows[best]) > _has_digits(rows[best - 1])
    ):
        best -= 1
    return best, merits[best][0]


def find_layout(grid: CellGrid, path: Path, mapped: Iterable[str], row_word: str) -> Layout:
    """Find the headers and the rows of values."""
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
        below = list(takewhile(qualifies_headers, grid.rows(top + 1, top + _MOST_HEADER_ROWS)))
        over = [
            row
            for line, row in zip(lines, above, strict=False)
            if line >= lines[top] - 2 and heads_columns(row)
        ]
        headers = qualified(written, [*over, *below], path, f"{row_word} {lines[top]}")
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
    headers = [re.sub(r"\s+", " ", header) for header in layout.headers]
    headers = with_numbered_labels(headers)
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
    if not score or headers_of(TIMES, rows[top]):
        return top, True
    # Of several rows of headers, the one that names the time is the main one.
    for other in (top + 1, top - 1):
        if 0 <= other < len(rows) and headers_of(TIMES, rows[other][:1]) and qualifies_headers(rows[top]):
            return other, True
    # Labelled facts may precede the values, with no headers between them.
    dated = next((place for place, row in enumerate(rows) if _DATE.fullmatch(row[0])), 0)
    return (
        (dated, False) if dated > top + _MOST_HEADER_ROWS and not likeness(rows[dated - 1]) else (top, True)
    )


def _are_values(row: list[str], below: list[str]) -> bool:
    """Whether the first row is of the same make as the next. Years in a row head a column each."""
    own, others = ([bool(VALUE.fullmatch(cell)) for cell in cells] for cells in (row, below))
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
            if (is_apart[place] and row[column]) or _is_label(row) or not any(map(VALUE.fullmatch, row)):
                stop = place
                break
    while stop > first and (skipped[stop - 1] or _is_total(rows[stop - 1]) or _is_note(rows[stop - 1])):
        stop -= 1
    return stop


def _column_of_times(headers: list[str], row: list[str]) -> int | None:
    timed = {*headers_of(TIMES, headers), "column_1"}
    return next(
        (place for place, cell in enumerate(row) if headers[place] in timed and VALUE.match(cell)), None
    )


def _is_dated(row: list[str], column: int) -> bool:
    return bool(re.search(r"\d", row[column])) and any(map(VALUE.fullmatch, row)) and not _is_label(row)


def _is_label(row: list[str]) -> bool:
    return row[0].endswith(":")


def _is_total(row: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(fold(next(filter(None, row)))))


def _is_note(row: list[str]) -> bool:
    first, *others = filter(None, row)
    return bool(_NOTE.match(first) and not others and len(row) > 1)
