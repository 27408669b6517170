"""The one way to compile an array kernel.

Numba takes half a second to start, so it is imported only when a kernel is first called.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial, update_wrapper
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

_announcements: list[Callable[[], None]] = []


def kernel(function: _Function) -> _Function:
    """Compile with Numba on first use and keep the machine code on disk. Division follows NumPy's rules."""
    return cast(_Function, update_wrapper(_Kernel(function), function))


def compile_for(function: Callable[..., Any], signature: str) -> None:
    """Put a kernel's code on disk without calling it. The types of its arguments are in Numba's notation."""
    from numba.core.sigutils import normalize_signature

    # Given as text, the types would be filed under a key that no call looks for.
    cast(_Kernel, function)._dispatcher.compile(normalize_signature(signature)[0])


@contextmanager
def first_use(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled, since that is a long silence."""
    _announcements.append(announce)
    try:
        yield
    finally:
        _announcements.clear()


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._dispatcher(*arguments, **named)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks for where one kernel calls another."""
        return self._inner._numba_type_

    @cached_property
    def _inner(self) -> Any:
        """It becomes part of its caller's code, so it needs neither a way in from Python nor a file."""
        return _njit()(self._function, no_cpython_wrapper=True)

    @cached_property
    def _dispatcher(self) -> Any:
        try:
            return _njit()(self._function, cache=True)
        except RuntimeError:
            # No folder takes the code, as in a read-only installation without a home. Each run compiles anew.
            return _njit()(self._function)


@cache
def _njit() -> Any:
    import numba
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            while _announcements:
                _announcements.pop()()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
    return partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
