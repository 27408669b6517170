"""The columns of a user's table that mean nothing to us, on their way into the results."""

import re

import pandas as pd

# A spreadsheet keeps 15 digits.
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,14}", re.ASCII)
_DECIMAL_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)\.\d+", re.ASCII)


def typed_column(cells: pd.Series) -> pd.Series:
    """Numbers where every cell would be written back as it came, and else text. An empty cell is null.

    >>> typed_column(pd.Series(["2192502720", ""])).tolist(), typed_column(pd.Series(["1.5", "2"])).tolist()
    ([2192502720, <NA>], [1.5, 2.0])
    >>> typed_column(pd.Series(["2192502720", "", "01594440"])).tolist()
    ['2192502720', <NA>, '01594440']
    """
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    texts = [cell or None for cell in cells.astype("string").to_numpy(object, na_value=None)]
    given = {text for text in texts if text}
    others = [text for text in given if not _WHOLE_NUMBER.fullmatch(text)]
    # Section 1.10 is not section 1.1.
    if not given or not all(_DECIMAL_NUMBER.fullmatch(text) and repr(float(text)) == text for text in others):
        return pd.Series(texts, cells.index, "string")
    parse, kind = (float, "float64") if others else (int, "Int64")
    return pd.Series([text and parse(text) for text in texts], cells.index, kind)
