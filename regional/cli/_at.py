"""`regional at`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.cli._app import Language, app, progress_display


# A longitude such as -2.87 is an argument, not an option.
@app.command(context_settings={"ignore_unknown_options": True})
def at(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")],
    place: Annotated[
        list[str] | None,
        typer.Argument(metavar="[X Y | ID]", help="Coordinates, or the id of a reach, gauge or site."),
    ] = None,
    lonlat: Annotated[bool, typer.Option("--lonlat", help="X and Y are longitude and latitude.")] = False,
    crs: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="The system of x and y, if it is not that of the results."),
    ] = None,
    places: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table or point layer of places: site_id, and x, y or lon, lat."),
    ] = None,
    area: Annotated[
        float | None,
        typer.Option(metavar="KM2", help="The catchment area at X Y. It tells rivers apart that lie close."),
    ] = None,
    name: Annotated[str, typer.Option(metavar="TEXT", help="What to call the place on the sheet.")] = "",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the sheets.  [default: DIR/sheets]")
    ] = None,
    no_sheet: Annotated[bool, typer.Option("--no-sheet", help="Only print the values.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print one row a place, as CSV.")] = False,
    language: Language = None,
) -> None:
    """Print the floods at any point on a river, and write its data sheet as PDF."""
    from regional.workflows import Question, answer

    question = Question(tuple(place or ()), places, lonlat=lonlat, crs=crs, name=name, area_km2=area)
    folder = out or (results if results.is_dir() else results.parent) / "sheets"
    with progress_display() as progress:
        text = answer(
            results, question, None if no_sheet else folder, as_csv=csv, language=language, progress=progress
        )
    print(text)
