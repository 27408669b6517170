"""Every reader and writer. The public ones read the files of gauges, in any format that a study accepts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from regional.formats._reading import read_annual_maxima, read_discharge_series, read_stations

__all__ = ["read_annual_maxima", "read_discharge_series", "read_stations"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a command which only writes need not load the readers.
    if name not in __all__:
        raise AttributeError(f"module 'regional.formats' has no attribute '{name}'")
    return getattr(import_module("regional.formats._reading"), name)


def __dir__() -> list[str]:
    return __all__
