"""The one way to compile an array kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with Numba on first use and keep the machine code on disk. Division follows NumPy's rules."""
    compiler = partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        return cast(_Function, compiler(cache=True))
    except RuntimeError:
        # No folder takes the code, as in a read-only installation without a home. Each run compiles anew.
        return cast(_Function, compiler())


@contextmanager
def first_use(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled, since that is a long silence."""
    pending = [announce]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            while pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
