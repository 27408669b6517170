"""xlsx, in which no text becomes a formula or a link."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from regional._errors import warn
from regional.formats import is_formula
from regional.results._qml import NOT_IN_XML

_MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write a sheet for each table. One with too many rows goes on in further sheets."""
    try:
        with Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True}) as book:
            for name, table in tables.items():
                for number, start in enumerate(range(0, max(len(table), 1), _MOST_ROWS), 1):
                    title = name if number == 1 else f"{name}_{number}"
                    _write_sheet(book, title, table.iloc[start : start + _MOST_ROWS])
    except FileCreateError as error:
        # The system's own error, which callers explain.
        raise error.args[0] from None


def _write_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(title)
    # The quote prefix keeps =1+1 as text even when the cell is edited.
    styles = {
        (is_heading, is_quoted): book.add_format({"bold": is_heading, "quote_prefix": is_quoted})
        for is_heading in (False, True)
        for is_quoted in (False, True)
    }

    def write_text(row: int, place: int, text: str) -> None:
        style = styles[row == 0, is_formula(text)]
        if text.startswith("<r>"):
            # XlsxWriter would take it for its own XML of a rich text.
            sheet.write_rich_string(row, place, "<", "r", text[2:], style)
        elif text:
            sheet.write_string(row, place, text, style)

    for place, (name, column) in enumerate(table.items()):
        sample = [] if pd.api.types.is_numeric_dtype(column) else column.head(200).dropna()
        longest = max(len(str(text)) for text in [name, *sample])
        sheet.set_column(place, place, int(np.clip(longest + 4, 12, 60)))
        write_text(0, place, _fitting(name, title, name))
    sheet.freeze_panes(1, 1)
    if len(table):
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    columns = [_cells(column, title) for _, column in table.items()]
    for row, values in enumerate(zip(*columns, strict=True), 1):
        for place, value in enumerate(values):
            if isinstance(value, str):
                write_text(row, place, value)
            elif isinstance(value, bool):
                sheet.write_boolean(row, place, value)
            elif math.isinf(value):
                # A workbook has no infinity.
                write_text(row, place, str(value))
            else:
                sheet.write_number(row, place, value)


def _cells(column: pd.Series, title: str) -> list[Any]:
    """Numbers, truth values or text, which is empty in the gaps."""
    if pd.api.types.is_numeric_dtype(column):
        return column.astype(object).where(column.notna(), "").tolist()
    codes, texts = pd.factorize(column)
    fitting = [*(_fitting(str(text), title, column.name) for text in texts.tolist()), ""]
    return [fitting[code] for code in codes]


def _fitting(text: str, title: str, column: str) -> str:
    fitting = NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)[:_MOST_CHARACTERS]
    if fitting != text:
        cause = (
            f"a cell holds no control characters and at most {_MOST_CHARACTERS:,} others, so text was lost"
        )
        warn(cause, "The GeoPackage has all of it.", place=f"sheet {title}, column {column!r}")
    return fitting
