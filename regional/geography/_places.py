"""The gauges and sites of a study."""

from typing import Protocol

from regional.catchments import Places
from regional.formats import Problems, read_places
from regional.settings import GaugeTableSettings, SiteSettings


class _ListsPlaces(Protocol):
    @property
    def gauges(self) -> GaugeTableSettings | None: ...

    @property
    def sites(self) -> SiteSettings | None: ...


def read_gauges_and_sites(settings: _ListsPlaces) -> tuple[Places | None, Places | None]:
    """Read the two tables, where the study has them. Sites share the gauges' descriptors and crs."""
    problems, gauges, sites = Problems(), None, None
    with problems.noted():
        gauges = read_gauges(settings)
    with problems.noted():
        sites = read_sites(settings)
    problems.raise_any()
    return gauges, sites


def read_gauges(settings: _ListsPlaces) -> Places | None:
    """The gauge table."""
    return _read(settings.gauges, "gauge", settings.gauges) if settings.gauges else None


def read_sites(settings: _ListsPlaces) -> Places | None:
    """The site table."""
    return _read(settings.sites, "site", settings.gauges) if settings.sites else None


def _read(own: GaugeTableSettings | SiteSettings, kind: str, gauges: GaugeTableSettings | None) -> Places:
    descriptors, crs = (gauges.descriptors, gauges.crs) if gauges else ((), None)
    options = own.table_options(f"{kind}s")
    return read_places(
        own.file, f"{kind}_id", layer=own.layer, crs=own.crs or crs, descriptors=descriptors, options=options
    )
