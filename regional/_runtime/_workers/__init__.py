"""Independent pieces of work, and who does them.

Whoever does them, the values and the warnings come in the order of the parts, and the error is that of the
first part that fails.

>>> with working(jobs=2):
...     parallel_map(pow, [1, 2, 3], 10)
[10, 100, 1000]
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice
from numbers import Integral
from threading import Event
from typing import TYPE_CHECKING, Any, TypeVar

from regional._errors import InputError, tell
from regional._runtime._workers.outcome import Outcome, outcome_of
from regional._runtime._workers.threads import in_threads, one_thread_a_matrix

if TYPE_CHECKING:
    from regional._runtime._workers.cluster import Cluster


_Result = TypeVar("_Result")


@dataclass(frozen=True)
class _Crew:
    jobs: int
    cluster: "Cluster | None"
    dismissed: Event | None = None


_ALONE = _Crew(1, None)
_CREW = ContextVar("crew", default=_ALONE)


@contextmanager
def working(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Within the block, work is spread over `jobs` cores, by default all, and over a scheduler's cluster.

    Outside such a block, and within a part, work is done one part after another.
    """
    if jobs is None:
        from joblib import cpu_count

        jobs = cpu_count()
    elif not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"work cannot be done in {jobs!r} jobs", "Give 1 or more, or None for all cores.")
    if scheduler is not None:
        from regional._runtime._workers.cluster import connected

    connection = nullcontext() if scheduler is None else connected(scheduler)
    with (
        # Libraries change the warning filters for a moment. Among threads such a change may stay.
        warnings.catch_warnings(),
        connection as cluster,
        one_thread_a_matrix(),
        _employing(_Crew(jobs, cluster)),
    ):
        yield


def parallel_map(function: Callable[..., _Result], parts: Iterable[Any], *shared: Any) -> list[_Result]:
    """`function(*shared, part)` for each part, in their order, on this machine's cores or on a cluster.

    All of these must pickle. The function may change none of its arguments, and may read no file. Objects
    that must stay one, such as the tree of two sets of catchments, go together in `shared` or in one part.
    """
    cluster = _CREW.get().cluster
    if cluster is None:
        return threaded_map(function, parts, *shared)
    return _values(cluster.outcomes(function, iter(parts), shared))


def threaded_map(function: Callable[..., _Result], parts: Iterable[Any], *shared: Any) -> list[_Result]:
    """The same in threads of this process alone, for work that is not worth sending.

    No part may open a layer or a workbook: readers change the warning filters, which all threads share.
    """

    crew = _CREW.get()

    def task(part: Any) -> Outcome:
        if crew.dismissed and crew.dismissed.is_set():
            raise CancelledError
        with _employing(_ALONE):
            return outcome_of(function, *shared, part)

    jobs, parts = crew.jobs, iter(parts)
    first = list(islice(parts, 2 if jobs > 1 else 0))
    several, parts = len(first) > 1, chain(iter(first), parts)
    del first
    return _values(in_threads(task, parts, jobs) if several else map(task, parts))


@contextmanager
def alongside(function: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
    """Work on `function` while the block runs, if there is a core for it. The block must not affect it.

    Gives a function that waits for the value. Warnings and errors come only then, as they would with one job.
    """
    crew, dismissed = _CREW.get(), Event()
    if crew.jobs == 1:
        yield cache(function)
        return

    def task() -> Outcome:
        with _employing(replace(crew, dismissed=dismissed)):
            return outcome_of(function)

    with ThreadPoolExecutor(1, "regional") as pool:
        future = pool.submit(copy_context().run, task)
        try:
            yield cache(lambda: _values([future.result()])[0])
        finally:
            dismissed.set()


def _values(outcomes: Iterable[Outcome]) -> list[Any]:
    values = []
    for outcome in outcomes:
        for message in outcome.warnings:
            tell(message)
        if outcome.error:
            raise outcome.error
        values.append(outcome.value)
    return values


@contextmanager
def _employing(crew: _Crew) -> Iterator[None]:
    token = _CREW.set(crew)
    try:
        yield
    finally:
        _CREW.reset(token)
