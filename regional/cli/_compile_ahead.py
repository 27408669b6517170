"""Compiling on a second core, which halves the wait of the first run after installing.

Numba compiles one kernel at a time in a process. So another process takes the kernels of a usual run from the
last one backwards, and the run finds their code on disk when it gets there. `kernels.txt` lists them, and
`python -m tests.kernels` writes it. A list that is out of date only costs time.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name

from regional._compiled import compile_for

KERNELS = Path(__file__).with_name("kernels.txt")


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """The other process ends with the block at the latest."""
    # It must import the very same code, and none from the working folder.
    command = [sys.executable, "-P", "-c", f"import {__name__} as own; own.compile_all()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    silent = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdin=silent, stdout=silent, stderr=silent) as process:
        try:
            yield
        finally:
            process.kill()


def compile_all() -> None:
    gc.disable()
    for line in reversed(KERNELS.read_text("utf-8").splitlines()):
        name, signature = line.split(maxsplit=1)
        compile_for(resolve_name(name), signature)
