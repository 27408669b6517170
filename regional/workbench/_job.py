"""Long work in a process of its own, so that it can be stopped at any moment and a crash costs nothing."""

import asyncio
import multiprocessing
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from regional._compiled import first_use
from regional._errors import InputError, held_warnings
from regional._runtime import guarding_inputs, stop_on_signals

_Result = TypeVar("_Result")
_TIME_TO_TIDY_S = 3


class CancelledJobError(Exception):
    """The user has stopped the work."""


class Job(Generic[_Result]):
    """Calls `work(*arguments, progress)`. All of that must pickle."""

    def __init__(self, title: str, work: Callable[..., _Result], *arguments: object) -> None:
        self.title, self.step, self.started = title, "", time.monotonic()
        self.warnings: list[str] = []
        self._is_cancelled, self._ended = False, asyncio.Event()
        context = multiprocessing.get_context("spawn")
        self._news, news = context.Pipe(duplex=False)
        lifeline, self._lifeline = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(work, arguments, news, lifeline), daemon=True)
        with news, lifeline:
            self._process.start()

    async def result(self) -> _Result:
        """What the work gives, or else its error."""
        try:
            return await asyncio.to_thread(self._follow)
        finally:
            self._lifeline.close()
            self._ended.set()

    async def wait(self) -> None:
        """For others than its starter: until it has ended. If it is cancelled, so are they."""
        await self._ended.wait()
        if self._is_cancelled:
            raise CancelledJobError

    def cancel(self) -> None:
        """End the process as Ctrl-C would, which leaves earlier results whole."""
        self._is_cancelled = True
        self._lifeline.close()
        asyncio.get_running_loop().call_later(_TIME_TO_TIDY_S, self._process.kill)

    def _follow(self) -> _Result:
        outcome: tuple[str, Any] = ("", None)
        with self._news, suppress(EOFError, OSError):
            while True:
                kind, value = self._news.recv()
                if kind == "step":
                    self.step = value
                elif kind == "warnings":
                    self.warnings = value
                else:
                    outcome = kind, value
        self._process.join()
        kind, value = outcome
        if kind == "result":
            return value
        if self._is_cancelled:
            raise CancelledJobError
        if kind == "error":
            raise value
        raise InputError("the work has ended without an answer", "The machine may have run out of memory.")


def _work(
    work: Callable[..., Any], arguments: tuple[object, ...], news: Connection, lifeline: Connection
) -> None:
    stop_on_signals()
    threading.Thread(target=_stop_when_cut, args=[lifeline], daemon=True).start()
    lock = threading.Lock()

    def progress(step: str) -> None:
        with lock:
            news.send(("step", step))

    outcome: tuple[str, object]
    first_run = "The first run compiles its routines, which takes up to a minute. Later runs start at once."
    with held_warnings() as warnings, guarding_inputs(), first_use(lambda: progress(first_run)):
        try:
            outcome = "result", work(*arguments, progress)
        except InputError as error:
            outcome = "error", error
        except MemoryError:
            outcome = "error", InputError("the machine has run out of memory", "Close other programs.")
        except Exception:
            outcome = "error", RuntimeError(traceback.format_exc())
    news.send(("warnings", warnings))
    news.send(outcome)


def _stop_when_cut(lifeline: Connection) -> None:
    """The workbench closes the line to cancel, and the system does if the workbench is killed."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    signal.raise_signal(signal.SIGTERM)
