"""The layers of the results, field by field."""

from collections.abc import Mapping

import geopandas as gpd
import pandas as pd

from regional._types import BoolArray
from regional.atsite import trend_table
from regional.catchments import Places, add_flags
from regional.formats import typed_column
from regional.geography import Geography, Located
from regional.methods import FloodEstimates, quantity_names
from regional.results import (
    derived_fields,
    describe_field,
    is_flood_name,
    method_field,
    with_columns,
    with_users_columns,
)
from regional.study._inputs import Inputs

_LEADING_FIELDS = ("name", "river", "reach_id", "downstream_id", "area_km2", "network_area_km2")
_POSITION_COLUMNS = ("x", "y", "centroid_x", "centroid_y")
_READ_COLUMNS = ("area_km2", "river", "river_km", "catchment_id", "effective_area_km2")


def flood_layer(
    located: Located, estimates: FloodEstimates, hq100_by_method: pd.DataFrame, fields: pd.DataFrame
) -> pd.DataFrame:
    """A row for each reach, gauge or site: what it is, its floods and flags, `fields`, its attributes."""
    table = located.table
    floods = estimates.to_frame().reindex(table.index)
    floods["method"] = pd.Series(estimates.method, estimates.ids, dtype=str)
    flags = pd.DataFrame(estimates.flags, estimates.ids).reindex(table.index, fill_value=False)
    floods["flags"] = _with_flags(table["flags"], {word: own.to_numpy(bool) for word, own in flags.items()})
    floods["gauge_doubts"] = ""

    compared = hq100_by_method.reindex(table.index)
    floods["hq100_min"], floods["hq100_max"] = compared.min(axis=1), compared.max(axis=1)
    floods = floods.join(compared.rename(columns=method_field))

    leading = [name for name in _LEADING_FIELDS if name in table]
    layer = table[leading].join(floods).join(fields)
    reasons = fields.filter(like="_because").columns
    layer[reasons] = layer[reasons].fillna("").astype(str)
    attributes = table.drop(columns=[*leading, "flags", *filter(is_flood_name, table)])
    # Attributes are all floats while the methods use them.
    if "stream_order" in attributes and not (attributes["stream_order"] % 1).any():
        attributes["stream_order"] = attributes["stream_order"].astype("Int64")
    return with_columns(layer, attributes)


def with_records(gauges: pd.DataFrame, inputs: Inputs, confidence: float) -> pd.DataFrame:
    """Add what each gauge's own record says, and whether the regional model used it."""
    local = inputs.local
    own = FloodEstimates(
        local.ids, "local", inputs.gauged.return_periods, confidence, local.floods, local.lower, local.upper
    )
    reasons = {
        gauge: (found[0][0], "; ".join(why for _, why in found)) for gauge, found in inputs.left_out.items()
    }
    gauges = with_reasons(gauges.assign(used=~gauges.index.isin(list(reasons))), reasons)
    facts = local.table.astype(dict.fromkeys(local.table.select_dtypes("integer"), "Int64"))
    fields = facts.join(own.to_frame().add_prefix("local_")).reindex(gauges.index)
    fields["period_factor"] = pd.Series(inputs.gauged.period_factor, inputs.gauged.catchments.ids)
    largest = {gauge: record.discharge_m3s.max() for gauge, record in inputs.corrected.items() if len(record)}
    fields["largest_flood_m3s"] = pd.Series(largest, dtype=float)
    fields = fields.join(trend_table({gauge: local.records[gauge] for gauge in local.fits}, confidence))
    fields["trend_direction"] = fields["trend_direction"].fillna("").astype(str)

    words = [
        *local.flags.items(),
        *((g, [word for word, _ in found]) for g, found in inputs.left_out.items()),
    ]
    where = {
        word: gauges.index.isin([gauge for gauge, found in words if word in found])
        for word in sorted({word for _, found in words for word in found})
    }
    final = gauges.loc[local.ids]
    names = quantity_names(own.return_periods)
    lower, upper = (final[[name + end for name in names]].to_numpy(float) for end in ("_lo", "_hi"))
    apart = ((lower > local.upper) | (upper < local.lower)).any(axis=1)
    flags = _with_flags(gauges["flags"], where | {"local_disagrees": gauges.index.isin(local.ids[apart])})
    return with_columns(gauges.assign(flags=flags), fields)


def with_reasons(layer: pd.DataFrame, reasons: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    """Add why a gauge or site was left out, as one word and in full."""
    fields = ["left_out", "left_out_because"]
    rows = pd.DataFrame(reasons.values(), pd.Index(reasons, dtype=str), fields, dtype=str)
    return with_columns(layer, rows.reindex(layer.index, fill_value=""))


def with_table_columns(
    layer: pd.DataFrame, places: Places, descriptors: tuple[str, ...]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Keep the columns of the user's gauge or site table. Gives also the names of the further ones."""
    table = places.table
    if "name" in table:
        layer = layer.drop(columns="name", errors="ignore")
        layer.insert(0, "name", table["name"])
    layer = with_columns(
        layer, table.filter([name for name in _READ_COLUMNS if name not in layer]).reindex(layer.index)
    )
    further = table.columns.drop(["name", *_POSITION_COLUMNS, *_READ_COLUMNS, *descriptors], errors="ignore")
    columns = pd.DataFrame({name: typed_column(table[name]) for name in further}, table.index)
    return with_users_columns(layer, columns, places.file)


def with_layer_fields(
    name: str, layer: pd.DataFrame, geography: Geography
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Add the further fields of the user's lines and polygons to `reaches` or `catchments`, with their names.

    A field gets the prefix `line_` or `polygon_` if a result may have its name. Where both sources have one
    name, reaches keep it for the line's field and catchments for the polygon's.
    """
    assert geography.reaches is not None
    sources = [("line", geography.line_fields), ("polygon", geography.polygon_fields)]
    taken = {own.lower() for own in (*layer, *geography.reaches.table)}
    names: dict[str, str] = {}
    for kind, source in sources if name == "reaches" else reversed(sources):
        if source is None:
            continue
        given = {}
        for field in source.table:
            is_ours = field.lower() in taken or describe_field(field.lower(), "en", table=name)
            given[field] = f"{kind}_{field}" if is_ours and not is_flood_name(field) else field
        layer, added = with_users_columns(layer, source.table.rename(columns=given), source.file)
        names |= dict(zip(added, given, strict=True))
        taken |= {field.lower() for field in added}
    return layer, names


def strip_layer(geography: Geography, reaches: pd.DataFrame | None) -> gpd.GeoDataFrame | None:
    """Each reach's own strip of land, with the values of its whole catchment."""
    strips = geography.strips
    if reaches is None or strips is None:
        return None
    fields = ["area_km2", "mhq", "hq100", *(own.name for own in derived_fields(reaches)), "method", "flags"]
    return gpd.GeoDataFrame(reaches.loc[strips.index, fields], geometry=strips).rename_axis("reach_id")


def _with_flags(flags: pd.Series, where: Mapping[str, BoolArray]) -> pd.Series:
    """Add each word where it holds and is not there yet."""
    enclosed = "," + flags + ","
    new = {
        word: holds & ~enclosed.str.contains(f",{word},", regex=False).to_numpy(bool)
        for word, holds in where.items()
        if holds.any()
    }
    return pd.Series(add_flags(flags, new), flags.index, dtype=str)
