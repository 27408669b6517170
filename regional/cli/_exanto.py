"""`regional exanto`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.cli._app import app
from regional.cli._progress import progress_display


@app.command()
def exanto(
    control: Annotated[Path, typer.Argument(metavar="CONTROL", help="EXANTO's control file.")],
    seed: Annotated[int, typer.Option(min=0, help="Of the bootstrap's random numbers.")] = 0,
) -> None:
    """Run an EXANTO control file, and write its result folders."""
    with progress_display() as progress:
        from regional.workflows import run_exanto

        folders = run_exanto(control, seed, progress)
    print("\n  ".join(["Written:", *map(str, folders)]))
