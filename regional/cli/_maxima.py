"""`regional maxima`."""

import sys
from typing import Annotated

import typer

from regional._errors import InputError, warn
from regional.cli import _reading
from regional.cli._app import app


@app.command()
def maxima(
    files: _reading.GaugeFiles,
    year_start: _reading.YearStart = None,
    min_coverage: _reading.MinCoverage = 0.95,
    details: Annotated[
        bool, typer.Option("--details", help="Add the columns kind (peak or mean) and quality.")
    ] = False,
    kind: _reading.ValueKind = None,
    column: _reading.Columns = None,
    sheet: _reading.Sheet = None,
    decimal: _reading.Decimal = None,
    date_order: _reading.DateOrder = None,
    century: _reading.Century = None,
    unit: _reading.Unit = None,
    gap_mark: _reading.GapMarks = None,
    parameter: _reading.Parameter = None,
) -> None:
    """Print the annual maxima of any gauge files as CSV, in m³/s."""
    from regional.formats import maxima_csv, read_maxima, warn_of_means, warn_of_unlisted_history

    found = read_maxima(
        files,
        _reading.reading_options(
            column,
            gap_mark,
            sheet=sheet,
            decimal=decimal,
            date_order=date_order,
            century=century,
            unit=unit,
            parameter=parameter,
            kind=kind,
            year_start=year_start,
            min_coverage=min_coverage,
        ),
    )
    reasons = [f"gauge {gauge} {why}" for gauge, (_, why) in found.refused.items()]
    if not found.records and len(reasons) <= 1:
        raise InputError(reasons[0] if reasons else "The files describe gauges, but hold no discharges")
    for reason in reasons:
        warn(reason, "It is left out.")
    if not found.records:
        raise InputError("No gauge has annual maxima", "The warnings above give the reasons.")
    warn_of_unlisted_history(found)
    is_labelled = details or any(record.kind == "peak" for record in found.records.values())
    warn_of_means(found.records, "" if is_labelled else "Add --details to keep this label in the table.")
    sys.stdout.write(maxima_csv(found, details=details))
