"""The progress display, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FIRST_RUN = "The first run compiles its routines, which takes up to a minute. Later runs start at once."


@contextmanager
def progress_display() -> Iterator[Callable[[str], None]]:
    """A line for each step, with a spinner below it where standard error is a terminal."""
    from rich.console import Console

    from regional._compiled import first_use

    started = time.monotonic()

    def show(step: str) -> None:
        print(f"[{time.monotonic() - started:5.1f} s] {step}", file=sys.stderr, flush=True)

    console = Console(stderr=True)
    with console.status(""), first_use(lambda: show(_FIRST_RUN)):
        # A run that is stopped or killed could not bring the cursor back.
        console.show_cursor()
        yield show
