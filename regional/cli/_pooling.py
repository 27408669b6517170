"""`regional pooling`, `regional regression` and `regional envelope`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from regional._errors import InputError
from regional._language import tr, use_language
from regional.cli._app import StudyFile, app, option, progress_display

if TYPE_CHECKING:
    from regional.workflows import Review

_Gauge = Annotated[str | None, option("ID", "Explain the floods of this gauge.")]
_Site = Annotated[str | None, option("ID", "Explain the floods of this site.")]
_Reach = Annotated[str | None, option("ID", "Explain the floods of this reach.")]
_Csv = Annotated[bool, typer.Option("--csv", help="Print the main table as CSV, instead of the text.")]
_Out = Annotated[Path | None, option("DIR", "Also write the text, the tables and the figures there.")]


@app.command()
def pooling(
    study: StudyFile,
    gauge: _Gauge = None,
    site: _Site = None,
    reach: _Reach = None,
    csv: _Csv = False,
    table: Annotated[str | None, option("NAME", "Print members, tests, growth or donors as CSV.")] = None,
    out: _Out = None,
    simulations: Annotated[
        int, typer.Option(min=100, max=100_000, help="For the tests and the bounds.")
    ] = 1000,
) -> None:
    """Show the pooling group of a gauge, site or reach: members, weights, tests and growth curve.

    Without a place, it shows the fitted method, and its table holds the members of every group.
    """
    place = _place(gauge, site, reach)
    from regional.workflows import review_group

    with progress_display() as progress:
        review = review_group(study, place, simulations, progress)
    _show(review, csv, table, out)


@app.command()
def regression(
    study: StudyFile,
    gauge: _Gauge = None,
    site: _Site = None,
    reach: _Reach = None,
    csv: _Csv = False,
    table: Annotated[
        str | None, option("NAME", "Print coefficients, gauges or a place's donors as CSV.")
    ] = None,
    out: _Out = None,
) -> None:
    """Show the regional equations, each gauge's leverage and influence, and the donors of a place."""
    place = _place(gauge, site, reach)
    from regional.workflows import review_regression

    with progress_display() as progress:
        review = review_regression(study, place, progress)
    _show(review, csv, table, out)


@app.command()
def envelope(study: StudyFile, csv: _Csv = False, out: _Out = None) -> None:
    """Show the envelope of the largest floods, beside the rough formulas of Wundt and Hofbauer."""
    from regional.workflows import review_envelope

    with progress_display() as progress:
        review = review_envelope(study, progress)
    _show(review, csv, None, out)


def _place(gauge: str | None, site: str | None, reach: str | None) -> tuple[str, str] | None:
    options = {"gauge": gauge, "site": site, "reach": reach}
    given = [(kind, name) for kind, name in options.items() if name is not None]
    if len(given) > 1:
        raise InputError("more than one place is named", "Give one of --gauge, --site and --reach.")
    return given[0] if given else None


def _show(review: "Review", csv: bool, table: str | None, out: Path | None) -> None:
    sys.stdout.write(review.csv(table) if csv or table else review.text + "\n")
    if out is not None:
        with use_language(review.language):
            print(tr("Written:"), *review.write(out), sep="\n  ", file=sys.stderr)
