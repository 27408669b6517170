"""CSV in which no text becomes a formula."""

from pathlib import Path

import pandas as pd

from regional._errors import some_of, warn
from regional.formats._formulas import as_plain_cell, is_formula


def write_csv(path: Path, table: pd.DataFrame, *, decimal_comma: bool = False) -> None:
    """Write UTF-8. With `decimal_comma`, also semicolons, and the mark that tells Excel the encoding."""
    _without_formulas(table, path.name).to_csv(
        path,
        index=False,
        sep=";" if decimal_comma else ",",
        decimal="," if decimal_comma else ".",
        encoding="utf-8-sig" if decimal_comma else "utf-8",
        lineterminator="\r\n",
    )


def csv_text(table: pd.DataFrame) -> str:
    """The table for standard output."""
    return _without_formulas(table, None).to_csv(index=False, lineterminator="\n")


def _without_formulas(table: pd.DataFrame, file: str | None) -> pd.DataFrame:
    guarded, changed = {}, []
    for place, (name, column) in enumerate(table.items()):
        risky = [] if pd.api.types.is_numeric_dtype(column) else list(filter(is_formula, column.unique()))
        plain = {text: as_plain_cell(text) for text in risky}
        guarded[place] = column.astype(object).replace(plain) if risky else column
        if risky or is_formula(name):
            changed.append(name)
    if changed:
        cause = (
            f"text in {some_of(changed)} would be a formula in a spreadsheet, so it got a leading apostrophe"
        )
        warn(cause, "The GeoPackage and xlsx keep it as it is.", file=file)
    return pd.DataFrame(guarded).set_axis([as_plain_cell(name) for name in table.columns], axis=1)
