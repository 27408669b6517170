"""From the geographic sections of a study to its reaches, gauges and sites with their catchments."""

from collections.abc import Callable
from dataclasses import replace

from regional._errors import tell, warn
from regional._runtime import cached
from regional.catchments import Places
from regional.formats import key_of
from regional.geography._assembly import assemble
from regional.geography._attributes import unit_attributes
from regional.geography._capacity import require_capacity, require_capacity_unless_small
from regional.geography._geography import Geography, UsersFields
from regional.geography._places import tables_route, without_no_data_codes
from regional.geography._route import ROUTE_COLUMNS, Measured, measure
from regional.settings import GeographySections


def build_geography(
    settings: GeographySections,
    gauges: Places | None,
    sites: Places | None,
    *,
    descriptors: tuple[str, ...] = (),
    splitting_sites: tuple[str, ...] = (),
    progress: Callable[[str], None],
    on_entries: Callable[[str], None] = tell,
) -> Geography:
    """Take the route that the sections name: polygons, else terrain, else the tables alone.

    On the terrain route, the sites named in `splitting_sites` end a reach as gauges do. `on_entries` is told
    of rivers from outside that cost reaches their floods.
    """
    gauges, sites = (
        None if places is None else without_no_data_codes(places, descriptors) for places in (gauges, sites)
    )
    if settings.catchments is None and settings.terrain is None:
        return tables_route(gauges, sites, descriptors)
    require_capacity_unless_small(settings)
    measured = _measured(settings, _for_route(gauges), _for_route(sites), splitting_sites, progress)
    if measured.entries_note:
        on_entries(measured.entries_note)
    if descriptors:
        remedy = "To use such an attribute on reaches too, give it as a layer under [attributes]."
        warn(
            f"only gauges and sites have the descriptors {', '.join(descriptors)}; reaches lack them", remedy
        )
    attributes = unit_attributes(settings.attributes, measured, descriptors, progress)
    has_area = settings.area_of_interest is not None
    geography = assemble(measured, attributes, gauges, sites, descriptors, has_area_of_interest=has_area)
    users = {
        section: UsersFields(table, getattr(settings, section).file)
        for section, table in measured.users_fields.items()
    }
    return replace(
        geography,
        line_fields=users.get("rivers"),
        polygon_fields=users.get("catchments"),
        relief=measured.relief,
    )


def _for_route(places: Places | None) -> Places | None:
    """With fewer columns, a gauge's new name or descriptor leaves the cached route valid."""
    return None if places is None else replace(places, table=places.table.filter(ROUTE_COLUMNS))


def _measured(
    settings: GeographySections,
    gauges: Places | None,
    sites: Places | None,
    splitting_sites: tuple[str, ...],
    progress: Callable[[str], None],
) -> Measured:
    def compute() -> Measured:
        # A run that finds the route in the cache need not load these.
        from regional.geography._terrain_route import terrain_route
        from regional.geography._vector_route import vector_route

        require_capacity(settings)
        if settings.catchments is not None:
            route = vector_route(settings, settings.catchments, gauges, sites, progress)
        else:
            assert settings.terrain is not None
            route = terrain_route(settings, settings.terrain, gauges, sites, splitting_sites, progress)
        progress(f"Measuring {len(route.drainage.tree):,} catchments")
        return measure(route, settings.lakes)

    key = key_of(
        "route",
        {name: getattr(settings, name) for name in GeographySections.model_fields if name != "attributes"},
        [None if places is None else (places.table, places.crs) for places in (gauges, sites)],
        splitting_sites,
        naming=tuple(places.file for places in (gauges, sites) if places is not None),
    )
    return cached(key, compute).with_key(key)
