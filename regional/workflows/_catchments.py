"""Catchments and their attributes as a GeoPackage, with no flood data."""

from collections import Counter
from pathlib import Path

import geopandas as gpd
import pandas as pd

from regional._errors import InputError
from regional._runtime import require_writable, staged
from regional.catchments import MappedLand, Places, whole_outlines
from regional.formats import write_geopackage
from regional.geography import Geography, Located, build_geography, read_gauges_and_sites
from regional.settings import GaugeTableSettings, GeographySections, SiteSettings, read_sections
from regional.study import Progress, with_layer_fields, with_reasons, with_table_columns

_FILE_NAME = "geography.gpkg"
_MOST_LISTED = 20


class _Sections(GeographySections):
    gauges: GaugeTableSettings | None = None
    sites: SiteSettings | None = None


def export_catchments(study: Path, folder: Path, progress: Progress) -> str:
    """Write the GeoPackage into the folder, and return a summary."""
    require_writable(folder, [_FILE_NAME])
    settings = read_sections(study, _Sections)
    if settings.terrain is None and settings.catchments is None:
        raise InputError(
            "there is nothing to derive catchments from", "Add [terrain] or [catchments].", file=study
        )
    gauges, sites = read_gauges_and_sites(settings)
    descriptors = settings.gauges.descriptors if settings.gauges else ()
    entries: list[str] = []
    geography = build_geography(
        settings, gauges, sites, descriptors=descriptors, progress=progress, on_entries=entries.append
    )
    assert geography.land is not None

    progress(f"Writing {_FILE_NAME}")
    layers = _reach_layers(geography)
    lines = [f"Reaches: {len(layers['reaches']):,}", *_flag_counts(layers["reaches"]), *entries]
    for kind, places, located in (("gauge", gauges, geography.gauges), ("site", sites, geography.sites)):
        if places is not None and located is not None:
            layers |= _place_layers(kind, places, located, geography.land, descriptors)
            lines += _placed(kind, located)
    with staged(folder, command="catchments") as stage:
        write_geopackage(stage / _FILE_NAME, layers)
    return "\n".join([*lines, f"Written: {folder / _FILE_NAME} ({', '.join(layers)})"])


def _reach_layers(geography: Geography) -> dict[str, pd.DataFrame]:
    assert geography.reaches is not None
    reaches = with_reasons(geography.reaches.table, geography.reaches.left_out)
    fields = pd.DataFrame(reaches.drop(columns="geometry"))
    layers = {
        "reaches": reaches if reaches.geometry.notna().any() else fields,
        "catchments": gpd.GeoDataFrame(fields, geometry=geography.strips),
    }
    return {name: with_layer_fields(name, layer, geography)[0] for name, layer in layers.items()}


def _place_layers(
    kind: str, places: Places, located: Located, land: MappedLand, descriptors: tuple[str, ...]
) -> dict[str, pd.DataFrame]:
    catchments, table = located.catchments, located.table
    layers = {f"{kind}s": with_table_columns(with_reasons(table, located.left_out), places, descriptors)[0]}
    if catchments.tree is not None and len(catchments):
        outlines = whole_outlines(catchments.tree, land, catchments.unit)
        fields = pd.DataFrame(table.drop(columns="geometry")).loc[catchments.ids]
        layers[f"{kind}_catchments"] = gpd.GeoDataFrame(fields, geometry=outlines, crs=table.crs)
    return layers


def _placed(kind: str, located: Located) -> list[str]:
    lines = [f"{kind.capitalize()}s: {len(located.catchments):,} of {len(located.table):,} placed"]
    lines += _flag_counts(located.table.loc[located.catchments.ids])
    reasons = [f"  {place} is left out: {reason}" for place, (_, reason) in located.left_out.items()]
    if len(reasons) > _MOST_LISTED:
        reasons[_MOST_LISTED:] = [f"  and {len(reasons) - _MOST_LISTED} more; see left_out_because"]
    return lines + reasons


def _flag_counts(table: pd.DataFrame) -> list[str]:
    counts = Counter(word for flags in table["flags"] if flags for word in flags.split(","))
    found = ", ".join(f"{count:,} {word}" for word, count in sorted(counts.items()))
    return [f"  flagged: {found}"] if found else []
