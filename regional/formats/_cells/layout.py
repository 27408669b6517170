"""Where the table stands among titles, units, totals and notes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, IntArray
from regional.formats._cells.grid import HEAD_ROWS, Grid
from regional.formats._cells.headers import fold, likeness
from regional.formats._cells.units import is_unit, split_unit

_SUMMARY = re.compile(
    "(grand)?total|summe?|gesamt|insgesamt|mittel(wert)?|durchschnitt|mean|average|median|mhq|hhq|anzahl|count"
    "|max(imum)?|min(imum)?|standardabweichung"
)
_NOTE = re.compile(r"[#*`]|\w+: |\d\) |(\S+\s+){3}")
_MOST_CLOSING_ROWS = 20


@dataclass(frozen=True, eq=False)
class Layout:
    """The `headers` with their units, the positions of the `body`'s rows, and the `titles` above."""

    headers: list[str]
    header_line: int
    body: IntArray
    titles: tuple[str, ...]


def find_headers(grid: Grid, mapped: Iterable[str]) -> tuple[int, float]:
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


def find_layout(grid: Grid, path: Path, mapped: Iterable[str], row_word: str) -> Layout:
    """Find the headers and the rows of values."""
    if grid.cells.empty:
        raise InputError("the file is empty", "It needs a row of headers and rows of values.", file=path)
    top, _ = find_headers(grid, mapped)
    *above, headers = grid.rows(0, top + 1)
    lines, start, stop = grid.cells.index, top + 1, len(grid.cells)
    for line, row in zip(lines, above, strict=False):
        if sum(bool(re.fullmatch(r"[\d.,:/ -]+", cell)) for cell in row) > 1 and row[0][:1].isdigit():
            cause = f"values stand above the headers, which are in {row_word} {lines[top]}"
            raise InputError(cause, "Move the headers to the top.", file=path, place=f"{row_word} {line}")

    skipped = _comments_and_repeated_headers(grid, headers, start)

    below = next(iter(grid.rows(start, start + 1)), [])
    if below and all(cell in ("", "-") or is_unit(cell) or re.fullmatch(r"\(.*\)", cell) for cell in below):
        headers, start = list(map(_with_unit, headers, below)), start + 1
    for row in reversed(grid.rows(max(start + 1, stop - _MOST_CLOSING_ROWS))):
        if not (skipped[stop - 1] or _is_closing(row)):
            break
        stop -= 1
    if len(closing := lines[stop:][~skipped[stop:]]):
        cause = "totals and notes below the table are not read"
        warn(cause, file=path, place=f"{row_word} {some_of(closing)}")
    body = np.arange(start, stop)
    titles = tuple(" ".join(filter(None, row)) for row in above)
    return Layout(headers, lines[top], body[~skipped[body]], titles)


def named_cells(
    grid: Grid, layout: Layout, path: Path, row_word: str
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The values under their headers and, for a worksheet, which of them are typed numbers."""
    headers = [re.sub(r"\s+", " ", header) for header in layout.headers]
    named = pd.Index([header for header in headers if header])
    if named.has_duplicates:
        cause = f"the header {some_of(named[named.duplicated()].unique())} stands more than once"
        place = f"{row_word} {layout.header_line}"
        raise InputError(cause, "Give each column its own name.", file=path, place=place)
    cells = grid.cells.iloc[layout.body]
    unnamed = [column for column, header in enumerate(headers) if not header and cells[column].ne("").any()]
    last = max(column for column, header in enumerate(headers) if header)
    if grid.separator and unnamed and unnamed[-1] > last:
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


def _comments_and_repeated_headers(grid: Grid, headers: list[str], start: int) -> BoolArray:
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


def _is_closing(row: list[str]) -> bool:
    first, *others = filter(None, row)
    return bool(_SUMMARY.fullmatch(fold(first)) or (_NOTE.match(first) and not others and len(row) > 1))


def _with_unit(header: str, cell: str) -> str:
    unit = cell.strip("[]()- ")
    # The row of units is the later word, so it overrules a unit in the header.
    return f"{split_unit(header)[0]} [{unit}]" if header and unit else header
