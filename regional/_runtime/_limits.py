"""How large the input may be. Each limit lies well above real use."""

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
