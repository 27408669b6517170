"""The one writer of CSV, for files and for standard output. No text in it becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from regional._errors import some_of, warn

# A plain negative number is no formula.
_FORMULA = re.compile(r"(?!-\d+(?:[.,]\d+)?(?:e[+-]?\d+)?\Z)\s*[=+\-@].", re.DOTALL)
_GUARD = "'"
_GUARDED = "would be a formula in a spreadsheet, so it got a leading apostrophe"


def write_csv(path: Path, table: pd.DataFrame, *, decimal_comma: bool = False) -> None:
    """Write UTF-8. With `decimal_comma`, also semicolons, and the mark that tells Excel the encoding."""
    _guarded_table(table, path.name).to_csv(
        path,
        index=False,
        sep=";" if decimal_comma else ",",
        decimal="," if decimal_comma else ".",
        encoding="utf-8-sig" if decimal_comma else "utf-8",
        lineterminator="\r\n",
    )


def csv_text(table: pd.DataFrame, float_format: str | None = None) -> str:
    """A table's columns as text."""
    return _guarded_table(table, None).to_csv(index=False, lineterminator="\n", float_format=float_format)


def csv_of_rows(rows: Iterable[Sequence[object]], separator: str = ",", line_end: str = "\n") -> str:
    """Rows of any length as text.

    >>> csv_of_rows([["Mühl, Bach", "-5"], [2.5]])
    '"Mühl, Bach",-5\\n2.5\\n'
    """
    rows, text = list(rows), io.StringIO()
    if formulas := dict.fromkeys(cell for row in rows for cell in row if is_formula(cell)):
        warn(f"the text {some_of(formulas, 3)} {_GUARDED}")
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(
        map(guarded, row) for row in rows
    )
    return text.getvalue()


def is_formula(text: object) -> bool:
    """Whether a spreadsheet would calculate a cell."""
    return isinstance(text, str) and bool(_FORMULA.match(text))


def unguarded(cell: str) -> str:
    """A cell as it was before it was written, so that an id finds its gauge again.

    >>> unguarded("'=1+1"), unguarded("'s Bachl")
    ('=1+1', "'s Bachl")
    """
    return cell[1:] if cell.startswith(_GUARD) and is_formula(cell[1:]) else cell


def guarded(cell: object) -> object:
    """A cell that no spreadsheet calculates."""
    return f"{_GUARD}{cell}" if is_formula(cell) else cell


def _guarded_table(table: pd.DataFrame, file: str | None) -> pd.DataFrame:
    columns, changed = {}, []
    for place, (name, column) in enumerate(table.items()):
        is_risky = not pd.api.types.is_numeric_dtype(column) and any(map(is_formula, column.unique()))
        columns[place] = column.astype(object).map(guarded) if is_risky else column
        if is_risky or is_formula(name):
            changed.append(name)
    if changed:
        warn(f"text in {some_of(changed)} {_GUARDED}", file=file)
    return pd.DataFrame(columns).set_axis(list(map(guarded, table.columns)), axis=1)
