"""The commands on a study: `demo`, `init`, `check`, `run`, `validate` and `catchments`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from regional._errors import InputError
from regional._language import messages_in, tr, use_language
from regional.cli._app import Jobs, NoCache, Scheduler, StudyFile, app, option, progress_display


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder for the sample study.")],
) -> None:
    """Write a synthetic sample study into DIR and run it into DIR/results."""
    from regional.synthetic import make_region

    with progress_display(jobs=None) as progress:
        progress("Making up a region")
        study = make_region().write(folder, series=True)
        summary = _run_and_summarise(study, folder / "results", progress)
    print(summary)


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


@app.command()
def check(study: StudyFile, jobs: Jobs = None, no_cache: NoCache = False) -> None:
    """List every problem of a study's inputs. Exits with 2 if any must be mended."""
    with progress_display(jobs) as progress:
        from regional._runtime import caching, working
        from regional.workflows import check_study

        with working(jobs), caching(not no_cache):
            findings = check_study(study, progress)
    print(findings)
    if findings.errors:
        with messages_in(findings.language):
            raise InputError(f"{len(findings.errors)} of the problems listed must be mended", file=study)


@app.command()
def run(
    study: StudyFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("results"),
    method: Annotated[
        str | None, option("NAME", "A method other than the study's own, such as regression.")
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
    with progress_display(jobs) as progress:
        summary = _run_and_summarise(study, out, progress, report=not no_report, **options)
    print(summary)


@app.command()
def validate(
    study: StudyFile,
    method: Annotated[list[str] | None, option("NAME", "Only this method; may be repeated.")] = None,
    scheme: Annotated[
        list[str] | None, option("NAME", "Only leave-one-out, k-fold or rivers; may be repeated.")
    ] = None,
    folds: Annotated[
        int, typer.Option(min=2, metavar="N", help="The number of folds for k-fold and rivers.")
    ] = 10,
    refit: Annotated[
        bool, typer.Option("--refit", help="Fit anew for each gauge in leave-one-out, with no shortcut.")
    ] = False,
    out: Annotated[Path | None, option("DIR", "Also write the tables and figures into this folder.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Compare all methods at gauges treated as ungauged."""
    from regional.report import summarise_validation
    from regional.study import validate as validate_study

    with progress_display(jobs) as progress:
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

    with progress_display(jobs) as progress, working(jobs), caching(not no_cache):
        summary = export_catchments(study, out, progress)
    print(summary)


def _run_and_summarise(
    study: Path, out: Path, progress: Callable[[str], None], *, report: bool = True, **options: Any
) -> str:
    """Run a study into a folder, which is closed to other runs meanwhile, and say what came of it."""
    from regional._runtime import announce_outputs, claimed, second_process, warn_if_in_use

    has_work_for_two = report and not options.get("scheduler")
    with claimed(out, wait=False), second_process(options.get("jobs") if has_work_for_two else 1):
        from regional.report import summarise_run
        from regional.results import GEOPACKAGE, REPORT_FILES
        from regional.study import run as run_study

        announce_outputs([out / name for name in (GEOPACKAGE, *(REPORT_FILES if report else ()))])
        warn_if_in_use(out / GEOPACKAGE)
        results = run_study(study, compare=report, progress=progress, **options)
        progress("Writing the results")
        with messages_in(results.metadata.language):
            files = results.write(out, report=report)
    with use_language(results.metadata.language):
        return "\n  ".join([f"{summarise_run(results)}\n{tr('Written:')}", *map(str, files)])
