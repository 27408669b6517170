"""Headers that take several rows, with the unit or the quantity of each column above or below its name."""

import re
from collections import Counter
from pathlib import Path

from regional._errors import InputError
from regional.formats.tables.headers import headers_of
from regional.formats.tables.meaning import DISCHARGES, meaning_of
from regional.formats.tables.units import is_known_unit, is_unit, split_unit, unit_key

VALUE = re.compile(r"-?\d[\d.,:/ TZ+-]*")
"""A number, a date or a time."""
TIMES = ("date", "year", "time")
# Such as "TT.MM.JJJJ", and the "14n" with which an RDB file gives the width of a column.
_PATTERN = re.compile(r"(?i)[ymdjths]{2,4}([ ./:-]+[ymdjths]{2,4})*|\d+[sdn]|-|")


def qualifies_headers(row: list[str]) -> bool:
    """Whether a row gives each column's unit, quantity or pattern. Its first cell may say which."""
    if all(is_unit(cell) or _PATTERN.fullmatch(cell) or re.fullmatch(r"\(.*\)", cell) for cell in row):
        return True
    if any(map(VALUE.match, row)):
        return False
    return any(map(is_known_unit, row)) or (any(row[1:]) and all(map(_is_quantity, filter(None, row[1:]))))


def heads_columns(row: list[str]) -> bool:
    """The same for a row above them. A title may name one unit too, but not for the column below it."""
    cells = list(filter(None, row[1:]))
    return len(cells) > 1 and (all(map(is_known_unit, cells)) or all(map(_is_quantity, cells)))


def qualified(headers: list[str], rows: list[list[str]], path: Path, place: str) -> list[str]:
    """The headers with what some other rows say of their columns.

    >>> qualified(["Jahr", "01", "02"], [["", "Q", "W"], ["JJJJ", "l/s", "cm"]], Path(), "")
    ['Jahr', '01 [l/s]', '02 W [cm]']
    """
    for row in rows:
        differ = len(set(filter(None, row[1:]))) > 1
        pairs = [_with_words(header, cell, differ) for header, cell in zip(headers, row, strict=True)]
        headers = [_with_unit(header, unit, path, place) for header, unit in pairs]
    return headers


def with_numbered_labels(headers: list[str]) -> list[str]:
    """Each quantity may have its own column of units or flags, all under one header."""
    seen, numbered = Counter[str](), []
    for header in headers:
        seen[header] += 1
        numbered.append(f"{header} {seen[header]}" if seen[header] > 1 and _is_label(header) else header)
    return numbered


def _is_label(header: str) -> bool:
    is_flag = header == "SYM" or headers_of(("unit", "quality", "remark"), [header])
    return bool(header and (is_flag or _PATTERN.fullmatch(header)))


def _is_quantity(cell: str) -> bool:
    meaning = meaning_of(cell)
    return bool(meaning.quantity or meaning.statistic) and not meaning.unknown


def _with_words(header: str, cell: str, tells_apart: bool) -> tuple[str, str]:
    """The header with the words of a cell, and the unit that is still to be added."""
    if not is_unit(cell) and (
        _PATTERN.fullmatch(cell.strip("()")) or headers_of(("gauge_id", *TIMES), [header])
    ):
        return header, ""
    if not _is_quantity(cell):
        return header, cell.strip("[]()- ")
    if is_unit(header):
        return cell, header.strip("[]()")
    meaning = meaning_of(cell)
    # A gauge's id stays as it is, unless the words tell its columns apart.
    if meaning_of(header).unknown and (
        not tells_apart or (meaning.quantity == DISCHARGES and not meaning.statistic)
    ):
        return header, meaning.unit
    return f"{header} {cell}".strip(), ""


def _with_unit(header: str, unit: str, path: Path, place: str) -> str:
    stem, own = split_unit(header)
    if not header or not unit or unit_key(unit) == unit_key(own):
        return header
    # Our own names end in a unit, and a row of units is the later word.
    if is_known_unit(own) and not header.endswith(("_m3s", "_km2")):
        cause = f"the header {header} and the unit {unit} next to it disagree"
        raise InputError(cause, "Remove the one that is wrong.", file=path, place=place)
    return f"{stem} [{unit}]"
