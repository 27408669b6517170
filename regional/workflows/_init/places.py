"""The gauges, the sites and the floods of a draft."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer

from regional._errors import InputError, some_of
from regional.formats import GisLayer, Station, Survey, Table, fold, headers_of, place_role, station_table
from regional.workflows._init.draft import DERIVED_TABLE, Draft

# National systems of Austria, Germany, Switzerland and Britain, tried where a table has x, y, lon and lat.
_USUAL_SYSTEMS = (
    31287,
    3416,
    25832,
    25833,
    *range(31254, 31260),
    *range(31466, 31470),
    2056,
    21781,
    27700,
    3035,
)
_SAME_PLACE_M = 50
# Those that the British method takes for the median flood and for pooling.
_FEH_DESCRIPTORS = ("saar", "farl", "bfihost", "fpext", "urbext2000")


def add_places(draft: Draft, survey: Survey, ground: GisLayer | None) -> pd.DataFrame | None:
    """Add `[gauges]`, `[sites]` and `[at_site]`. Return a gauge table to save if the folder has none."""
    # Of several tables in one role, the largest that has positions is taken.
    for role, table in sorted(
        survey.tables, key=lambda found: (not _has_position(found[1]), -found[1].cells.size)
    ):
        if role in draft.sections or role in draft.sections.get("at_site", {}):
            draft.unused[table.file] = f"another table of {role.replace('_', ' ')} was taken"
        elif role in ("gauges", "sites"):
            draft.add(role, file=draft.path(table.file), crs=_crs_of(table, role, ground, draft))
        else:
            draft.add("at_site", **{role: draft.path(table.file)})
    for layer in (layer for layer in survey.layers if layer.shape == "points"):
        listed = place_role(fold(layer.layer or layer.file.stem), (*layer.fields, "x"))
        if listed and listed not in draft.sections:
            draft.add(listed, file=draft.path(layer.file), layer=layer.layer)
        else:
            draft.unused[layer.file] = "its points are not needed, or have no gauge_id or site_id"

    derived = None if "gauges" in draft.sections else _derived_table(draft, survey, ground)
    draft.add("gauges", maxima=draft.paths(_files_of_floods(draft, survey)))
    return derived


def _has_position(table: Table) -> bool:
    return bool(headers_of(("x", "lon"), table.cells))


def _files_of_floods(draft: Draft, survey: Survey) -> list[Path]:
    """All files of discharges, except those of means at gauges that have peaks."""
    with_peaks = {
        part.gauge_id
        for content in survey.discharges.values()
        for part in content.readings
        if part.kind == "peak"
    }
    files = []
    for file, content in survey.discharges.items():
        if content.readings and all(
            part.kind == "mean" and part.gauge_id in with_peaks for part in content.readings
        ):
            draft.unused[file] = "it holds means, and another file has the gauge's peaks"
        elif content.readings or not content.stations:
            files.append(file)
    if not files:
        raise InputError(
            "the files describe gauges, but hold no discharges", "Add their floods.", file=draft.folder
        )
    return files


def _derived_table(draft: Draft, survey: Survey, ground: GisLayer | None) -> pd.DataFrame:
    contents = survey.discharges.values()
    recorded = dict.fromkeys(part.gauge_id for content in contents for part in content.readings)
    stations = [
        station for content in contents for station in content.stations if station.gauge_id in recorded
    ]
    wanted = ground.crs if ground and ground.crs and ground.crs.to_epsg() else None
    table, crs = station_table([*stations, *map(Station, recorded)], wanted)
    complete = [name for name in _FEH_DESCRIPTORS if name in table and table[name].notna().all()]
    draft.add(
        "gauges",
        file=DERIVED_TABLE,
        crs=_code(crs or CRS.from_epsg(4326)),
        descriptors=[] if ground else complete,
    )
    for column, what in (("x", "position"), ("area_km2", "area")):
        if len(lacking := table["gauge_id"][table[column].isna()]):
            draft.to_do.append(
                f"The files give no {what} for gauge {some_of(lacking)}. Add it to {DERIVED_TABLE}."
            )
    # A spreadsheet would run such a name as a formula.
    for column in ("name", "river"):
        table[column] = table[column].astype(str).str.replace(r"^([=+@-])", r"'\1", regex=True)
    return table


def _crs_of(table: Table, role: str, ground: GisLayer | None, draft: Draft) -> str | None:
    """The system of a table's x and y, where its degrees or the ground's extent show it."""
    if "x" not in table:
        return None
    with suppress(InputError):
        x, y = table.numbers("x"), table.numbers("y")
        own = [ground.crs] if ground and ground.crs else []
        if "lon" in table:
            lon, lat = table.numbers("lon"), table.numbers("lat")
            known = np.isfinite(x + y + lon + lat)
            for crs in (*own, *map(CRS.from_epsg, _USUAL_SYSTEMS)) if known.any() else ():
                east, north = Transformer.from_crs(4326, crs, always_xy=True).transform(
                    lon.tolist(), lat.tolist()
                )
                if crs.is_projected and np.median(np.hypot(east - x, north - y)[known]) < _SAME_PLACE_M:
                    return _code(crs)
            return None
        if ground and ground.crs and ground.bounds:
            west, south, east, north = ground.bounds
            if (
                2 * np.count_nonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
                > np.isfinite(x).sum()
            ):
                draft.to_do.append(
                    f"x and y in {draft.path(table.file)} are taken to be in {ground.crs.name}, "
                    f"as they lie within {draft.path(ground.file)}. Are they?"
                )
                return _code(ground.crs)
    if role == "gauges" or "crs" not in draft.sections.get("gauges", {}):
        draft.to_do.append(f'Add the system of x and y under [{role}], such as crs = "EPSG:31287".')
    return None


def _code(crs: CRS) -> str:
    return f"EPSG:{code}" if (code := crs.to_epsg()) else crs.to_wkt()
