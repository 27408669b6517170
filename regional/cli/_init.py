"""`regional init`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.cli._app import app


@app.command()
def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder with the gauges' files and the GIS data.")
    ],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier study file.")] = False,
) -> None:
    """Draft a study file from the files in a folder."""
    from regional.workflows import draft_study

    print(draft_study(folder, overwrite=overwrite))
