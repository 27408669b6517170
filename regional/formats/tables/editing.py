"""Changing rows of a user's table in its own style, while all other bytes stay as they are."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from regional._errors import InputError, held_warnings
from regional._types import FloatArray
from regional.formats._editable_text import EditableText, NotEditableError, end_of
from regional.formats._text import plain_text
from regional.formats.tables.grid import text_grid
from regional.formats.tables.headers import is_any_number
from regional.formats.tables.layout import find_layout
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import Table, table_in
from regional.formats.tables.writing import guarded

Cells = Mapping[str, str | float | None]
"""By our names of the columns, and in our units. None empties a cell."""
_GERMAN = re.compile(r"(?i)pegel|messstelle|nummer|jahr|abfluss|rechts|gew(ä|ae)sser|fl(ä|ae)che|standort")
_GERMAN_HEADERS = {"reason": "Grund", "by": "Bearbeiter", "date": "Datum", "source": "Quelle"}


@dataclass(frozen=True)
class EditableTable:
    r"""A table in a text file. Each change gives a new one, and is refused unless it reads back as meant.

    >>> table = EditableTable.of(b"Pegel;HQ [l/s]\r\nA;1,5\r\n", Path("a.csv"), TableOptions())
    >>> table.with_row(None, {"gauge_id": "B", "discharge_m3s": 0.0025, "reason": "=1+1"}).content
    b"Pegel;HQ [l/s];Grund\r\nA;1,5;\r\nB;2,5;'=1+1\r\n"
    """

    _text: EditableText
    _file: Path
    _options: TableOptions

    @classmethod
    def of(cls, content: bytes, file: Path, options: TableOptions) -> Self:
        return cls(EditableText.of(content), file, options)

    @property
    def content(self) -> bytes:
        """The file's bytes."""
        return self._text.content

    def with_row(self, line: int | None, cells: Cells) -> Self:
        """With these cells in the row at a line, or in a new last row. Columns are added as needed."""
        with held_warnings(), suppress(InputError):
            changed = self
            for column, value in cells.items():
                if value not in (None, "") and changed._header(column) is None:
                    changed = changed._with_column(column)
            cells = {column: value for column, value in cells.items() if changed._header(column)}
            row = len(self._table) if line is None else self._table.lines.tolist().index(line)
            numbers = {column: value for column, value in cells.items() if isinstance(value, int | float)}
            # What a 1 is read as tells the column's unit, wherever the file states it.
            probe = changed._with_cells(row, {**cells, **dict.fromkeys(numbers, 1)})._table
            in_units = {column: value / probe.numbers(column)[row] for column, value in numbers.items()}
            changed = changed._with_cells(row, {**cells, **in_units})
            if changed._holds(row, cells) and self._is_same_but_for(changed, row):
                return changed
        raise NotEditableError

    def without_row(self, line: int) -> Self:
        """Without the row at a line."""
        changed = replace(self, _text=self._text.with_lines(line - 1, self._record(line)[1], ""))
        with held_warnings(), suppress(InputError):
            row = self._table.lines.tolist().index(line)
            if len(changed._table) == len(self._table) - 1 and self._is_same_but_for(changed, row):
                return changed
        raise NotEditableError

    @cached_property
    def _parsed(self) -> tuple[Table, int]:
        """The table, and the line of its headers."""
        mapped = self._options.columns.values()
        with held_warnings():
            grid = text_grid(plain_text("".join(self._text.lines)), self._file, mapped)
            line = find_layout(grid, self._file, mapped, "line").header_line
            if line is None or grid.separator == " ":
                raise NotEditableError
            return table_in(grid, self._file, self._options), line

    @property
    def _table(self) -> Table:
        return self._parsed[0]

    def _header(self, column: str) -> str | None:
        header = self._table.header(column)
        if header is None or not column.endswith("_id"):
            return header
        # Of the headers that fit several kinds of place, "Nr" means a gauge, and "site_id" a site.
        if is_any_number(header):
            return header if column == "gauge_id" else None
        return None if column == "gauge_id" and header == self._table.header("site_id") else header

    def _record(self, line: int) -> tuple[list[str], int]:
        """The cells of the row that starts in a line, as they are written, and its last line."""
        text, separator = "".join(self._text.lines[line - 1 :][:1000]), self._table.separator
        cell = re.compile(rf' *"(?:[^"]|"")*" *|[^{re.escape(separator)}\r\n]*')
        cells, at = list[str](), 0
        while (found := cell.match(text, at)) and (not cells or text[at - 1 : at] == separator):
            cells.append(found[0])
            at = found.end() + 1
        return cells, line + plain_text("".join(cells)).count("\n")

    def _with_record(self, text: EditableText, line: int, last: int, cells: list[str]) -> EditableText:
        return text.with_lines(
            line - 1, last, self._table.separator.join(cells) + end_of(text.lines[last - 1])
        )

    def _with_column(self, column: str) -> Self:
        headers, text = self._record(self._parsed[1])[0], self._text
        name = _GERMAN_HEADERS.get(column, column) if _GERMAN.search(" ".join(headers)) else column
        for line in reversed([self._parsed[1], *self._table.lines]):
            cells, last = self._record(line)
            if line == self._parsed[1] or len(cells) == len(headers):
                added = self._written(name) if line == self._parsed[1] else ""
                text = self._with_record(text, line, last, [*cells, added])
        return replace(self, _text=text)

    def _with_cells(self, row: int, values: Cells) -> Self:
        headers, lines = self._record(self._parsed[1])[0], [self._parsed[1], *self._table.lines]
        filled = [place for place, header in enumerate(headers) if header.strip().strip('"').strip()]
        named = [header for header in self._table.cells if not re.fullmatch(r"column_\d+", header)]
        if len(filled) != len(named):
            raise NotEditableError
        is_new = row == len(self._table)
        cells, last = ([], 0) if is_new else self._record(lines[row + 1])
        cells += [""] * (len(headers) - len(cells))
        for column, value in values.items():
            cells[filled[named.index(str(self._header(column)))]] = self._written(value)
        if not is_new:
            return replace(self, _text=self._with_record(self._text, lines[row + 1], last, cells))
        end = self._record(lines[-1])[1]
        return replace(self, _text=self._text.with_lines(end, end, self._table.separator.join(cells)))

    def _written(self, value: str | float | None) -> str:
        if value is None or value == "":
            return ""
        if isinstance(value, str):
            text, is_quoted = str(guarded(value)), self._record(self._parsed[1])[0][0].startswith('"')
        else:
            text, is_quoted = np.format_float_positional(value, 12, fractional=False, trim="-"), False
            # 1.234 might be a thousand and more.
            text += "0" * bool(re.search(r"\.\d{3}$", text))
            text = text.replace(".", ",") if self._table.decimal_mark == "comma" else text
        is_quoted |= any(mark in text for mark in ('"', "\n", self._table.separator))
        return '"' + text.replace('"', '""') + '"' if is_quoted else text

    def _holds(self, row: int, cells: Cells) -> bool:
        return row < len(self._table) and all(
            np.isclose(self._table.numbers(column)[row], value, rtol=1e-11, atol=0)
            if isinstance(value, int | float)
            else self._table.text(column).iloc[row] == (value or "")
            for column, value in cells.items()
        )

    def _is_same_but_for(self, other: "EditableTable", row: int) -> bool:
        """Also in their numbers, since one cell can decide how a whole column is read."""
        old, new = (own._table.take(np.arange(len(own._table)) != row) for own in (self, other))
        if len(other._table) < len(self._table):
            new = other._table
        if not set(old.cells) <= set(new.cells) or len(old) != len(new):
            return False
        for header in old.cells:
            if old.cells[header].tolist() != new.cells[header].tolist():
                return False
            before, after = _numbers(self._table, header), _numbers(other._table, header)
            if before is not None and after is not None:
                before, after = (
                    before[np.isin(self._table.lines, old.lines)],
                    after[np.isin(other._table.lines, new.lines)],
                )
                if not np.array_equal(before, after, equal_nan=True):
                    return False
        return True


def _numbers(table: Table, header: str) -> FloatArray | None:
    with suppress(InputError):
        return table.as_written(header)
    return None
