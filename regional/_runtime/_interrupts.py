"""Ending the command at once on Ctrl-C or SIGTERM, and tidily.

Python would raise an exception in the main thread, but only once that has left a kernel, and would then wait
for the other threads. So a thread of its own hears the signal, tidies up and ends the process.
"""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_SIGNALS = {"SIGINT": "Ctrl-C", "SIGBREAK": "Ctrl-Break", "SIGTERM": "SIGTERM", "SIGHUP": "SIGHUP"}
_TIDIES: list[Callable[[], None]] = []


class _State:
    lock = threading.RLock()
    busy = False
    waiting: tuple[int, str] | None = None
    has_published = False


def stop_on_signals() -> None:
    """From now on a signal ends the process, with 128 plus its number. Those that it ignores stay so."""
    names = {getattr(signal, name): words for name, words in _SIGNALS.items() if hasattr(signal, name)}
    names = {number: words for number, words in names.items() if signal.getsignal(number) != signal.SIG_IGN}
    ear, mouth = socket.socketpair()
    mouth.setblocking(False)

    def stop(number: int, _: object = None) -> None:
        with _State.lock:
            # Whoever has the lock and finds it busy is the main thread, within an uninterrupted block.
            if _State.busy:
                _State.waiting = number, names[number]
            else:
                _stop(number, names[number])

    def listen() -> None:
        with ear, mouth:
            while True:
                if (number := ear.recv(1)[0]) in names:
                    stop(number)

    signal.set_wakeup_fd(mouth.fileno(), warn_on_full_buffer=False)
    for number in names:
        signal.signal(number, stop)
    threading.Thread(target=listen, name="regional-signals", daemon=True).start()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal waits for the end of this block, which must be short."""
    with _State.lock:
        before, _State.busy = _State.busy, True
        try:
            yield
        finally:
            _State.busy = before
            if _State.waiting and not before:
                _stop(*_State.waiting)


@contextmanager
def tidying(tidy: Callable[[], None]) -> Iterator[None]:
    """Call `tidy` at the end of the block, or when a signal ends the process within it."""
    _TIDIES.append(tidy)
    try:
        yield
    finally:
        with uninterrupted():
            _TIDIES.remove(tidy)
            tidy()


def note_published() -> None:
    """From now on the last words may not claim that nothing has changed."""
    _State.has_published = True


def _stop(number: int, name: str) -> None:
    _State.busy = True
    for tidy in _TIDIES[::-1]:
        with suppress(Exception):
            tidy()
    state = "The files written are whole." if _State.has_published else "Earlier results are unchanged."
    # Past any buffer, which the interrupted thread may hold. On a terminal, the line replaces the spinner.
    fresh_line = "\r" if os.isatty(2) else ""
    with suppress(OSError):
        os.write(2, f"{fresh_line}Stopped by {name}. {state}\n".encode())
    os._exit(128 + number)
