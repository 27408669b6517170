"""Loaded into the workers of the test's cluster. Notes their work, and ends the first that begins a fold."""

import os
from contextlib import suppress
from pathlib import Path

from distributed import WorkerPlugin


class Watcher(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        kind = key[0] if isinstance(key, tuple) else None
        if kind and finish == "memory":
            with Path(f"done-{os.getpid()}").open("a") as log:
                print(kind, file=log)
        if kind == "regional_without" and finish == "executing":
            with suppress(FileExistsError):
                Path("stopped").touch(exist_ok=False)
                os._exit(1)


async def dask_setup(worker):
    await worker.plugin_add(Watcher())
