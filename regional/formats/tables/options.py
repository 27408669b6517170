"""What the user can say about a file that does not speak for itself."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from regional._errors import InputError, suggest
from regional.formats.tables.units import is_discharge_unit

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]

COMMAND_LINE = "command line"
_RENAME = "Add it or rename another."
_MOST_CHOICES = 4


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """`columns` gives the file's header for each of our names. `decimal`, `date_order`, `century`, `unit`
    and `parameter` decide only what a file leaves open. `origin` is where they can be set: a section, or the
    command line.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    century: int | None = None
    unit: str | None = None
    parameter: str | None = None
    year_start: int | None = None
    gap_marks: tuple[str, ...] = ()
    origin: str | None = None
    only_spelling: bool = False

    def __post_init__(self) -> None:
        if self.unit is not None:
            check_discharge_unit(self.unit)

    @property
    def for_other_tables(self) -> "TableOptions":
        """Only the way of writing, for further tables from the same hand."""
        return TableOptions(
            decimal=self.decimal, gap_marks=self.gap_marks, origin=self.origin, only_spelling=True
        )

    def advice(self, key: str, *values: object, otherwise: str = "") -> str:
        """The remedy that names a setting, in the words of the place where it can be set.

        >>> TableOptions(origin="[maxima]").advice("date_order", "dmy", "mdy")
        'Set date_order = "dmy" or "mdy" under [maxima].'
        >>> TableOptions(origin=COMMAND_LINE).advice("date_order", "dmy", "mdy")
        'Add --date-order dmy or mdy.'
        """
        if self.origin is None or (self.only_spelling and key not in ("decimal", "gap_marks")):
            return otherwise
        if self.origin == COMMAND_LINE:
            # An option gives one value of a list, and is repeated for more.
            return (
                f"Add --{key.removesuffix('s').replace('_', '-')} {' or '.join(map(_for_a_shell, values))}."
            )
        written = (json.dumps(value, ensure_ascii=False) for value in values)
        return f"Set {key} = {' or '.join(written)} under {self.origin}."

    def column_advice(self, name: str, headers: Sequence[str] = ()) -> str:
        """The remedy for a column that was not found, and may be one of some `headers`."""
        choices = headers if 0 < len(headers) <= _MOST_CHOICES else ["HEADER"]
        if self.origin == COMMAND_LINE:
            return self.advice("column", *(f"{name}={header}" for header in choices), otherwise=_RENAME)
        return self.advice(f"columns.{name}", *choices, otherwise=_RENAME)


def _for_a_shell(value: object) -> str:
    # Double quotation marks work on Windows too.
    return str(value) if re.fullmatch(r"[\w=/.,:+-]+", str(value)) else f'"{value}"'


def check_discharge_unit(unit: str) -> str:
    """The unit, if it is one of discharge."""
    if not is_discharge_unit(unit):
        raise InputError(f"'{unit}' is no known unit of discharge", "Choose from: m3/s, l/s, ft3/s.")
    return unit


def check_column_names(columns: dict[str, str], known: Sequence[str]) -> dict[str, str]:
    """The mapping, if all its names are known."""
    for name in columns:
        if name not in known:
            raise InputError(f"no column is read under the name '{name}'", suggest(name, known))
    return columns
