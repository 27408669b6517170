"""CSV in which no text becomes a formula."""

from pathlib import Path

import pandas as pd

from regional._errors import some_of, warn
from regional.formats._formulas import as_plain_cell, is_formula


def write_csv(path: Path, table: pd.DataFrame, *, decimal_comma: bool = False) -> None:
    """Write UTF-8. With `decimal_comma`, also semicolons, and the mark that tells Excel the encoding."""
    guarded, changed = {}, []
    for place, (name, column) in enumerate(table.items()):
        risky = [] if pd.api.types.is_numeric_dtype(column) else list(filter(is_formula, column.unique()))
        guarded[place] = column.replace({text: as_plain_cell(text) for text in risky}) if risky else column
        if risky or is_formula(name):
            changed.append(name)
    if changed:
        cause = (
            f"text in {some_of(changed)} would be a formula in a spreadsheet, so it got a leading apostrophe"
        )
        warn(cause, "The format xlsx keeps it as it is.", file=path.name)
    pd.DataFrame(guarded).to_csv(
        path,
        header=[as_plain_cell(name) for name in table.columns],
        index=False,
        sep=";" if decimal_comma else ",",
        decimal="," if decimal_comma else ".",
        encoding="utf-8-sig" if decimal_comma else "utf-8",
        lineterminator="\r\n",
    )
