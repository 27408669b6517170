"""The `regional` command."""

import atexit
import errno
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from regional._errors import InputError, InputWarning, with_prefix, worded
from regional._runtime import stop_on_signals
from regional.cli import _editions, _fit, _hydrograph, _open, _pooling, _results, _run, _wave
from regional.cli._app import app

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: with 0, or with 2 and a message after bad input or a fault of the machine.

    Without `arguments`, it reads the command line and takes charge of the process and its signals.
    """
    if arguments is None:
        _take_charge()
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows would otherwise use a code page that lacks many names and symbols.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _show_warning
        try:
            try:
                app(arguments, prog_name="regional")
            finally:
                _flush_output()
        except InputError as error:
            _fail(error)
        except MemoryError:
            _fail(
                InputError("the machine has run out of memory", "Close other programs, or try fewer --jobs.")
            )
        except OSError as error:
            # Results explain their own faults. This is standard output, or a library's scratch file.
            if error.errno not in _NO_ROOM:
                raise
            cause = f"{error.filename or 'the output'} cannot be written ({error.strerror})"
            _fail(InputError(cause, "Free some space."))


def _take_charge() -> None:
    stop_on_signals()
    # The threads of the matrix libraries would only be started, and then be limited to one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The imports make many objects that live for good. Searching them for garbage would take a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        # Python would try again as it exits, and complain in its own way.
        with suppress(OSError):
            sys.stdout.close()
        if error.errno in _NO_ROOM:
            raise


def _fail(error: InputError) -> NoReturn:
    print(with_prefix(error), file=sys.stderr)
    sys.exit(2)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"{worded('Warning')}: {message}", file=sys.stderr)
