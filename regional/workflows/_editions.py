"""`regional compare` and `regional match`: a finished run beside older values and official lines."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from regional._errors import InputError, suggest
from regional._language import tr
from regional._runtime import note_inputs, staged
from regional.formats import TABLE_SUFFIXES, VectorLayer, read_features, typed_fields
from regional.results import (
    MATCHES,
    Changes,
    Results,
    compare_runs,
    compare_with_table,
    describe_field,
    described,
    match_lines,
    read_results,
    usual_distance_m,
    with_users_columns,
    write_described_geopackage,
)

MATCHED_FILE = "results_river_lines.gpkg"


def changes_between(old: Path, new: Results, threshold: float | None) -> tuple[Changes, str]:
    """The changes since a run or a table, and what to call that."""
    if old.suffix.lower() in TABLE_SUFFIXES and not old.is_dir():
        return compare_with_table(old, new, threshold), old.name
    earlier = read_results(old)
    return compare_runs(earlier, new, threshold), earlier.metadata.title


def write_matched_lines(
    results: Results,
    file: Path,
    folder: Path,
    *,
    layer: str | None,
    crs: str | None,
    distance_m: float | None,
    area_field: str | None,
    name_field: str | None,
    cut: bool,
) -> str:
    """Write the user's lines with their fields and the run's values, and say how well they match."""
    lines = read_features(file, layer, crs, (1,))
    note_inputs([file])
    fields = typed_fields(lines, layer)
    matched = match_lines(
        results,
        gpd.GeoSeries(lines.shapes, fields.index, lines.crs),
        distance_m=distance_m,
        areas_km2=_areas(lines, area_field) if area_field else None,
        names=_field(lines, name_field).astype("string") if name_field else None,
        cut=cut,
    )
    if matched["reach_id"].isna().all():
        remedy = "Check their coordinate system, or give a larger --distance."
        raise InputError("none of the lines lies along a reach of the results", remedy, file=file)
    # The user's fields make way for ours, as they do in `reaches`.
    given = {
        f"line_{name}" if describe_field(name.lower(), "en", table="reaches") else name: name
        for name in fields
    }
    own = fields.set_axis(list(given), axis=1).loc[matched.index].reset_index(drop=True)
    table, names = with_users_columns(matched.reset_index(drop=True), own, file)
    with staged(folder, command="match") as stage:
        users = {field: given[name] for field, name in names.items()}
        write_described_geopackage(stage / MATCHED_FILE, [described("river_lines", table, users)])
    return _summary(matched, distance_m or usual_distance_m(results), folder / MATCHED_FILE)


def _field(lines: VectorLayer, name: str) -> pd.Series:
    if name not in lines.fields:
        raise InputError(f"it has no field '{name}'", suggest(name, lines.fields.columns), file=lines.file)
    return lines.fields[name]


def _areas(lines: VectorLayer, name: str) -> pd.Series:
    cells = _field(lines, name)
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    texts = cells.astype("string").str.strip().replace("", None)
    areas = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").astype(float)
    if len(wrong := texts[texts.notna() & areas.isna()]):
        raise InputError(f"'{wrong.iloc[0]}' in the field '{name}' is no area", "Give km².", file=lines.file)
    return areas


def _summary(matched: gpd.GeoDataFrame, distance_m: float, file: Path) -> str:
    meanings = {
        "good": tr("along one river, confirmed by its area, its name or the very same course"),
        "likely": tr("along one river, by its shape alone; a mill race would look the same"),
        "confluence": tr("a large river joins; the values hold only below it. --cut divides such lines"),
        "short": tr("too short to be sure of the river"),
        "distant": tr("beside a reach rather than on it"),
        "ambiguous": tr("another reach or another line is about as near"),
        "name_differs": tr("the reach has another name"),
        "area_differs": tr("the reach has another area; no values"),
        "partial": tr("partly away from the reaches; values only if the lower end is near"),
        "none": tr("along no reach with values"),
    }
    counts = matched["match"].value_counts()
    rows = [f"  {counts[word]:>7} {word}: {meanings[word]}" for word in MATCHES if word in counts]
    head = tr("{count:,} lines, matched within {metres:,g} m:", count=len(matched), metres=distance_m)
    return "\n".join([head, *rows, tr("Written:"), f"  {file}"])
