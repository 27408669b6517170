"""A study held in memory, for trying one decision after another."""

from dataclasses import dataclass, field
from os import PathLike
from threading import Lock

from regional._runtime import Memory, caching, holding, working
from regional.results import Results
from regional.settings import Study
from regional.study._inputs import Progress, no_progress
from regional.study._run import results_of

_Source = Study | str | PathLike[str]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class HeldStudy:
    """A study whose costly steps stay in memory. `hold` gives one."""

    _source: _Source
    _jobs: int | None
    _cache: bool
    _memory: Memory = field(default_factory=Memory)
    _lock: Lock = field(default_factory=Lock)

    def estimate(self, study: _Source | None = None, *, progress: Progress | None = None) -> Results:
        """All final values, intervals and flags, with the digits of a run on the files as they are now.

        Against `run(compare=False)`, only the table `profiles` and the measured effects of the decisions are
        missing. So issue editions and statements from a run.

        Args:
            study: A changed study to estimate this once, in place of the held one.
            progress: A function that is told the name of each step as it begins.
        """
        with self._lock, working(self._jobs), caching(self._cache), holding(self._memory):
            return results_of(study or self._source, None, "values", progress or no_progress)


def hold(
    study: Study | str | PathLike[str],
    *,
    jobs: int | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> HeldStudy:
    """Estimate a study once, and keep in memory what the next estimate need not repeat.

    Args:
        study: A `Study`, its file, or the folder that holds `study.toml`.
        jobs: How many cores to use; by default all.
        cache: Whether to take from earlier runs, and to keep for later ones.
        progress: A function that is told the name of each step as it begins.

    >>> from regional import read_study
    >>> study = read_study("sample_data")
    >>> without = study.model_copy(update={"excluded_gauges": {"G001": "backwater"}})
    >>> hold(study).estimate(without).gauges.loc["G001", "left_out"]
    'excluded'
    """
    held = HeldStudy(_source=study, _jobs=jobs, _cache=cache)
    held.estimate(progress=progress)
    return held
