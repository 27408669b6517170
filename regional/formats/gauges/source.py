"""What the readers of agency formats share."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from regional._errors import InputError, warn
from regional._types import FloatArray, IntArray
from regional.atsite import DateArray
from regional.formats.gauges.content import GaugeData
from regional.formats.tables.dates import from_stamps
from regional.formats.tables.discharge_units import NotFloodsError
from regional.formats.tables.headers import letters_and_digits
from regional.formats.tables.meaning import CODES, DISCHARGES, LEVELS, meaning_of
from regional.formats.tables.numbers import as_arrow, matches
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import Table
from regional.formats.tables.units import DISCHARGE_M3S, is_discharge_unit, is_length, unit_key

_LONGEST_LABEL = 60


@dataclass(frozen=True, eq=False)
class AgencyFile:
    """A text file in a known format."""

    file: Path
    text: str
    options: TableOptions
    format_name: str

    @cached_property
    def lines(self) -> list[str]:
        """The first has the index 0."""
        return self.text.split("\n")

    def fault(self, cause: str, index: int | None = None, remedy: str = "") -> InputError:
        """An error in the file, or in the line with this index."""
        remedy = remedy or f"It is read as a {self.format_name} file. Mend it, or export it again."
        return InputError(cause, remedy, file=self.file, place="" if index is None else f"line {index + 1}")

    def find(self, pattern: str, what: str) -> int:
        """The index of the first line that starts with a pattern."""
        if match := re.search(f"(?mi)^{pattern}", self.text):
            return self.text.count("\n", 0, match.start())
        raise self.fault(f"{what} is missing")

    def labelled(self, stop: int) -> dict[str, str]:
        """The header lines of the form `label: value`, by the letters and digits of the label."""
        parts = (line.partition(":") for line in reversed(self.lines[:stop]))
        return {
            letters_and_digits(label): value.strip(' ;"\t')
            for label, colon, value in parts
            if colon and len(label) < _LONGEST_LABEL
        }

    def gauge_id(self, text: str | None) -> str:
        """The id that the header must give."""
        if not text or not text.strip():
            raise self.fault("the header gives no station number")
        return text.strip()

    def rows(self, pattern: str, start: int, stop: int | None = None, *, skip: str = r"^[\s;]*$") -> Table:
        """Lines split into the named groups of a pattern. Each that is not skipped must match."""
        lines = pa.array(self.lines[start:stop], pa.large_string())
        indices = np.flatnonzero(~matches(lines, skip))
        found = pc.extract_regex(lines.take(indices), f"^(?:{pattern})$")
        if found.null_count:
            index = start + int(indices[np.array(found.is_null()).argmax()])
            raise self.fault(f"'{self.lines[index][:80]}' is not a row of values", index)
        cells = {f.name: pc.utf8_trim_whitespace(found.field(f.name)).to_pandas() for f in found.type}
        # The format fixes what the options decide for tables.
        options = replace(self.options, columns={}, decimal=None, unit=None)
        return Table(pd.DataFrame(cells).set_axis(start + 1 + indices), self.file, options)

    def m3s_in(self, unit: str | None, quantity: str = "") -> float:
        """The factor to m³/s. Anything but discharge is refused."""
        remedy = "Export the gauge's discharge (Abfluss, Q) instead."
        is_discharge, named = is_discharge_unit(unit or ""), meaning_of(CODES.get(quantity, quantity))
        meaning = replace(named, unit=unit or "")
        # A series may be called "Q aus Wasserstand". Its unit then settles it.
        is_settled = is_discharge and (named.quantity == LEVELS or DISCHARGES in named.roles)
        if (named.is_other_quantity and not is_settled) or is_length(unit or ""):
            raise NotFloodsError(f"it holds {meaning.what}, not discharges", remedy, file=self.file)
        if not unit and not self.options.unit and named.unknown and named.quantity != DISCHARGES:
            advice = self.options.advice("unit", "m3/s", "l/s", otherwise="Add the unit to its header.")
            cause = f"it names no unit, and '{quantity[:60]}' is not known as a discharge"
            raise NotFloodsError(cause, f"{remedy} If it is one: {advice}", file=self.file)
        if not unit and not self.options.unit:
            advice = self.options.advice("unit", "m3/s", "l/s")
            warn("it names no unit, so m³/s is assumed", advice, file=self.file)
        elif unit and not is_discharge:
            raise NotFloodsError(f"'{unit}' is no known unit of discharge", remedy, file=self.file)
        return DISCHARGE_M3S[unit_key(unit or self.options.unit or "m3/s")]

    def not_floods(self, what: str) -> NotFloodsError:
        """The error for discharges in which no flood can be found."""
        remedy = "Export maxima, or values by the day or finer."
        return NotFloodsError(f"it holds {what}, which do not show the floods", remedy, file=self.file)


def pass_over(others: list[tuple[int, NotFloodsError]], content: GaugeData, source: AgencyFile) -> None:
    """Name the blocks that hold no floods by their first line. A file of only such blocks is refused."""
    for start, other in others:
        if not content.readings:
            raise other
        warn(f"this block is not read: {other.cause}", file=source.file, place=f"line {start + 1}")


def values(rows: Table, column: str = "value") -> FloatArray:
    """A column of a format that has no thousands separators, so that either mark is the decimal mark."""
    cells = rows.cells.assign(**{column: rows.cells[column].str.replace(",", ".", regex=False)})
    options = replace(rows.options, decimal="point")
    return replace(rows, cells=cells, separator=",", options=options).amounts(column)


def times(rows: Table, column: str = "date") -> DateArray:
    """A column in which every row has its time."""
    rows.refuse(rows.gaps(column), column, "is no date", "Give every row its date.")
    return rows.times(column)


def digits(text: pd.Series) -> IntArray:
    """A column that is known to hold only digits."""
    return np.array(as_arrow(text).cast(pa.int64()), np.int64)


def stamp_times(rows: Table, stamps: IntArray, column: str = "stamp") -> DateArray:
    """The times of stamps of the form YYYYMMDDhhmmss, which come from a column."""
    found = from_stamps(stamps)
    rows.refuse(np.isnat(found), column, "is not a time", "Mend the line.")
    return found


def number(text: str | None) -> float:
    """The number with which a header's value starts, or NaN."""
    match = re.match(r"\s*(-?[0-9]{1,12}(?:[.,][0-9]+)?)(?![.,]?[0-9])", text or "")
    return float(match[1].replace(",", ".")) if match else nan


def positive(text: str | None) -> float:
    """A size from a header, in which zero and negative numbers mean unknown."""
    return found if (found := number(text)) > 0 else nan


def starting(header: dict[str, str], *labels: str) -> str:
    """The value of the first label that starts like one of these."""
    return next((value for label, value in header.items() if label.startswith(labels)), "")
