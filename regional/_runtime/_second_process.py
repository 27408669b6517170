"""A second process for plain Python work, such as drawing, of which threads can do only one at a time.

It only ever saves time: what it cannot do, for whatever reason, is done here, with the same digits.
"""

import gc
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple, TypeVar

from regional._errors import held_warnings, tell
from regional._runtime._workers import working

_Result = TypeVar("_Result")
# Work on more data than this is matrix work, which threads share well.
_MOST_BYTES = 300_000_000
_NEEDED = ("regional.study:validate", "regional.report:write_report", "numba")


class _Process(NamedTuple):
    ask: Callable[[bytes], Future[Any]]
    started: Future[Any]


_PROCESS = ContextVar[_Process | None]("second process", default=None)


@contextmanager
def python_process(code: str, streams: int = subprocess.DEVNULL) -> Iterator[subprocess.Popen[bytes]]:
    """One that imports the very same package, and none from the working folder. It ends with the block."""
    command, environment = [sys.executable, "-P", "-c", code], {"PYTHONPATH": os.pathsep.join(sys.path)}
    process = subprocess.Popen(
        command, env=os.environ | environment, stdin=streams, stdout=streams, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        # Closing a pipe fails if it still holds something.
        with suppress(OSError), process:
            process.kill()


@contextmanager
def second_process(jobs: int | None = None) -> Iterator[None]:
    """If there is a core for one, `elsewhere` has it within the block, as soon as it has started."""
    from joblib import cpu_count

    if min(jobs or 2, cpu_count()) < 2:
        yield
        return
    with (
        ThreadPoolExecutor(1, "regional") as thread,
        python_process(f"import {__name__} as own; own.serve()", subprocess.PIPE) as process,
    ):

        def ask(work: bytes) -> Future[Any]:
            return thread.submit(_answer_of, process, work)

        token = _PROCESS.set(_Process(ask, ask(pickle.dumps(_start))))
        try:
            yield
        finally:
            _PROCESS.reset(token)


@contextmanager
def elsewhere(function: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
    """Like `alongside`. The function and its value must pickle, and it may touch no file."""
    process = _PROCESS.get()
    if not (process and process.started.done()) or len(work := pickle.dumps(function)) > _MOST_BYTES:
        yield cache(function)
        return
    future = process.ask(work)

    def result() -> _Result:
        if (answer := future.result()) is None:
            return function()
        value, messages = answer
        for message in messages:
            tell(message)
        return value

    yield cache(result)


def serve() -> None:
    """The second process. Any error or foreign warning ends it, and so comes again where the user sees it."""
    gc.set_threshold(50_000)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    warnings.showwarning = lambda *_, **__: os._exit(1)
    with working(jobs=1):
        while True:
            with held_warnings() as messages:
                value = pickle.load(sys.stdin.buffer)()
            pickle.dump((value, messages), answers)
            answers.flush()


def _answer_of(process: subprocess.Popen[bytes], work: bytes) -> Any:
    assert process.stdin is not None
    assert process.stdout is not None
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        process.stdin.write(work)
        process.stdin.flush()
        return pickle.load(process.stdout)
    return None


def _start() -> None:
    for name in _NEEDED:
        resolve_name(name)
