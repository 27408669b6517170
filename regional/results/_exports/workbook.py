"""xlsx, in which no text becomes a formula.

openpyxl makes the workbook with its headings. It needs about a minute for three million cells, so the rows
are spelled out here, a column at a time, and put into its sheets.
"""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from regional._errors import warn
from regional.formats import is_formula
from regional.results._qml import NOT_IN_XML

_MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767
_ROWS_AT_ONCE = 10_000
_MOST_CELLS_IN_2_GB = 25_000_000
_END_OF_ROWS = b"</sheetData>"


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write a sheet for each table. One with too many rows goes on in further sheets."""
    book, parts = Workbook(write_only=True), []
    for name, table in tables.items():
        for number, start in enumerate(range(0, max(len(table), 1), _MOST_ROWS), 1):
            sheet = book.create_sheet(name if number == 1 else f"{name}_{number}")
            parts.append((sheet, rows := table.iloc[start : start + _MOST_ROWS]))
            _head(sheet, rows)
    # This style keeps =1+1 as text even when the cell is edited.
    quoted = WriteOnlyCell(book.worksheets[0])
    quoted.quotePrefix = True
    quoted_style = quoted.style_id
    book.save(headed := io.BytesIO())

    by_file = {sheet.path.lstrip("/"): (sheet.title, rows) for sheet, rows in parts}
    with ZipFile(headed) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for file in source.namelist():
            if file not in by_file:
                target.writestr(file, source.read(file))
                continue
            title, rows = by_file[file]
            before, after = source.read(file).split(_END_OF_ROWS)
            with target.open(file, "w", force_zip64=rows.size > _MOST_CELLS_IN_2_GB) as content:
                content.write(before)
                content.writelines(_rows(title, rows, quoted_style))
                content.write(_END_OF_ROWS + after)


def _head(sheet: Any, table: pd.DataFrame) -> None:
    headings = []
    for number, (name, column) in enumerate(table.items(), 1):
        sample = [] if pd.api.types.is_numeric_dtype(column) else column.head(200).dropna()
        longest = max(len(str(text)) for text in [name, *sample])
        sheet.column_dimensions[get_column_letter(number)].width = int(np.clip(longest + 4, 12, 60))
        cell = WriteOnlyCell(sheet, _fitting(name, sheet.title, name))
        cell.data_type, cell.quotePrefix, cell.font = "s", is_formula(name), Font(bold=True)
        headings.append(cell)
    sheet.freeze_panes = "B2"
    if len(table):
        sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    sheet.append(headings)


def _rows(title: str, table: pd.DataFrame, quoted_style: int) -> Iterator[bytes]:
    for start in range(0, len(table), _ROWS_AT_ONCE):
        block = table.iloc[start : start + _ROWS_AT_ONCE]
        numbers = pa.array(start + 2 + np.arange(len(block))).cast(pa.string())
        # A cell whose content is null is null as a whole, and is left out of its row.
        cells = [
            _joined(f'<c r="{get_column_letter(place)}', numbers, '"', _contents(column, title, quoted_style))
            for place, (_, column) in enumerate(block.items(), 1)
        ]
        rows = _joined('<row r="', numbers, '">', *(cell.fill_null("") for cell in cells), "</row>")
        yield "".join(rows.to_pylist()).encode()


def _contents(column: pd.Series, title: str, quoted_style: int) -> pa.Array:
    """Each cell's XML from after its address."""
    if pd.api.types.is_bool_dtype(column):
        return pc.if_else(pa.array(column), ' t="b"><v>1</v></c>', ' t="b"><v>0</v></c>')
    if pd.api.types.is_numeric_dtype(column):
        values = pa.array(column)
        digits = values.cast(pa.string())
        plain = _joined("><v>", digits, "</v></c>")
        if not pc.any(infinite := pc.is_inf(values)).as_py():
            return plain
        # A workbook has no infinity.
        return pc.if_else(infinite, _joined(' t="inlineStr"><is><t>', digits, "</t></is></c>"), plain)

    def content(text: str) -> str | None:
        style = f' s="{quoted_style}"' if is_formula(text) else ""
        xml = escape(_fitting(text, title, column.name), {"\r": "&#13;"})
        return f'{style} t="inlineStr"><is><t xml:space="preserve">{xml}</t></is></c>' if text else None

    codes, texts = pd.factorize(column)
    distinct = pa.array([content(str(text)) for text in texts.tolist()], pa.string())
    return distinct.take(pa.array(codes, mask=codes < 0))


def _joined(*parts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _fitting(text: str, title: str, column: str) -> str:
    fitting = NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)[:_MOST_CHARACTERS]
    if fitting != text:
        cause = (
            f"a cell holds no control characters and at most {_MOST_CHARACTERS:,} others, so text was lost"
        )
        warn(cause, "The GeoPackage has all of it.", place=f"sheet {title}, column {column!r}")
    return fitting
