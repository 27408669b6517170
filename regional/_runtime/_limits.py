"""How large the input may be, and how much memory there is. Each limit lies well above real use."""

import sys
from contextlib import suppress
from pathlib import Path

from regional._errors import InputError

LIMITS = {
    "bytes": 500_000_000,
    "rows": 10_000_000,
    "columns": 25_000,
    "cells": 100_000_000,
    "files": 100_000,
    "gauges": 25_000,
    "sites": 1_000_000,
    "reaches": 2_000_000,
    "features": 10_000_000,
    # Cells are numbered with 32 bits.
    "cells to route": 2_000_000_000,
    "cells to sample": 2_000_000_000,
    "cells to read": 500_000_000_000,
    "cells along a side": 10_000_000,
}

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# Python, the libraries and the compiler, and the address space that they and their threads reserve.
_PROGRAM_BYTES = 500_000_000


class TooLargeError(InputError):
    """Input beyond a limit, or beyond the machine's memory."""


def require_within_limit(
    count: int, what: str, file: Path | None, remedy: str = "Check that this is the right file, or split it."
) -> None:
    """Refuse more of anything in `LIMITS` than can be handled."""
    if count > LIMITS[what]:
        raise TooLargeError(
            f"there are {count:,} {what}, and the limit is {LIMITS[what]:,}", remedy, file=file
        )


def require_memory(needed_bytes: float, what: str, file: Path, remedy: str) -> None:
    """Refuse work that cannot fit, since the system would end it without a word."""
    if needed_bytes > (spare := spare_memory_bytes()):
        needed_gb, spare_gb = needed_bytes / 1e9, spare / 1e9
        cause = f"{what} need about {needed_gb:,.1f} GB of memory, and there are {spare_gb:,.1f} GB"
        raise TooLargeError(cause, f"{remedy} A machine with more memory would do too.", file=file)


def spare_memory_bytes() -> int:
    """The least of what the machine, a container and `ulimit -v` allow, less the program's own share."""
    import psutil

    limits = [psutil.virtual_memory().total, *_group_limits()]
    if sys.platform == "linux":
        process = psutil.Process()
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - process.memory_info().vms)
    return max(min(limits) - _PROGRAM_BYTES, 0)


def _group_limits() -> list[int]:
    """Those of the process's control group and of all above it, in both of Linux's layouts."""
    limits = []
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            root, file = (
                (_GROUPS / "memory", "memory.limit_in_bytes") if controllers else (_GROUPS, "memory.max")
            )
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):
                    limits.append(int((root / folder / file).read_text()))
    return limits
