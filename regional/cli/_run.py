"""`regional run`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from regional.cli._app import Jobs, NoCache, Scheduler, StudyFile, app
from regional.cli._progress import progress_display


@app.command()
def run(
    study: StudyFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("results"),
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A method other than the study's own, such as regression."),
    ] = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Write only results.gpkg, and run only the chosen method.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Estimate the floods of every reach, gauge and site."""
    options = {"method": method, "jobs": jobs, "scheduler": scheduler, "cache": not no_cache}
    with progress_display() as progress:
        summary = run_and_summarise(study, out, progress, report=not no_report, **options)
    print(summary)


def run_and_summarise(
    study: Path, out: Path, progress: Callable[[str], None], *, report: bool = True, **options: Any
) -> str:
    """Run a study into a folder, which is closed to other runs meanwhile, and say what came of it."""
    from regional._runtime import announce_outputs, claimed, warn_if_in_use

    with claimed(out, wait=False):
        from regional.report import summarise_run
        from regional.results import GEOPACKAGE, REPORT_FILES
        from regional.study import run as run_study

        announce_outputs([out / name for name in (GEOPACKAGE, *(REPORT_FILES if report else ()))])
        warn_if_in_use(out / GEOPACKAGE)
        results = run_study(study, compare=report, progress=progress, **options)
        progress("Writing the results")
        files = results.write(out, report=report)
    return "\n  ".join([f"{summarise_run(results)}\nWritten:", *map(str, files)])
