"""The filled rows and columns of a CSV file or a worksheet, as text."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from regional._errors import InputError
from regional._runtime import require_within_limit
from regional._types import BoolArray, IntArray
from regional.formats._text import read_bytes
from regional.formats.tables.headers import likeness
from regional.formats.tables.numbers import as_arrow
from regional.formats.tables.units import is_known_unit
from regional.formats.tables.writing import unguarded

HEAD_ROWS = 100
_SEPARATORS = "\t;|,"
_BATCH_ROWS = 500
_LISTS = pa.large_list(pa.large_string())
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class CellGrid:
    """Stripped `cells`, indexed by line.

    A worksheet has a `title`, and marks its numbers as `typed`. Its `labels` are the text that it shows
    outside its cells.
    """

    cells: pd.DataFrame
    separator: str = ""
    title: str = ""
    typed: BoolArray | None = None
    labels: tuple[str, ...] = ()

    def rows(self, start: int | None, stop: int | None = None) -> list[list[str]]:
        """Some rows by position."""
        columns = (column[start:stop].to_pylist() for column in self._columns)
        return list(map(list, zip(*columns, strict=True)))

    @cached_property
    def _columns(self) -> list[Any]:
        # Slicing the frame would cost a millisecond for every few columns.
        return [as_arrow(column) for _, column in self.cells.items()]


def cell_text(value: object) -> str:
    """A typed value as it would stand in a CSV file. Whole numbers lose their `.0`, as ids must."""
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return unicodedata.normalize("NFC", str(value)).strip()


def is_workbook(path: Path) -> bool:
    """Whether a file is an xlsx workbook, whatever its name."""
    start = read_bytes(path, 4)
    if start == _OLD_EXCEL:
        cause = "this is an old or a password-protected Excel workbook"
        raise InputError(cause, "Save it as xlsx without a password, or as CSV.", file=path)
    return start == _ZIP


def text_grid(text: str, path: Path, mapped: Iterable[str] = (), separator: str | None = None) -> CellGrid:
    """Split text at the separator that it uses. `mapped` holds headers that the user has named."""
    if markup := re.match(r'\s*(?:(\[\s*)?\{\s*"|<[?!a-zA-Z])', text):
        cause = f"this is {'XML or HTML' if '<' in markup[0] else 'JSON'}, not a table"
        raise InputError(cause, "Export the values as CSV or xlsx.", file=path)
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = stated[1], text[stated.end() - 1 :]
    separator = separator or _separator(text, list(mapped))
    if '"' in text or separator == " ":
        frame = _frame(*_batched(_split(text, separator, path)), path)
    else:
        # Without quotation marks, plain splitting gives the same cells many times faster.
        rows = pc.split_pattern(pc.split_pattern(pa.array([text], pa.large_string()), "\n").values, separator)
        frame = _frame(np.arange(1, len(rows) + 1), rows, path)
    if re.search(r"'[=+\-@]", text):
        frame = frame.map(unguarded)
    return CellGrid(_numbered(frame), separator)


def sheet_grids(path: Path) -> list[CellGrid]:
    """The visible worksheets that hold anything."""
    import openpyxl

    content = io.BytesIO(read_bytes(path))
    try:
        require_within_limit(sum(part.file_size for part in zipfile.ZipFile(content).filelist), "bytes", path)
        with warnings.catch_warnings():
            # Of styles and extensions that it does not keep.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            grids = [_sheet_grid(sheet, path) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or cell layer, each in its own way.
        remedy = "Save it again as xlsx or CSV, or unpack it if it is an archive."
        raise InputError("this is not a readable xlsx workbook", remedy, file=path) from error
    return [grid for grid in grids if len(grid.cells)]


def _sheet_grid(sheet: Any, path: Path) -> CellGrid:
    # Some programs state a wrong size, which would cut the table off.
    sheet.reset_dimensions()
    rows, numbers, formats = [], [], set()
    for line, cells in enumerate(sheet.iter_rows(), 1):
        require_within_limit(line, "rows", path)
        rows.append((line, [_shown(cell) for cell in cells]))
        numbers += [(line, column) for column, cell in enumerate(cells) if isinstance(cell.value, float)]
        formats |= {cell.number_format for cell in cells if isinstance(cell.value, int | float)}
    frame = _frame(*_batched(iter(rows)), path)
    typed = np.zeros(frame.shape, bool)
    if numbers:
        lines, columns = np.array(numbers).T
        typed[frame.index.get_indexer(lines), frame.columns.get_indexer(columns)] = True
    # A format such as 0.0 "l/s" shows a unit after each number.
    shown = (
        text.strip() for style in sorted(filter(None, formats)) for text in re.findall(r'"(.*?)"', style)
    )
    labels = (sheet.title.replace("_", " "), *(f"[{text}]" for text in shown if is_known_unit(text)))
    return CellGrid(_numbered(frame), title=sheet.title, typed=typed, labels=labels)


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(range(frame.shape[1]), axis=1)


def _shown(cell: Any) -> str:
    text = "" if cell.value is None else cell_text(cell.value)
    # A format such as 00000000 is how spreadsheets keep the leading zeros of an id.
    if text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text


def _separator(text: str, mapped: list[str]) -> str:
    lines = [line[:2000] for line in text.split("\n", 3 * HEAD_ROWS)[: 3 * HEAD_ROWS] if line.strip()]

    def merit(separator: str) -> tuple[float, bool]:
        rows = [line.replace('"', "").split(separator) for line in lines if separator in line]
        best = max((likeness(map(str.strip, row), mapped) for row in rows[:HEAD_ROWS]), default=0)
        return best, 2 * len(rows) > len(lines)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if merits[best][0] == 0 and any(likeness(line.split(), mapped) >= 2.5 for line in lines[:HEAD_ROWS]):
        return " "
    if len(lines) > 2 and all(re.fullmatch(r" *[\d./-]+ +-?[\d.]+ *", line) for line in lines[1:-1]):
        return " "
    return best if any(merits[best]) else max(",;\t|", key=(lines or [""])[0].count)


def _split(text: str, separator: str, path: Path) -> Iterator[_Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +", "", text.replace("\t", " "))
    elif '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"the text cannot be read as a table ({error})",
            "Look for a stray quotation mark.",
            file=path,
            place=f"line {line}",
        ) from error


def _batched(rows: Iterator[_Row]) -> tuple[IntArray, Any]:
    """The lines, and the cells as Arrow lists. Batches keep the memory near the size of the file."""
    lines: list[int] = []
    batches = [pa.array([], _LISTS)]
    while batch := list(islice(rows, _BATCH_ROWS)):
        lines += [line for line, _ in batch]
        batches.append(pa.array([cells for _, cells in batch], _LISTS))
    return np.array(lines, np.int64), pa.concat_arrays(batches)


def _frame(lines: IntArray, lists: Any, path: Path) -> pd.DataFrame:
    """The filled rows and columns, by their place."""
    cells, offsets = pc.utf8_trim_whitespace(lists.values), lists.offsets.to_numpy()
    filled = np.flatnonzero(pc.binary_length(cells).to_numpy())
    row_of = np.searchsorted(offsets, filled, "right") - 1
    used = np.flatnonzero(np.bincount(filled - offsets[row_of])).tolist()
    kept = np.flatnonzero(np.bincount(row_of))
    require_within_limit(len(used), "columns", path)
    require_within_limit(len(used) * len(kept), "cells", path)
    starts, ends = offsets[kept], offsets[kept + 1]
    columns = {
        column: cells.take(pa.array(starts + column, mask=starts + column >= ends)).fill_null("").to_pandas()
        for column in used
    }
    return pd.DataFrame(columns).set_axis(lines[kept]) if used else pd.DataFrame()
