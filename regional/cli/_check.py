"""`regional check`."""

from regional._errors import InputError
from regional.cli._app import Jobs, NoCache, StudyFile, app
from regional.cli._progress import progress_display


@app.command()
def check(study: StudyFile, jobs: Jobs = None, no_cache: NoCache = False) -> None:
    """List every problem of a study's inputs. Exits with 2 if any must be mended."""
    with progress_display() as progress:
        from regional._runtime import caching, working
        from regional.workflows import check_study

        with working(jobs), caching(not no_cache):
            findings = check_study(study, progress)
    print(findings)
    if findings.errors:
        raise InputError(f"{len(findings.errors)} of the problems listed must be mended", file=study)
