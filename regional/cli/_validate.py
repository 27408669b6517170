"""`regional validate`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.cli._app import Jobs, NoCache, Scheduler, StudyFile, app, progress_display


@app.command()
def validate(
    study: StudyFile,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this method; may be repeated.")
    ] = None,
    scheme: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only leave-one-out, k-fold or rivers; may be repeated."),
    ] = None,
    folds: Annotated[
        int, typer.Option(min=2, metavar="N", help="The number of folds for k-fold and rivers.")
    ] = 10,
    refit: Annotated[
        bool, typer.Option("--refit", help="Fit anew for each gauge in leave-one-out, with no shortcut.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the tables and figures into this folder.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Compare all methods at gauges treated as ungauged."""
    from regional.report import summarise_validation
    from regional.study import validate as validate_study

    with progress_display() as progress:
        validation = validate_study(
            study,
            methods=method,
            schemes=scheme,
            folds=folds,
            refit=refit,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            cache=not no_cache,
            progress=progress,
        )
    print(summarise_validation(validation))
