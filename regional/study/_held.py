"""A study held in memory, for trying one decision after another."""

from dataclasses import dataclass, field
from os import PathLike
from threading import Lock

from regional._runtime import Memory, caching, holding, working
from regional.results import Results
from regional.settings import Study
from regional.study._inputs import Progress, no_progress
from regional.study._run import results_of


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class HeldStudy:
    """A study whose costly steps stay in memory. `hold` gives one."""

    _source: Study | str | PathLike[str]
    _jobs: int | None
    _cache: bool
    _memory: Memory = field(default_factory=Memory)
    _lock: Lock = field(default_factory=Lock)

    def estimate(self, study: Study | None = None, *, progress: Progress | None = None) -> Results:
        """All final values, as a run gives them. The study's files are read again.

        Args:
            study: A changed `Study` to estimate in place of the held one.
            progress: A function that is told the name of each step as it begins.
        """
        source = study or self._source
        with self._lock, working(self._jobs), caching(self._cache), holding(self._memory):
            return results_of(source, None, "values", progress or no_progress)


def hold(
    study: Study | str | PathLike[str],
    *,
    jobs: int | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> HeldStudy:
    """Estimate a study once, and keep what the next estimate need not repeat.

    Args:
        study: A `Study`, its file, or the folder that holds `study.toml`.
        jobs: How many cores to use; by default all.
        cache: Whether to take from earlier runs, and to keep for later ones.
        progress: A function that is told the name of each step as it begins.
    """
    held = HeldStudy(_source=study, _jobs=jobs, _cache=cache)
    held.estimate(progress=progress)
    return held
