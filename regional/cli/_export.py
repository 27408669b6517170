"""`regional export`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.cli._app import Language, app, progress_display


@app.command()
def export(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run, or its results.gpkg.")],
    format: Annotated[
        str, typer.Option(metavar="NAME", help="xlsx, csv, shp (Shapefile), parquet (GeoParquet) or gpkg.")
    ] = "xlsx",
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")] = Path("export"),
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Only this layer or table. Repeat it, or put commas between names."
        ),
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="For csv: decimal commas, and semicolons between columns.")
    ] = False,
    aliases: Annotated[
        bool, typer.Option("--aliases", help="For xlsx and csv: head the columns in words, with units.")
    ] = False,
    language: Language = None,
) -> None:
    """Write a finished run as a spreadsheet, CSV, Shapefile or GeoParquet."""
    from regional.results import read_results

    layers = [name.strip() for names in layer for name in names.split(",")] if layer else None
    with progress_display() as progress:
        progress("Reading the results")
        found = read_results(results)
        progress(f"Writing them as {format}")
        files = found.export(
            out,
            format.lower(),
            layers=layers,
            decimal_comma=decimal_comma,
            aliases=aliases,
            language=language,
        )
    print("\n  ".join(["Written:", *map(str, files)]))
