"""What runs on the workers of a cluster.

Arguments and outcomes travel as pickles of our own. Dask would take tuples and lists apart, and objects that
are one here, such as the drainage tree of the gauges and of the reaches, would arrive as two.
"""

import pickle
import threading
from importlib.metadata import version
from typing import Any

from regional._errors import InputError
from regional._runtime._workers.outcome import Outcome, outcome_of
from regional._runtime._workers.threads import one_thread_a_matrix

DISTRIBUTION = "regional-floods"


class Parcel:
    """The shared arguments. Workers pass them on as they came, and each unpacks them once."""

    def __init__(self, packed: bytes) -> None:
        self._packed, self._lock = packed, threading.Lock()
        self._contents: tuple[Any, ...] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._packed,)

    def contents(self) -> tuple[Any, ...]:
        with self._lock:
            if self._contents is None:
                self._contents = pickle.loads(self._packed)
            return self._contents


def pack(value: object) -> bytes:
    return pickle.dumps(value, protocol=5)


def work(expected_version: str, parcel: Parcel, packed_task: bytes) -> bytes:
    """The outcome of one part."""
    # A worker may have joined after the cluster was checked.
    if (found := version(DISTRIBUTION)) != expected_version:
        return pack(Outcome(None, other_version(found, expected_version), []))
    function, part = pickle.loads(packed_task)
    with one_thread_a_matrix():
        return pack(outcome_of(function, *parcel.contents(), part))


def other_version(found: str | None, expected: str) -> InputError:
    has = f"regional {found}" if found else "no regional"
    return InputError(
        f"a worker of the cluster has {has}, and this is regional {expected}",
        f"Install {DISTRIBUTION}[dask]=={expected} on every worker.",
    )
