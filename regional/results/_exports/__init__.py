"""The results in the formats of other programs.

Every file's name begins with `results`, so that an export into a study's folder overwrites no input.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from regional._errors import InputError, suggest
from regional._runtime import files_in, staged
from regional.formats import save_text, write_csv
from regional.results._exports.flat import field_list, flat_table
from regional.results._exports.shapefile import INDEX_SUFFIXES, short_names, write_shapefile
from regional.results._geopackage import write_described_geopackage
from regional.results._map_styles import styles_of
from regional.results._schema import DescribedLayer

FORMATS = ("xlsx", "csv", "shp", "parquet", "gpkg")
_FLAT_FORMATS = ("xlsx", "csv")
_FIELD_LIST = "results_fields_{}.csv"


def export_layers(
    layers: Sequence[DescribedLayer],
    folder: Path,
    format: str,
    names: Iterable[str] | None,
    *,
    decimal_comma: bool,
    aliases: bool,
) -> list[Path]:
    """Write the named layers, or all that suit the format, with a list that explains their fields."""
    if format not in FORMATS:
        raise InputError(f"there is no format '{format}'", suggest(format, FORMATS))
    if decimal_comma and format != "csv":
        raise InputError(
            f"{format} holds numbers, which have no decimal mark", "Ask for commas only with csv."
        )
    if aliases and format not in _FLAT_FORMATS:
        raise InputError(
            f"the columns of {format} cannot be headed by aliases", "Ask for them with xlsx or csv."
        )
    chosen = _chosen(layers, format, names)
    outdated = [f"results_{layer.name}{end}" for layer in chosen for end in INDEX_SUFFIXES if format == "shp"]
    with staged(folder, outdated, command="export") as stage:
        if format == "gpkg":
            # A part must not replace the whole results of a run.
            write_described_geopackage(
                stage / ("results.gpkg" if names is None else "results_part.gpkg"), chosen
            )
        elif format in _FLAT_FORMATS:
            _write_flat(chosen, stage, format, decimal_comma, aliases)
        else:
            _write_for_gis(chosen, stage, format, styles_of(layers))
        return [folder / name for name in files_in(stage)]


def _chosen(
    layers: Sequence[DescribedLayer], format: str, names: Iterable[str] | None
) -> list[DescribedLayer]:
    by_name = {layer.name: layer for layer in layers}
    if names is None:
        # Without its outlines, `catchments` only repeats `reaches`, and no cell holds a picture or shape.
        skipped = ["catchments", "pictures", "map_features"] if format in _FLAT_FORMATS else []
        names = [
            n for n, layer in by_name.items() if n not in skipped and (layer.has_shapes or format != "shp")
        ]
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    for name in names:
        if name not in by_name:
            raise InputError(f"the results have no layer or table '{name}'", suggest(name, by_name))
        if format == "shp" and not by_name[name].has_shapes:
            raise InputError(
                f"'{name}' has no shapes, so it cannot be a Shapefile", "Export it as xlsx or csv."
            )
    if not names:
        raise InputError(f"there is no layer to write as {format}", "Export the results as xlsx or csv.")
    return [by_name[name] for name in names]


def _write_flat(
    layers: Sequence[DescribedLayer], folder: Path, format: str, decimal_comma: bool, aliases: bool
) -> None:
    flat = [flat_table(layer) for layer in layers]
    tables = {
        layer.name: layer.table.set_axis([info.heading for info in layer.fields.values()], axis=1)
        if aliases
        else layer.table
        for layer in flat
    }
    if format == "xlsx":
        from regional.results._exports.workbook import write_workbook

        write_workbook(folder / "results.xlsx", tables | {"fields": field_list(flat)})
        return
    for name, table in tables.items():
        write_csv(folder / f"results_{name}.csv", table, decimal_comma=decimal_comma)
    write_csv(folder / _FIELD_LIST.format(format), field_list(flat), decimal_comma=decimal_comma)


def _write_for_gis(
    layers: Sequence[DescribedLayer], folder: Path, format: str, styles: dict[str, str]
) -> None:
    for layer in layers:
        path = folder / f"results_{layer.name}.{format}"
        if format == "shp":
            write_shapefile(path, layer)
        else:
            layer.table.to_parquet(path, index=False)
        if layer.has_shapes:
            save_text(styles[layer.name], path.with_suffix(".qml"))
    fields = field_list(layers)
    if format == "shp":
        fields.insert(1, "short_name", [name for layer in layers for name in short_names(list(layer.fields))])
    write_csv(folder / _FIELD_LIST.format(format), fields)
