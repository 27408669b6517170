"""Independent pieces of work, and who does them.

>>> with working(jobs=2):
...     spread(pow, [1, 2, 3], 10)
[10, 100, 1000]
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

_Result = TypeVar("_Result")
_JOBS = ContextVar("jobs", default=1)


@contextmanager
def working(jobs: int) -> Iterator[None]:
    """Within the block, `spread` uses this many cores."""
    token = _JOBS.set(jobs)
    try:
        # One thread a matrix keeps every digit the same for any number of jobs.
        with threadpool_limits(1):
            yield
    finally:
        _JOBS.reset(token)


def spread(function: Callable[..., _Result], parts: Iterable[Any], *shared: Any) -> list[_Result]:
    """`function(*shared, part)` for each part, in their order, on this machine's cores or on a cluster.

    All of these must pickle. The function may change none of its arguments, and may read no file.
    """
    return Parallel(_JOBS.get(), prefer="threads")(delayed(function)(*shared, part) for part in parts)


def spread_locally(function: Callable[..., _Result], parts: Iterable[Any], *shared: Any) -> list[_Result]:
    """The same in threads of this process alone, for work that is not worth sending or that reads files."""
    return spread(function, parts, *shared)
