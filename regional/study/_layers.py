"""The layers of the results, field by field."""

from collections.abc import Mapping

import geopandas as gpd
import pandas as pd

from regional._errors import warn
from regional._types import BoolArray
from regional.catchments import Places, add_flags
from regional.formats import typed_column, unused_names
from regional.geography import Geography, Located
from regional.methods import GF_EXPONENT, FloodEstimates
from regional.rivers import quantity_names
from regional.study._inputs import Inputs

_LEADING_FIELDS = ("name", "river", "reach_id", "downstream_id", "area_km2", "network_area_km2")
_POSITION_COLUMNS = ("x", "y", "centroid_x", "centroid_y")
_READ_COLUMNS = ("area_km2", "river", "river_km", "catchment_id", "effective_area_km2")
_STRIP_FIELDS = ["area_km2", "mhq", "hq100", "sq100", "gf100", "method", "flags"]


def flood_layer(
    located: Located, estimates: FloodEstimates, hq100_by_method: pd.DataFrame, fields: pd.DataFrame
) -> pd.DataFrame:
    """A row for each reach, gauge or site: what it is, its floods and flags, `fields`, its attributes."""
    table = located.table
    floods = estimates.to_frame().reindex(table.index)
    area = pd.Series(located.catchments.area_km2, located.catchments.ids).reindex(table.index)
    floods["sq100"] = 1000 * floods["hq100"] / area
    floods["gf100"] = floods["hq100"] / area**GF_EXPONENT
    floods["method"] = pd.Series(estimates.method, estimates.ids, dtype=str)
    flags = pd.DataFrame(estimates.flags, estimates.ids).reindex(table.index, fill_value=False)
    floods["flags"] = _with_flags(table["flags"], {word: own.to_numpy(bool) for word, own in flags.items()})
    floods["gauge_doubts"] = ""

    compared = hq100_by_method.reindex(table.index)
    floods["hq100_min"], floods["hq100_max"] = compared.min(axis=1), compared.max(axis=1)
    floods = floods.join(compared.rename(columns=lambda method: f"hq100_{method.replace('-', '_')}"))

    leading = [name for name in _LEADING_FIELDS if name in table]
    layer = table[leading].join(floods).join(fields)
    reasons = fields.filter(like="_because").columns
    layer[reasons] = layer[reasons].fillna("").astype(str)
    attributes = table.drop(columns=[*leading, "flags"])
    # Attributes are all floats while the methods use them.
    if "stream_order" in attributes and not (attributes["stream_order"] % 1).any():
        attributes = attributes.astype({"stream_order": "Int64"})
    return _with_columns(layer, attributes)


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
    fields["local_gf100"] = fields["local_hq100"] / gauges["area_km2"] ** GF_EXPONENT
    fields["period_factor"] = pd.Series(inputs.gauged.period_factor, inputs.gauged.catchments.ids)
    largest = {gauge: record.discharge_m3s.max() for gauge, record in inputs.observed.items() if len(record)}
    fields["largest_flood_m3s"] = pd.Series(largest, dtype=float)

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
    return _with_columns(gauges.assign(flags=flags), fields)


def with_reasons(layer: pd.DataFrame, reasons: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    """Add why a gauge or site was left out, as one word and in full."""
    fields = ["left_out", "left_out_because"]
    rows = [reasons.get(place, ("", "")) for place in layer.index]
    return _with_columns(layer, pd.DataFrame(rows, layer.index, fields, dtype=str))


def with_users_columns(layer: pd.DataFrame, places: Places, descriptors: tuple[str, ...]) -> pd.DataFrame:
    """Keep the columns of the user's table. One whose name is taken by a result gets a number."""
    fields = users_fields(layer, places, descriptors)
    for field, name in fields.items():
        if name != field:
            warn(
                f"the column '{name}' is '{field}' in the results, where its name is taken", file=places.file
            )
    own = {name: places.table[name] for name in _READ_COLUMNS if name in places.table and name not in layer}
    own |= {field: typed_column(places.table[name]) for field, name in fields.items()}
    if "name" in places.table:
        layer = layer.drop(columns="name", errors="ignore")
        layer.insert(0, "name", places.table["name"])
    return _with_columns(layer, pd.DataFrame(own, layer.index))


def users_fields(layer: pd.DataFrame, places: Places, descriptors: tuple[str, ...]) -> dict[str, str]:
    """The fields that the user's further columns become, each with the column's own name."""
    known = ["name", *_POSITION_COLUMNS, *_READ_COLUMNS, *descriptors]
    names = list(places.table.columns.drop(known, errors="ignore"))
    taken = [layer.index.name, *layer.columns, *places.table.filter(["name", *_READ_COLUMNS])]
    return dict(zip(unused_names(names, taken), names, strict=True))


def strip_layer(geography: Geography, reaches: pd.DataFrame | None) -> gpd.GeoDataFrame | None:
    """Each reach's own strip of land, with the values of its whole catchment."""
    strips = geography.strips
    if reaches is None or strips is None:
        return None
    return gpd.GeoDataFrame(reaches.loc[strips.index, _STRIP_FIELDS], geometry=strips).rename_axis("reach_id")


def _with_columns(layer: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """Append columns under names that are free in any letter case. The geometry comes last, as in files."""
    names = unused_names(list(more.columns), [layer.index.name, *layer.columns])
    joined = pd.concat([pd.DataFrame(layer), pd.DataFrame(more).set_axis(names, axis=1)], axis=1)
    joined = joined.rename_axis(layer.index.name)
    spatial = next((part for part in (layer, more) if isinstance(part, gpd.GeoDataFrame)), None)
    if spatial is None:
        return joined
    geometry = spatial.geometry.name
    return gpd.GeoDataFrame(joined[[*joined.columns.drop(geometry), geometry]], geometry=geometry)


def _with_flags(flags: pd.Series, where: Mapping[str, BoolArray]) -> pd.Series:
    """Add each word where it holds and is not there yet."""
    enclosed = "," + flags + ","
    new = {
        word: holds & ~enclosed.str.contains(f",{word},", regex=False).to_numpy(bool)
        for word, holds in where.items()
    }
    return pd.Series(add_flags(flags, new), flags.index, dtype=str)
