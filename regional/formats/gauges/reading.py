"""The public readers."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from regional._errors import warn
from regional.atsite import MIN_COVERAGE, AnnualMaxima, DischargeSeries
from regional.formats.gauges.maxima import (
    read_gauge_files,
    read_maxima,
    sound_readings,
    warn_of_means,
    warn_of_unlisted_history,
)
from regional.formats.gauges.records import MaximaOptions, RecordError, gauge_series

if TYPE_CHECKING:
    import geopandas as gpd

_Files = str | PathLike[str] | Iterable[str | PathLike[str]]


def read_annual_maxima(
    files: _Files, *, year_start: int | None = None, min_coverage: float = MIN_COVERAGE
) -> dict[str, AnnualMaxima]:
    """The annual maxima of each gauge in some files or globs, in m³/s.

    From dated values they are taken for years that begin in the month `year_start`, by default January,
    and that have values on the share `min_coverage` of their days. A gauge whose rows make no record is left
    out with an `InputWarning`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = Path(folder, "floods.csv")
    ...     _ = file.write_text("Pegel;Jahr;HQ [l/s]\\n0815;2001;1250,5\\n0815;2002;980\\n")
    ...     read_annual_maxima(file)["0815"].discharge_m3s
    array([1.2505, 0.98  ])
    """
    maxima = read_maxima(_paths(files), MaximaOptions(year_start=year_start, min_coverage=min_coverage))
    for gauge, (_, why) in maxima.refused.items():
        warn(f"gauge {gauge} is left out: it {why}")
    warn_of_unlisted_history(maxima)
    warn_of_means(maxima.records)
    return maxima.records


def read_discharge_series(files: _Files) -> dict[str, DischargeSeries]:
    """The dated discharges of each gauge in some files or globs, in m³/s and without their gaps.

    A gauge that has only annual maxima, or whose rows make no series, is left out with an `InputWarning`.
    """
    found, options = {}, MaximaOptions()
    for gauge, parts in sound_readings(read_gauge_files(_paths(files), options), options).items():
        try:
            if (series := gauge_series(parts, options)) is None:
                raise RecordError("no_series", "has no dated values")
            found[gauge] = series
        except RecordError as error:
            warn(f"gauge {gauge} is left out: it {error.cause}")
    return found


def read_stations(files: _Files) -> "gpd.GeoDataFrame":
    """What agency files say about each `gauge_id`: `name`, `river`, `area_km2`, a point, and descriptors."""
    import geopandas as gpd

    from regional.formats.gauges.stations import station_table

    table, crs = station_table(read_gauge_files(_paths(files), MaximaOptions()).stations)
    table = table.set_index("gauge_id")
    x, y = table.pop("x"), table.pop("y")
    points = gpd.GeoSeries(gpd.points_from_xy(x, y), table.index, crs).where(x.notna())
    return gpd.GeoDataFrame(table, geometry=points)


def _paths(files: _Files) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else list(map(Path, files))
