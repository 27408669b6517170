"""The options with which `regional maxima` and `regional fit` read their files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from regional._errors import InputError
from regional.cli._option import option

if TYPE_CHECKING:
    from regional.formats import MaximaOptions


GaugeFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Agency files or tables, of annual maxima or dated discharges."),
]
YearStart = Annotated[int | None, option("MONTH", "Of the year. Default: 1.", min=1, max=12)]
MinCoverage = Annotated[float, typer.Option(help="The share of its days that a year needs.")]
ValueKind = Annotated[
    Literal["peak", "mean"] | None,
    option(None, "What the values are, if the file is silent. Default: mean for daily ones."),
]
Columns = Annotated[
    list[str] | None, option("NAME=HEADER", "The file's header for a column. May be repeated.")
]
Sheet = Annotated[str | None, option("NAME", "The worksheet.")]
Decimal = Annotated[
    Literal["point", "comma"] | None, option(None, "The decimal mark, where 1.234 is ambiguous.")
]
DateOrder = Annotated[Literal["dmy", "mdy", "ymd"] | None, option(None, "Where 03/04/05 is ambiguous.")]
Century = Annotated[int | None, option("YEAR", "Of years with two digits, such as 1900.", min=1500, max=2100)]
Unit = Annotated[str | None, option("NAME", "Where the file names none: m3/s (default), l/s or ft3/s.")]
Parameter = Annotated[
    str | None, option("CODE", "The code of discharge, where a column names each row's parameter.")
]
GapMarks = Annotated[list[str] | None, option("TEXT", "A further mark for a gap. May be repeated.")]


def reading_options(column: list[str] | None, gap_marks: list[str] | None, **others: Any) -> "MaximaOptions":
    """The options for the readers."""
    from regional.formats import COMMAND_LINE, MAXIMA_COLUMNS, MaximaOptions, check_column_names

    pairs = [text.partition("=") for text in column or ()]
    if not all(header for _, _, header in pairs):
        raise InputError("--column needs our name and the file's header", "Write --column year=Abflussjahr.")
    if (others["century"] or 0) % 100:
        raise InputError("--century needs a full century", "Write --century 1900.")
    columns = check_column_names({name.strip(): header for name, _, header in pairs}, MAXIMA_COLUMNS)
    return MaximaOptions(columns=columns, gap_marks=tuple(gap_marks or ()), origin=COMMAND_LINE, **others)
