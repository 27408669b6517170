"""Compiling on a second core, which halves the wait of the first run after installing.

Numba compiles one kernel at a time in a process. So another process takes the kernels of a usual run from the
last one backwards, and the run finds their code on disk when it gets there. `kernels.txt` lists them, and
`python -m tests.kernels` writes it. A list that is out of date only costs time.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name

from regional._compiled import compile_for
from regional._runtime import python_process

KERNELS = Path(__file__).with_name("kernels.txt")


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """The other process ends with the block at the latest."""
    with python_process(f"import {__name__} as own; own.compile_all()"):
        yield


def compile_all() -> None:
    gc.disable()
    for line in reversed(KERNELS.read_text("utf-8").splitlines()):
        name, signature = line.split(maxsplit=1)
        compile_for(resolve_name(name), signature)
