"""The design values of a run: its floods times the study's allowances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regional._errors import InputError, some_of, suggest, warn
from regional.formats import cell_text, read_features, read_table
from regional.geography import REGION_COLUMN
from regional.results import ALLOWANCE_FIELDS, LAYERS, Results, design_values, has_shapes, with_fields
from regional.settings import FACTOR_RANGE, AllowanceSettings, RegionSettings, Study

_Stretch = tuple[str, float, str]
"""A place, the share of its length from which a region holds, and that region."""


@dataclass(frozen=True, eq=False)
class Allowance:
    """All entries of one name. `factors` has the rows of the table `allowances`.

    Where the allowance has regions, the rows with the region "" are for the places that lie in none.
    `regions` are their polygons by name, or the field that names them.
    """

    name: str
    factors: pd.DataFrame
    regions: gpd.GeoSeries | str | None
    lists_all_regions: bool


def read_allowances(study: Study) -> list[Allowance]:
    """Read and check them, before the run spends its time."""
    by_name: dict[str, list[AllowanceSettings]] = {}
    for entry in study.allowance:
        by_name.setdefault(entry.name, []).append(entry)
    return [_allowance(entries, study) for entries in by_name.values()]


def with_design_values(results: Results, allowances: Sequence[Allowance]) -> Results:
    """The results with the fields `design_hq100` and so on, and the tables that explain them."""
    if not allowances:
        return results
    regions = {own.name: _regions_of(own, results) for own in allowances if own.regions is not None}
    tables = [_for_every_region(own, regions.get(own.name)) for own in allowances]
    results = replace(
        results,
        allowances=pd.concat(tables, ignore_index=True),
        allowance_regions=pd.concat(regions.values(), ignore_index=True) if regions else None,
    )
    fields = {kind: design_values(results, kind, layer) for kind, layer in results.layers.items()}
    for kind, design in fields.items():
        _warn_of_falling_curves(design, kind)
    return with_fields(results, fields)


def _allowance(entries: list[AllowanceSettings], study: Study) -> Allowance:
    name, periods = entries[0].name, study.estimate.return_periods

    def error(cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=study.file, place=f"[[allowance]] '{name}'")

    if len({entry.regions for entry in entries} - {None}) > 1:
        raise error("its entries have different regions", "Give them the same regions, or other names.")
    for period in (period for entry in entries for period in entry.return_periods if period not in periods):
        remedy = "Add it to return_periods under [estimate], or remove it here."
        raise error(f"the study has no return period of {period:g} years", remedy)
    rows = pd.concat([_factors(entry, periods) for entry in entries], ignore_index=True)
    if len(twice := rows[rows.duplicated(["region", "return_period"])]):
        region, period = twice.iloc[0][["region", "return_period"]]
        where = f" in '{region}'" if region else ""
        raise error(
            f"there are two factors for {period:g} years{where}", "Remove one, or give it another name."
        )
    settings = next((entry.regions for entry in entries if entry.regions), None)
    elsewhere = next((entry for entry in entries if entry.elsewhere is not None), None)
    if (rows["region"] == "").all():
        if settings or elsewhere:
            remedy = "Name its region, or remove regions and elsewhere."
            raise error("it has regions, but no factor belongs to one", remedy)
        return Allowance(name, rows, None, lists_all_regions=False)
    if (rows["region"] == "").any():
        remedy = "Give each a region. The key elsewhere gives the factor outside all regions."
        raise error("only some of its factors have a region", remedy)
    if settings is None and study.index_flood.regions is None:
        raise error("it names regions, but not where they lie", 'Add regions = { file = "…", field = "…" }.')
    outside = rows.drop_duplicates("return_period").assign(region="", factor=np.nan)
    if elsewhere:
        outside = outside.assign(factor=elsewhere.elsewhere, **elsewhere.why._asdict())
    regions = REGION_COLUMN if settings is None else settings.column or _polygons(settings)
    return Allowance(name, pd.concat([rows, outside]), regions, any(entry.file for entry in entries))


def _factors(entry: AllowanceSettings, periods: tuple[float, ...]) -> pd.DataFrame:
    """A row for each region and return period."""
    if entry.file is None:
        rows = pd.MultiIndex.from_product(
            [entry.region or [""], entry.return_periods or periods], names=["region", "return_period"]
        ).to_frame(index=False)
        rows["factor"] = entry.factor
    else:
        rows = _read_factors(entry, periods)
    rows = rows.assign(allowance=entry.name, **entry.why._asdict())
    return rows[ALLOWANCE_FIELDS].astype({"return_period": float})


def _read_factors(entry: AllowanceSettings, periods: tuple[float, ...]) -> pd.DataFrame:
    assert entry.file is not None
    table = read_table(entry.file, needs=("factor",))
    factors = table.numbers("factor")
    is_likely = (FACTOR_RANGE[0] <= factors) & (factors < FACTOR_RANGE[1])
    table.refuse(~is_likely, "factor", "is no likely factor", "For 15 % more, write 1.15.")
    rows = pd.DataFrame(
        {"region": table.text("region").tolist() if "region" in table else "", "factor": factors}
    )
    if "return_period" not in table:
        return rows.merge(pd.DataFrame({"return_period": periods}), how="cross")
    rows["return_period"] = years = table.numbers("return_period")
    table.refuse(~(years > 0), "return_period", "is no return period", "Give the years in every row.")
    known = rows[rows["return_period"].isin(periods)]
    if known.empty:
        remedy = "Add some to return_periods under [estimate]."
        raise InputError("the study has none of the table's return periods", remedy, file=entry.file)
    if unused := sorted(set(years) - set(periods)):
        warn(
            f"the study has no floods of {_listed(unused)} years, so their factors are not used",
            file=entry.file,
        )
    for region in rows["region"].unique():
        if lacking := sorted(set(periods) - set(known.loc[known["region"] == region, "return_period"])):
            warn(
                f"there is no factor for {_listed(lacking)} years, "
                f"so those design values lack '{entry.name}'",
                "Add the rows, with a factor of 1 if none is meant.",
                file=entry.file,
                place=region,
            )
    return known


def _listed(periods: Sequence[float]) -> str:
    return ", ".join(f"{period:g}" for period in periods)


def _polygons(settings: RegionSettings) -> gpd.GeoSeries:
    assert settings.file is not None
    layer = read_features(settings.file, settings.layer, settings.crs, (2,))
    if settings.field not in layer.fields:
        cause = f"it has no field '{settings.field}'" if settings.field else "no field names the regions"
        raise InputError(cause, suggest(settings.field or "", layer.fields.columns), file=settings.file)
    return gpd.GeoSeries(layer.shapes, _names(layer.fields[settings.field]), layer.crs)


def _names(cells: pd.Series) -> list[str]:
    return ["" if pd.isna(cell) else cell_text(cell).strip() for cell in cells.astype(object)]


def _regions_of(allowance: Allowance, results: Results) -> pd.DataFrame:
    """The rows of the table `allowance_regions`."""
    regions, parts = allowance.regions, []
    assert regions is not None
    for kind, layer in results.layers.items():
        layer = layer[layer["hq100"].notna()]
        if isinstance(regions, str):
            names = _names(layer[regions]) if regions in layer else [""] * len(layer)
            rows = [(place, 0.0, name) for place, name in zip(layer.index, names, strict=True)]
        else:
            rows = _in_polygons(_shapes(results, kind, layer), allowance, kind)
        parts.append(pd.DataFrame(rows, columns=["place_id", "from_share", "region"]).assign(kind=kind))
    table = pd.concat(parts, ignore_index=True).assign(allowance=allowance.name).astype({"from_share": float})
    present = set(table["region"] if isinstance(regions, str) else regions.index) - {""}
    named = set(allowance.factors["region"]) - {""}
    if unknown := sorted(named - present):
        remedy = suggest(unknown[0], sorted(present))
        if not allowance.lists_all_regions or not named & present:
            raise InputError(
                f"the allowance '{allowance.name}' names the unknown region '{unknown[0]}'", remedy
            )
        warn(f"the allowance '{allowance.name}' has factors for unknown regions: {some_of(unknown)}")
    if allowance.lists_all_regions:
        table.loc[~table["region"].isin(named), "region"] = ""
    if allowance.factors["factor"].isna().any():
        for kind, places in table[table["region"] == ""].groupby("kind")["place_id"].unique().items():
            warn(
                f"no region of the allowance '{allowance.name}' covers these places of the layer "
                f"{LAYERS[kind]}, so they have no design values: {some_of(places)}",
                "Extend the regions, or give the factor for such places, as in elsewhere = 1.",
            )
    return table[["allowance", "kind", "place_id", "from_share", "region"]]


def _shapes(results: Results, kind: str, layer: pd.DataFrame) -> gpd.GeoSeries:
    """A reach without a line is known by a point of its land."""
    if has_shapes(layer):
        return layer.geometry
    if kind == "reach" and results.catchments is not None:
        return results.catchments.representative_point().reindex(layer.index)
    return gpd.GeoSeries([None] * len(layer), layer.index)


def _in_polygons(shapes: gpd.GeoSeries, allowance: Allowance, kind: str) -> list[_Stretch]:
    """Lines are cut where they cross a border. Of overlapping regions, that with the largest factor holds."""
    assert isinstance(allowance.regions, gpd.GeoSeries)
    regions = allowance.regions.to_crs(shapes.crs) if shapes.crs else allowance.regions
    largest = allowance.factors.groupby("region")["factor"].max().reindex(regions.index).fillna(1)
    regions = regions.iloc[np.argsort(-largest.to_numpy(), kind="stable")]
    pieces = pd.DataFrame(_pieces(shapes, regions.boundary), columns=["place", "from_share", "middle"])
    polygon, piece = shapely.STRtree(pieces["middle"].to_numpy()).query(regions.to_numpy(), "intersects")
    hits = pd.DataFrame({"piece": piece, "region": regions.index[polygon]})
    is_inside = shapely.contains(regions.to_numpy()[polygon], pieces["middle"].to_numpy()[piece])
    counts = hits[is_inside].groupby("piece")["region"].nunique()
    if len(overlaps := pieces["place"][counts.index[counts > 1]].unique()):
        warn(
            f"regions of the allowance '{allowance.name}' overlap at these places of the "
            f"layer {LAYERS[kind]}, where the one with the largest factor holds: {some_of(overlaps)}"
        )
    pieces["region"] = hits.groupby("piece")["region"].first().reindex(pieces.index, fill_value="")
    keys = pieces[["place", "region"]]
    changes = pieces[(keys != keys.shift()).any(axis=1)]
    return list(changes[["place", "from_share", "region"]].itertuples(index=False, name=None))


def _pieces(
    shapes: gpd.GeoSeries, borders: gpd.GeoSeries
) -> Iterator[tuple[str, float, shapely.Point | None]]:
    """Each place, or each part of its line between borders, with where that starts and its middle."""
    middles, is_line = shapes.to_numpy().copy(), (shapes.geom_type == "LineString").to_numpy()
    middles[is_line] = shapely.line_interpolate_point(middles[is_line], 0.5, normalized=True)
    border = shapely.union_all(borders.to_numpy())
    shapely.prepare(border)
    is_cut = is_line & shapely.intersects(border, shapes.to_numpy())
    for (place, line), middle, cut in zip(shapes.items(), middles, is_cut, strict=True):
        if not cut:
            yield place, 0.0, middle
            continue
        crossings = shapely.points(shapely.get_coordinates(line.intersection(border)))
        shares = np.unique([0, 1, *shapely.line_locate_point(line, crossings, normalized=True).round(6)])
        for start, end in pairwise(shares):
            yield place, start, line.interpolate((start + end) / 2, normalized=True)


def _for_every_region(allowance: Allowance, regions: pd.DataFrame | None) -> pd.DataFrame:
    """Without the rows for the places outside all regions, if there are none."""
    rows = allowance.factors
    return rows if regions is None or (regions["region"] == "").any() else rows[rows["region"] != ""]


def _warn_of_falling_curves(design: pd.DataFrame, kind: str) -> None:
    if len(places := design.index[(design.diff(axis=1) < 0).any(axis=1)]):
        warn(
            "the allowances make a design value smaller than that of a shorter return "
            f"period at these places of the layer {LAYERS[kind]}: {some_of(places)}",
            "Check that they cover the longer return periods too.",
        )
