"""Work in the threads of this process. Kernels, NumPy and GEOS all release the interpreter's lock."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from typing import Any

from threadpoolctl import threadpool_limits

from regional._runtime._workers.outcome import Outcome


def in_threads(task: Callable[[Any], Outcome], parts: Iterator[Any], jobs: int) -> list[Outcome]:
    """The outcomes in order. Parts are drawn only as threads become free, and none after a failure."""
    futures: list[Future[Outcome]] = []
    running: set[Future[Outcome]] = set()
    with ThreadPoolExecutor(jobs, "regional") as pool:
        for part in parts:
            if len(running) == jobs:
                ended, running = wait(running, return_when=FIRST_COMPLETED)
                if any(future.exception() or future.result().error for future in ended):
                    break
            futures.append(pool.submit(copy_context().run, task, part))
            running.add(futures[-1])
    outcomes = []
    for future in futures:
        outcomes.append(future.result())
        if outcomes[-1].error:
            break
    return outcomes


class _MatrixThreads:
    """The limit holds for the whole process, so it is lifted only when the last of its users ends."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def limited(self) -> Iterator[None]:
        """One thread for each matrix keeps every digit the same on any number of cores."""
        import scipy.linalg  # noqa: F401  (the limit reaches only libraries that are loaded)

        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


one_thread_a_matrix = _MatrixThreads().limited
