"""Tables as people save them, in CSV or xlsx. Cells are read as text, so ids keep their leading zeros."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, suggest, warn
from regional._runtime import LIMITS, TooLargeError
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import DateArray
from regional.formats._text import read_text
from regional.formats.tables.dates import bare_years, calendar_years, like_years, read_dates
from regional.formats.tables.discharge_units import UnitClues, m3s_in
from regional.formats.tables.grid import HEAD_ROWS, CellGrid, is_workbook, sheet_grids, text_grid
from regional.formats.tables.headers import candidates, headers_of, letters_and_digits
from regional.formats.tables.layout import find_headers, find_layout, named_cells
from regional.formats.tables.meaning import TableNotes
from regional.formats.tables.numbers import DECIMAL_MARKS, GAP_MARKS, GAP_NUMBERS, Spelling, is_among
from regional.formats.tables.options import DecimalMark, TableOptions
from regional.formats.tables.units import AREA_KM2, rates_in, split_unit, unit_key

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls")
# No number depends on these, so the first of several such columns will do.
_LABELS = ("name", "river", "quality")
_NO_OPTIONS = TableOptions()


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as stripped text under their headers, indexed by their line in the file.

    A column is asked for by our name for it, and found under any of its usual headers. `notes` are the text
    around the table. `typed` marks the cells that the file held as numbers. `units` and `holds_discharges`
    are what the rows have said about themselves.
    """

    cells: pd.DataFrame
    file: Path
    options: TableOptions = _NO_OPTIONS
    separator: str = ""
    row_word: str = "line"
    notes: TableNotes = field(default_factory=TableNotes)
    typed: pd.DataFrame | None = None
    has_headers: bool = True
    units: pd.Series | None = None
    holds_discharges: bool = False
    _headers: dict[str, str | None] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, column: str) -> bool:
        return self.header(column) is not None

    @property
    def lines(self) -> IntArray:
        """Where each row stands in the file."""
        return self.cells.index.to_numpy(np.int64)

    @property
    def decimal_mark(self) -> DecimalMark:
        """The one that a number added to the table should have."""
        usual: DecimalMark = "comma" if self.separator == ";" else "point"
        return self._mark_of_other_columns or self.options.decimal or usual

    def header(self, column: str) -> str | None:
        """The file's own header for a column."""
        if column not in self._headers:
            self._headers[column] = self._find(column)
        return self._headers[column]

    def text(self, column: str) -> pd.Series:
        """A column that must be there."""
        if (header := self.header(column)) is None:
            raise self.missing(column)
        return self.cells[header]

    def gauge_ids(self) -> pd.Series:
        """The column `gauge_id`, which every row must fill."""
        ids = self.text("gauge_id")
        self.refuse(ids.eq("").to_numpy(bool), "gauge_id", "is no id", "Give every row its gauge.")
        return ids

    def named_header(self, column: str) -> str | None:
        """The header that the user gave for a column, or else our own name for it, if the table has that."""
        if (typed := self.options.columns.get(column)) is not None:
            given = letters_and_digits(typed)
            for spell in (str, lambda header: split_unit(header)[0]):
                if named := [header for header in self.cells if letters_and_digits(spell(header)) == given]:
                    return typed if typed in named else named[0]
        return column if column in self.cells else None

    def missing(self, column: str, likely: Sequence[str] = ()) -> InputError:
        """The error for a column that is not there, though it may be one of the `likely` headers."""
        wanted = self.options.columns.get(column, column)
        nearest = suggest(wanted, self.cells.columns)
        advice = self.options.column_advice(column, likely)
        remedy = f"The columns are: {some_of(self.cells.columns, 20)}. {advice}"
        remedy += f" {nearest}" if nearest.endswith("?") and not likely else ""
        return InputError(f"there is no column '{wanted}'", remedy, file=self.file)

    def renamed(self, headers: Mapping[str, str]) -> "Table":
        """With other headers for some columns."""
        typed = None if self.typed is None else self.typed.rename(columns=headers)
        return replace(self, cells=self.cells.rename(columns=headers), typed=typed)

    def take(self, rows: BoolArray) -> "Table":
        """Some rows."""
        return replace(self, cells=self.cells[rows], typed=None if self.typed is None else self.typed[rows])

    def gaps(self, column: str) -> BoolArray:
        """The cells that are empty or hold a word for a gap."""
        marks = [*GAP_MARKS, *(mark.lower() for mark in self.options.gap_marks)]
        return is_among(self.text(column), marks)

    def numbers(self, column: str) -> FloatArray:
        """A column as finite numbers, with NaN in its gaps. Names in `_m3s` or `_km2` come in that unit."""
        if column.endswith("_m3s"):
            return self.discharges(column)
        if not column.endswith("_km2"):
            return self.as_written(column)
        noted = [unit for unit in self.notes.units if unit_key(unit) in (*AREA_KM2, "acres")]
        unit = split_unit(str(self.text(column).name))[1] or " or ".join(noted) or "km2"
        if unit_key(unit) not in AREA_KM2:
            cause, place = f"'{unit}' is no known unit of area", f"column {self.header(column)}"
            raise InputError(cause, "Use km², ha, m² or mi².", file=self.file, place=place)
        return self.amounts(column) * AREA_KM2[unit_key(unit)]

    def discharges(self, column: str) -> FloatArray:
        """A column in m³/s. Its unit stands in its header, its rows, the notes or the options."""
        numbers, header = self.amounts(column), str(self.text(column).name)
        clues = UnitClues(self.file, self.options, self.notes, self.row_word, self.holds_discharges)
        if self.units is None:
            return numbers * m3s_in(clues, header)
        codes, units = pd.factorize(self.units.where(~np.isnan(numbers)))
        return numbers * np.array([*(m3s_in(clues, header, unit) for unit in units), np.nan])[codes]

    def amounts(self, column: str) -> FloatArray:
        """Numbers that cannot be negative, so that −999 and its like are gaps."""
        numbers = self.as_written(column)
        return np.where(np.isin(numbers, GAP_NUMBERS), np.nan, numbers)

    def as_written(self, column: str) -> FloatArray:
        """A column as finite numbers in the file's unit, with NaN in its gaps."""
        text, gap = self.text(column), self.gaps(column)
        spelling = Spelling.of(text)
        typed = np.zeros(len(self), bool) if self.typed is None else self.typed[text.name].to_numpy(bool)
        mark = self._decimal_mark(column, spelling, ~typed & ~gap)
        numbers = spelling.values(mark)
        if typed.any():
            numbers[typed] = spelling.values("point")[typed]
        numbers[gap] = np.nan
        remedy = "Write a plain number, or leave the cell empty."
        wrong = ~gap & ~np.isfinite(numbers)
        # A cell such as ">300" or "12 l/s" holds a value, which must not be passed off as a gap.
        if wrong.any() and self.options.origin and not re.search(r"\d", text[wrong].iloc[0]):
            remedy += " If it marks a gap: " + self.options.advice("gap_marks", text[wrong].iloc[0][:60])
        self.refuse(wrong, column, "is not a number", remedy)
        return numbers

    def years(self, column: str) -> IntArray:
        """A column of years with four digits. A year such as 1986/87 is named after its end."""
        text = self.text(column)
        if len(self) and text.str.fullmatch(r"[0-9]{4} ?[/–-] ?([0-9]{2}){1,2}").all():
            years = text.str[:4].astype(float).to_numpy() + 1
            valid = years % 100 == text.str[-2:].astype(float).to_numpy()
        else:
            digits = text.str.replace(r"^(\d)[.,' ]?(\d{3})([.,]0+)?$", r"\1\2", regex=True)
            years = Spelling.of(digits).values("point")
            valid = (years == np.round(years)) & (years >= 1000) & (years <= 2200)
        self.refuse(~valid, column, "is not a year", "Give four digits, such as 1987.")
        return years.astype(np.int64)

    def times(self, column: str, *, clock: str | None = None, years: IntArray | None = None) -> DateArray:
        """A column of dates, with NaT in its gaps. `years` holds the year that each row must be near."""
        text, options = self.text(column), self.options
        # A year alone is a gap in the date, and no spreadsheet's day number.
        is_bare = bare_years(text)
        self.refuse(like_years(text) & ~is_bare, column, "is not a date", "Write 2002-08-13 or 13.08.2002.")
        if years is not None and is_bare.any():
            is_far = is_bare & (np.abs(text.where(is_bare, "0").astype(int).to_numpy() - years) > 1)
            self.refuse(is_far, column, "does not lie in the year of its row", "Correct one of the two.")
        gap = self.gaps(column) | is_bare
        if clock is not None:
            text = (text + " " + self.text(clock).mask(self.gaps(clock), "")).str.strip()
        near = None if years is None else years.astype(float)
        readings = read_dates(text.mask(gap, ""), near, options.date_order, options.century)
        wrong = {order: np.isnat(reading.times) & ~gap for order, reading in readings.items()}
        astray = {
            order: ~gap & (False if years is None else np.abs(calendar_years(reading.times) - years) > 1)
            for order, reading in readings.items()
        }
        faults = {order: np.count_nonzero(wrong[order] | astray[order]) for order in readings}
        best = [order for order in readings if faults[order] == min(faults.values())]
        best = [order for order in best if order == options.date_order] or best
        self.refuse(wrong[best[0]], column, "is not a date", "Write 2002-08-13 or 13.08.2002 14:30.")
        self.refuse(astray[best[0]], column, "does not lie in the year of its row", "Correct one of the two.")
        reading = readings[best[0]]
        for other in best[1:]:
            self.refuse(
                ~gap & (reading.times != readings[other].times),
                column,
                "is ambiguous: the order of day, month and year is open",
                options.advice("date_order", *best, otherwise="Write dates as 2002-08-13."),
            )
        if reading.century_assumed.any():
            assumed = calendar_years(reading.times[reading.century_assumed])
            cause = f"the years have two digits, and are read as {assumed.min()} to {assumed.max()}"
            warn(cause, options.advice("century", 1900), file=self.file)
        return reading.times

    def counts_rows(self, header: str) -> bool:
        """Whether a column starts 1, 2, 3 and so on."""
        return self.cells[header].iloc[:50].tolist() == [str(row + 1) for row in range(min(len(self), 50))]

    def place(self, row: int) -> str:
        """Where a row, given by position, stands in the file."""
        return f"{self.row_word} {self.cells.index[row]}"

    def refuse(self, wrong: BoolArray, column: str, cause: str, remedy: str) -> None:
        """Raise an error that quotes the first wrong cell, if there is one."""
        if len(rows := np.flatnonzero(wrong)):
            others = self.cells.index[rows[1:]]
            more = f" (also in {self.row_word} {some_of(others, 5)})" if len(others) else ""
            raise InputError(
                f"'{self.text(column).iloc[rows[0]][:80]}' {cause}{more}",
                remedy,
                file=self.file,
                place=f"{self.place(rows[0])}, column {self.header(column)}",
            )

    def _find(self, column: str) -> str | None:
        if named := self.named_header(column):
            return named
        taken = set(map(letters_and_digits, self.options.columns.values()))
        free = [header for header in self.cells if letters_and_digits(header) not in taken]
        groups, own = candidates(column, free), letters_and_digits(column)
        if column.endswith("_id") and len(groups) > 1 and letters_and_digits(groups[0][0]) != own:
            groups = [group for group in groups if not self.counts_rows(group[0])] or groups
        if groups and len(groups[0]) > 1 and column not in _LABELS:
            cause = f"{column} could be any of the columns {some_of(groups[0])}"
            raise InputError(cause, self.options.column_advice(column, groups[0]), file=self.file)
        return groups[0][0] if groups else None

    def _decimal_mark(self, column: str, spelling: Spelling, written: BoolArray) -> DecimalMark:
        points, commas = spelling.proves("point") & written, spelling.proves("comma") & written
        if points.any() or commas.any():
            mark: DecimalMark = "point" if points.sum() >= commas.sum() else "comma"
            cause = f"does not suit the decimal {mark}s in the rest of the column"
            self.refuse(commas if mark == "point" else points, column, cause, "Use one decimal mark.")
            return mark
        if not (ambiguous := spelling.is_ambiguous & written).any():
            return "point"
        if decided := self.options.decimal or self._mark_of_other_columns:
            return decided
        has_comma = self.text(column)[ambiguous].str.contains(",", regex=False)
        if self.separator == "," and not has_comma.any():
            return "point"
        # Semicolons stand in for commas where those are decimal marks. Beside 950, though, 1,050 is in doubt.
        if self.separator == ";" and has_comma.all() and ambiguous[written].all():
            return "comma"
        otherwise = "Write it without a thousands separator, or with another number of decimals."
        remedy = self.options.advice("decimal", "point", "comma", otherwise=otherwise)
        self.refuse(ambiguous, column, "is ambiguous: its mark may set off decimals or thousands", remedy)
        raise AssertionError

    @cached_property
    def _mark_of_other_columns(self) -> DecimalMark | None:
        if self.typed is not None:
            return None
        labels = headers_of(("gauge_id", "site_id", "date", "time"), self.cells)
        spellings = [(h, Spelling.of(self.cells[h])) for h in self.cells if h not in labels]
        numeric = [spelling for h, spelling in spellings if (spelling.is_number | self.gaps(h)).all()]
        proven = [mark for mark in DECIMAL_MARKS if any(spelling.proves(mark).any() for spelling in numeric)]
        return proven[0] if len(proven) == 1 else None


def read_table(
    path: Path, options: TableOptions = _NO_OPTIONS, *, needs: tuple[str, ...] = (), rows_are: str = ""
) -> Table:
    """Read the table in a file. Of several worksheets, the one that has any column in `needs` is taken.

    `rows_are` names a limit. A text that is far beyond it is refused before it is split into cells.
    """
    if is_workbook(path):
        return table_in(_chosen_sheet(path, options, needs), path, options)
    text = read_text(path)
    if rows_are:
        _refuse_far_too_many_lines(text, rows_are, path)
    return table_in(text_grid(text, path, options.columns.values()), path, options)


def table_in(grid: CellGrid, path: Path, options: TableOptions) -> Table:
    """The table among the rows of a grid."""
    row_word = "line" if grid.separator else "row"
    layout = find_layout(grid, path, options.columns.values(), row_word)
    cells, typed = named_cells(grid, layout, path, row_word)
    return Table(
        cells, path, options, grid.separator, row_word, layout.notes, typed, layout.header_line is not None
    )


def _refuse_far_too_many_lines(text: str, rows_are: str, path: Path) -> None:
    # Titles and notes take lines too, and spreadsheets leave lines of mere separators.
    most = 2 * LIMITS[rows_are] + HEAD_ROWS
    if text.count("\n") > most and any(islice(re.finditer(r"\w.*", text), most, None)):
        cause = f"there are over {most:,} lines, and the limit is {LIMITS[rows_are]:,} {rows_are}"
        raise TooLargeError(cause, "Check that this is the right file, or split it.", file=path)


def _chosen_sheet(path: Path, options: TableOptions, needs: tuple[str, ...]) -> CellGrid:
    sheets = {grid.title: grid for grid in sheet_grids(path)}

    def merit(grid: CellGrid) -> tuple[bool, bool]:
        top, likeness = find_headers(grid, options.columns.values())
        headers = grid.rows(top, top + 1)[0]
        return any(candidates(options.columns.get(name, name), headers) for name in needs), likeness > 1

    def with_cover(grid: CellGrid) -> CellGrid:
        """A sheet without a table may state the unit for the others."""
        covers = [other for other in sheets.values() if other is not grid and not any(merits[other.title])]
        rows = (" ".join(filter(None, row)) for cover in covers for row in cover.rows(0, HEAD_ROWS))
        return replace(grid, labels=(*grid.labels, *filter(rates_in, rows)))

    merits = {title: merit(grid) for title, grid in sheets.items()}
    if options.sheet is not None:
        if named := [grid for title, grid in sheets.items() if title.lower() == options.sheet.lower()]:
            return with_cover(named[0])
        raise InputError(f"there is no sheet '{options.sheet}'", suggest(options.sheet, sheets), file=path)

    if not sheets:
        return CellGrid(pd.DataFrame())
    best = [title for title in sheets if merits[title] == max(merits.values())]
    if len(best) > 1:
        remedy = options.advice("sheet", *best[:3], otherwise="Save the right one as a file of its own.")
        raise InputError(f"several sheets could hold the table ({some_of(best)})", remedy, file=path)
    return with_cover(sheets[best[0]])
