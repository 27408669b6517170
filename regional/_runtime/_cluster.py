"""Sending work to a Dask cluster that exists already."""

import logging
import re
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

from regional._errors import InputError, warn

CONNECT_S = 5.0
# Long enough for a worker that died to be started again.
WITHOUT_WORKERS_S = 15.0
_POLL_S = 0.25
_DISTRIBUTION = "regional-floods"
_ADDRESS = re.compile(r"([a-z]+://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>\d{1,5})")
_NUMERICAL_LIBRARIES = ("numba", "numpy", "pandas", "scikit-learn", "scipy", "shapely")
_OR_LOCALLY = "or leave out the scheduler to work on this machine."


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    """The cluster of a scheduler, once it is known to be fit for the work."""
    if not (match := _ADDRESS.fullmatch(address)) or not 0 < int(match["port"]) < 2**16:
        raise InputError(f"'{address}' is no scheduler's address", "Write it like tcp://host:8786.")
    try:
        import dask
        import distributed
    except ImportError as error:
        remedy = 'Install it in the folder of the project with: pip install ".[dask]".'
        raise InputError("a scheduler needs Dask, which is not installed", remedy) from error

    with ExitStack() as stack:
        # The shared arguments are part of the graph on purpose: scattered data would die with its worker.
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}))
        stack.enter_context(_without_log())
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({str(error).rstrip('.') or 'no reply'})",
                f"Check the address and that the scheduler runs, {_OR_LOCALLY}",
            ) from error
        stack.callback(client.close)
        cluster = Cluster(client, address)
        cluster.check()
        yield cluster


class Cluster:
    """Dask repeats the parts that a lost worker held. All other faults become an `InputError`."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._version = client, address, version(_DISTRIBUTION)

    def check(self) -> None:
        """Refuse a cluster without workers, or with another version of this package."""
        with self._explained():
            self._require_workers("has no workers")
            for found in self._installed(_DISTRIBUTION) - {self._version}:
                raise _other_version(found, self._version)
            for library in _NUMERICAL_LIBRARIES:
                for found in sorted(map(str, self._installed(library) - {version(library)})):
                    warn(
                        f"a worker of the cluster has {library} {found}, and this machine {version(library)}",
                        "The last digits may differ from those of a run on this machine.",
                    )

    def map(self, function: Callable[[Any], Any], parts: Iterable[Any], name: str) -> Generator[Any]:
        """The function's value for each part, in order. The cluster's dashboard shows the tasks by `name`."""
        # Dask takes tuples and lists among the arguments apart, but leaves a `partial` whole.
        with self._explained():
            # As the value of a task, the function with all that it holds goes to each worker only once.
            sent = self._client.submit(partial(partial, function), key=f"regional-shared-{uuid.uuid4().hex}")
        futures = []
        try:
            for part in parts:
                task, key = partial(_on_worker, self._version, part), (f"regional{name}", uuid.uuid4().hex)
                with self._explained():
                    futures.append(self._client.submit(task, sent, key=key))
            for future in futures:
                yield self._result(future)
                future.release()
        finally:
            for future in (*futures, sent):
                future.release()

    def _result(self, future: Any) -> Any:
        patience = _POLL_S
        with self._explained():
            while True:
                try:
                    return future.result(patience)
                except TimeoutError:
                    if future.status == "error":
                        raise
                    self._require_workers("has lost all its workers")
                    # The time limit also covers fetching the result, which may be large.
                    patience *= 4 if future.done() else 1

    def _require_workers(self, fault: str) -> None:
        deadline = time.monotonic() + WITHOUT_WORKERS_S
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise InputError(f"the cluster at {self._address} {fault}", f"Start some, {_OR_LOCALLY}")
            time.sleep(_POLL_S)

    def _installed(self, distribution: str) -> set[str | None]:
        """The versions on the workers. One that is lost just now does not count."""
        answers = self._client.run(version, distribution, on_error="return").values()
        return {a if isinstance(a, str) else None for a in answers if not isinstance(a, OSError)}

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise InputError(
                f"one part of the work ended every worker at {self._address} that tried it",
                f"Give the workers more memory or fewer threads, {_OR_LOCALLY}",
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise InputError(
                f"the connection to the scheduler at {self._address} was lost",
                f"Start again once it runs, {_OR_LOCALLY}",
            ) from error


def _on_worker(expected_version: str, part: Any, function: Callable[[Any], Any]) -> Any:
    # A worker may have joined after the cluster was checked.
    if (found := version(_DISTRIBUTION)) != expected_version:
        raise _other_version(found, expected_version)
    return function(part)


def _other_version(found: str | None, expected: str) -> InputError:
    has = f"regional {found}" if found else "no regional"
    return InputError(
        f"a worker of the cluster has {has}, and this is regional {expected}",
        f"Install {_DISTRIBUTION}[dask]=={expected} on every worker.",
    )


@contextmanager
def _without_log() -> Iterator[None]:
    """Dask logs tracebacks for the faults that are explained here in a line."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
