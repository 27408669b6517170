"""A study read into memory, for work with single methods."""

from dataclasses import dataclass
from os import PathLike

from regional._errors import InputError
from regional._runtime import caching, working
from regional.catchments import Catchments
from regional.geography import Located
from regional.methods import GaugedCatchments, RegionalMethod, method_named
from regional.settings import Study, read_study
from regional.study._inputs import Inputs, Progress, load_inputs, no_progress
from regional.study._methods import fit_method


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LoadedStudy:
    """The catchments of a study, ready for any method's `fit` and `predict`. `load` gives one."""

    study: Study
    """The settings that it was loaded with."""
    _inputs: Inputs
    _jobs: int | None

    def __repr__(self) -> str:
        return f"<LoadedStudy {self.study.name!r}: {len(self.gauged):,} usable gauges>"

    @property
    def gauged(self) -> GaugedCatchments:
        """The usable gauges, with their floods."""
        return self._inputs.gauged

    @property
    def gauges(self) -> Catchments:
        """The catchments of all gauges that could be placed, whether their records are usable or not."""
        return self._inputs.located_gauges.catchments

    @property
    def reaches(self) -> Catchments:
        """The catchments of the reaches."""
        return self._part(self._inputs.geography.reaches, "reaches", "[terrain] or [catchments]")

    @property
    def sites(self) -> Catchments:
        """The catchments of the sites that could be placed."""
        return self._part(self._inputs.geography.sites, "sites", "[sites]")

    def fit(self, method: str | None = None) -> RegionalMethod:
        """A method with the study's settings, fitted to its gauges.

        Args:
            method: Its name; by default the study's own.
        """
        kind = method_named(method or self.study.estimate.method)
        with working(self._jobs):
            return fit_method(kind, self.study, self._inputs, no_progress)

    def _part(self, located: Located | None, name: str, section: str) -> Catchments:
        if located is None:
            raise InputError(f"the study has no {name}", f"Add {section}.", file=self.study.file)
        return located.catchments


def load(
    study: Study | str | PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> LoadedStudy:
    """Read a study's files, fit each gauge's record and derive the catchments.

    Args:
        study: A `Study`, its file, or the folder that holds `study.toml`.
        jobs: How many cores to use; by default all.
        scheduler: The address of a Dask cluster that shares the work.
        cache: Whether to take from earlier runs, and to keep for later ones.
        progress: A function that is told the name of each step as it begins.

    >>> loaded = load("sample_data/study.toml")
    >>> floods = loaded.fit("area-factor").predict(loaded.sites).to_frame()
    >>> bool((floods["hq100"] > floods["mhq"]).all())
    True
    """
    study = study if isinstance(study, Study) else read_study(study)
    with working(jobs, scheduler), caching(cache):
        return LoadedStudy(study=study, _inputs=load_inputs(study, progress or no_progress), _jobs=jobs)
