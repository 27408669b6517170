"""Independent parts of the work, done by threads or by a cluster.

Whoever does them, the values and the warnings come in the order of the parts, and the error is that of the
first part that fails. Threads suffice, since kernels, NumPy and GEOS all release the interpreter's lock.

>>> with working(jobs=2):
...     parallel_map(pow, [1, 2, 3], 10)
[10, 100, 1000]
"""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from functools import cache, partial
from numbers import Integral
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from regional._errors import InputError, held_warnings, tell
from regional._runtime._cluster import Cluster, connected

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class _Workers:
    """Who is at hand. Once `cancelled` is set, they begin no further part."""

    jobs: int = 1
    cluster: Cluster | None = None
    cancelled: threading.Event | None = None


@dataclass(frozen=True)
class _Outcome:
    """A value or else an error, and the warnings on the way there, kept until it is their turn."""

    value: Any
    error: InputError | None
    warnings: list[str]

    def result(self) -> Any:
        for message in self.warnings:
            tell(message)
        if self.error:
            raise self.error
        return self.value


_ALONE = _Workers()
_WORKERS = ContextVar("workers", default=_ALONE)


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
    with (
        # Libraries change the warning filters for a moment. Among threads such a change may stay.
        warnings.catch_warnings(),
        nullcontext() if scheduler is None else connected(scheduler) as cluster,
        _one_thread_a_matrix(),
        _using(_Workers(jobs, cluster)),
    ):
        yield


def parallel_map(function: Callable[..., _Result], parts: Iterable[Any], *shared: Any) -> list[_Result]:
    """`function(*shared, part)` for each part, in their order, on this machine's cores or on a cluster.

    All of these must pickle. The function may change none of its arguments, and may read no file. Objects
    that must stay one, such as the tree of two sets of catchments, go together in `shared` or in one part.
    """
    cluster = _WORKERS.get().cluster
    if cluster is None:
        return threaded_map(function, parts, *shared)
    name = getattr(function, "__name__", "_part")
    with closing(cluster.map(partial(_remotely, function, *shared), parts, name)) as outcomes:
        return [outcome.result() for outcome in outcomes]


def threaded_map(function: Callable[..., _Result], parts: Iterable[Any], *shared: Any) -> list[_Result]:
    """The same in threads of this process alone, for work that is not worth sending.

    No part may open a layer or a workbook: readers change the warning filters, which all threads share.
    """
    workers = _WORKERS.get()

    def task(part: Any) -> _Outcome:
        if workers.cancelled and workers.cancelled.is_set():
            raise CancelledError
        return _outcome(_ALONE, function, *shared, part)

    if workers.jobs == 1:
        return [task(part).result() for part in parts]
    futures: list[Future[_Outcome]] = []
    running: set[Future[_Outcome]] = set()
    with ThreadPoolExecutor(workers.jobs, "regional") as pool:
        # Parts may be large, so they are drawn only as threads become free. `pool.map` draws all at once.
        for part in parts:
            if len(running) == workers.jobs:
                ended, running = wait(running, return_when=FIRST_COMPLETED)
                if any(future.exception() or future.result().error for future in ended):
                    break
            futures.append(pool.submit(copy_context().run, task, part))
            running.add(futures[-1])
    return [future.result().result() for future in futures]


@contextmanager
def alongside(function: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
    """Work on `function` while the block runs, if there is a core for it. The block must not affect it.

    Gives a function that waits for the value. Warnings and errors come only then, as they would with one job.
    """
    workers, cancelled = _WORKERS.get(), threading.Event()
    if workers.jobs == 1:
        yield cache(function)
        return
    with ThreadPoolExecutor(1, "regional") as pool:
        future = pool.submit(copy_context().run, _outcome, replace(workers, cancelled=cancelled), function)
        try:
            yield cache(lambda: future.result().result())
        finally:
            cancelled.set()


def _outcome(workers: _Workers, function: Callable[..., Any], *arguments: Any) -> _Outcome:
    with _using(workers), held_warnings() as messages:
        try:
            return _Outcome(function(*arguments), None, messages)
        except InputError as error:
            return _Outcome(None, error, messages)


def _remotely(function: Callable[..., Any], *arguments: Any) -> _Outcome:
    with _one_thread_a_matrix():
        return _outcome(_ALONE, function, *arguments)


@contextmanager
def _using(workers: _Workers) -> Iterator[None]:
    token = _WORKERS.set(workers)
    try:
        yield
    finally:
        _WORKERS.reset(token)


class _MatrixLimit:
    """It holds for the whole process, so it is lifted only when the last of its users ends."""

    lock, users, limit = threading.Lock(), 0, ExitStack()


@contextmanager
def _one_thread_a_matrix() -> Iterator[None]:
    """This keeps every digit the same on any number of cores."""
    import scipy.linalg  # noqa: F401  (the limit reaches only libraries that are loaded)

    with _MatrixLimit.lock:
        if not _MatrixLimit.users:
            _MatrixLimit.limit.enter_context(threadpool_limits(1))
        _MatrixLimit.users += 1
    try:
        yield
    finally:
        with _MatrixLimit.lock:
            _MatrixLimit.users -= 1
            if not _MatrixLimit.users:
                _MatrixLimit.limit.close()
