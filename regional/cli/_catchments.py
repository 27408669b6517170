"""`regional catchments`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.cli._app import Jobs, NoCache, StudyFile, app
from regional.cli._progress import progress_display


@app.command()
def catchments(
    study: StudyFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for geography.gpkg.")] = Path(
        "results"
    ),
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Export reaches, catchments and their attributes. Needs no flood data."""
    from regional._runtime import caching, working
    from regional.workflows import export_catchments

    with progress_display() as progress, working(jobs), caching(not no_cache):
        summary = export_catchments(study, out, progress)
    print(summary)
