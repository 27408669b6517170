"""The commands for keeping values over the years: `issue`, `compare` and `match`."""

from pathlib import Path
from typing import Annotated

import typer

from regional._language import tr, use_language
from regional.cli._app import Language, app, option, progress_display

_Results = Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")]


@app.command()
def issue(
    results: _Results,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The name of the edition, such as 2026.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder of all editions.")] = Path("editions"),
    by: Annotated[str, typer.Option(metavar="TEXT", help="Who issues it.")] = "",
    date: Annotated[str, typer.Option(metavar="TEXT", help="When, if not today.")] = "",
    no_report: Annotated[bool, typer.Option("--no-report", help="Keep only results.gpkg.")] = False,
) -> None:
    """Issue a run as an edition, which nothing changes afterwards."""
    from regional.results import read_results

    run = read_results(results)
    with use_language(run.metadata.language), progress_display() as progress:
        progress(tr("Writing the edition"))
        print(tr("Issued in {folder}", folder=run.issue(name, out, by=by, date=date, report=not no_report)))


@app.command()
def compare(
    old: Annotated[
        Path,
        typer.Argument(metavar="OLD", help="The results of the earlier run, or a table of published values."),
    ],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The results of the later run.")],
    threshold: Annotated[
        float | None,
        option("SHARE", "List the changes above this share, such as 0.1, whatever the intervals."),
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print every such flood as CSV.")] = False,
    out: Annotated[
        Path | None,
        option("DIR", "Write the change report there.  [default with --threshold and no --csv: NEW/changes]"),
    ] = None,
    language: Language = None,
) -> None:
    """List the gauges, sites and reaches whose values have changed, and say why."""
    from regional.formats import csv_text
    from regional.results import read_results
    from regional.workflows import changes_between

    run = read_results(new)
    # The plain list has always been English.
    is_plain = threshold is None and out is None
    with use_language(language or ("en" if is_plain else run.metadata.language)):
        changes, since = changes_between(old, run, threshold)
        if csv:
            changes.warn_of_unmatched()
        print(csv_text(changes.table) if csv else f"{changes}\n", end="")
        if out or (threshold is not None and not csv):
            from regional.report import write_change_report

            files = write_change_report(
                changes, since, run, out or (new if new.is_dir() else new.parent) / "changes"
            )
            if not csv:
                print("\n  ".join([f"\n{tr('Written:')}", *map(str, files)]))


@app.command()
def match(
    results: _Results,
    lines: Annotated[Path, typer.Argument(metavar="LINES", help="A layer of your own river lines.")],
    layer: Annotated[str | None, option("NAME", "The layer, if the file has several.")] = None,
    crs: Annotated[str | None, option("CODE", "Its coordinate system, if the file names none.")] = None,
    area_field: Annotated[
        str | None, option("NAME", "A field with the km² at each line's lower end.")
    ] = None,
    name_field: Annotated[str | None, option("NAME", "A field with the name of each line's river.")] = None,
    distance: Annotated[
        float | None,
        option("METRES", "How far a line may lie from its reach; by default from the terrain's cells."),
    ] = None,
    cut: Annotated[bool, typer.Option("--cut", help="Divide lines where large rivers join.")] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the layer.")] = Path("export"),
    language: Language = None,
) -> None:
    """Put the values of a run onto your official river lines, with the quality of each match."""
    from regional.results import read_results
    from regional.workflows import write_matched_lines

    run = read_results(results)
    with use_language(language or run.metadata.language), progress_display() as progress:
        progress(tr("Matching the lines"))
        summary = write_matched_lines(
            run,
            lines,
            out,
            layer=layer,
            crs=crs,
            distance_m=distance,
            area_field=area_field,
            name_field=name_field,
            cut=cut,
        )
    print(summary)
