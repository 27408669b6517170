"""The role of each raster and vector layer, guessed from its name and its fields."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regional.formats import GisLayer, fold, link_fields
from regional.settings import TerrainSettings
from regional.workflows._init.draft import Draft

_ROLES = {
    "flow_directions": ("raster", r"d8|ldd|fdr|flow ?dir|fliess ?richtung|\bdir\b"),
    "accumulation": ("raster", r"upstream|accum|flow ?acc|\bfac\b|hillshade|schummer"),
    "design_rain": ("raster", r"\d(min|h)\b.*\da\b|kostra|bemessung"),
    "dem": ("raster", r"\b(dem|dgm|dtm|dhm|als)\d*m?\b|elev|hoehe|gelaende|terrain|srtm|\balti"),
    "lakes": ("polygons", r"\b(lakes?|seen?)\b|stillgew|standgew"),
    "catchments": ("polygons", r"catchment|basin|hybas|watershed|teilgebiet|einzugsgebiet|\bt?ezg"),
    "area_of_interest": ("polygons", r"\baoi\b|interest|(untersuchungs|projekt)gebiet"),
    "rivers": ("lines", r"river|stream|gewaesser|fluss|fluesse|reach"),
}
_LINKED = {"polygons": "catchments", "lines": "rivers"}
_QUANTITIES = r"rain|precip|niederschlag|regen|slope|temp|snow|schnee|evap"
_CLASSES = r"cover|land ?use|nutzung|corine|clc|soil|boden|geolog|litho|class"
_CELLS_OF_A_CATCHMENT, _CELLS_TO_SNAP = 5, 2


def add_layers(draft: Draft, layers: Sequence[GisLayer]) -> GisLayer | None:
    """Add the geographic sections, and return the layer from which the catchments come."""
    roles: dict[str, list[GisLayer]] = defaultdict(list)
    for layer in layers:
        matching = (
            role
            for role, (shape, words) in _ROLES.items()
            if layer.shape == shape and re.search(words, _words(draft, layer))
        )
        is_linked = link_fields(layer.fields) or "downstream_id" in map(str.lower, layer.fields)
        by_fields = _LINKED.get(layer.shape, layer.shape) if is_linked else layer.shape
        roles[next(matching, by_fields)].append(layer)
    unnamed = [
        layer for layer in roles["raster"] if not re.search(f"{_QUANTITIES}|{_CLASSES}", _words(draft, layer))
    ]
    if not roles["dem"] and not roles["catchments"] and len(unnamed) == 1:
        roles["dem"], roles["raster"] = (
            unnamed,
            [layer for layer in roles["raster"] if layer is not unnamed[0]],
        )
        draft.to_do.append(f"{draft.path(unnamed[0].file)} is taken to be the elevation model. Is it?")

    ground, used = None, list[GisLayer]()
    for role in ("flow_directions", "dem"):
        if roles[role] and not (role == "flow_directions" and roles["catchments"]):
            tiles = _tiles(roles[role])
            draft.add("terrain", **{role: draft.paths([tile.file for tile in tiles])})
            corners = np.array([tile.bounds for tile in tiles])
            (west, south), (east, north) = corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)
            ground, used = replace(tiles[0], bounds=(west, south, east, north)), used + tiles
    if ground and not roles["catchments"]:
        draft.add("terrain", **_suited_to_cells(used[0].cell_size_m))
    ground = next(iter(roles["catchments"]), ground)
    if ground is None:
        draft.to_do.append(
            "With no elevation model or catchment polygons, there will be no values for reaches."
        )
    else:
        for role in ("catchments", "rivers", "lakes", "area_of_interest"):
            for layer in roles[role][:1]:
                draft.add(role, file=draft.path(layer.file), layer=layer.layer)
                used.append(layer)
        for layer in roles["raster"]:
            name = re.sub(
                r"^(?=\d|$)", "layer_", "_".join(re.findall("[a-z0-9]+", _words(draft, layer, own=True)))
            )
            if not re.search(_CLASSES, name.replace("_", " ")) and f"attributes.{name}" not in draft.sections:
                draft.add(f"attributes.{name}", file=draft.path(layer.file))
                used.append(layer)
    for layer in roles["design_rain"]:
        draft.unused[layer.file] = "design rain goes under [runoff.rain]"
    for layer in used:
        if layer.crs is None:
            draft.to_do.append(
                f"{draft.path(layer.file)} names no coordinate system. Add crs to its section."
            )
    for layer in layers:
        if layer.shape != "points" and layer.file not in {other.file for other in used}:
            why = "its role is not clear; a map of classes needs `classes` under [attributes.NAME]"
            if layer.shape == "polygons" and not roles["catchments"]:
                why += ", and catchments go under [catchments]"
            draft.unused.setdefault(layer.file, why)
    return ground


def _suited_to_cells(cell_size_m: float) -> dict[str, int]:
    """The defaults, or more on a coarse grid, whose rivers lie farther from the real ones."""
    defaults = TerrainSettings.model_fields
    return {
        "min_area_km2": max(
            defaults["min_area_km2"].default, round(_CELLS_OF_A_CATCHMENT * (cell_size_m / 1000) ** 2)
        ),
        "snap_distance_m": max(
            defaults["snap_distance_m"].default, int(round(_CELLS_TO_SNAP * cell_size_m, -2))
        ),
    }


def _words(draft: Draft, layer: GisLayer, *, own: bool = False) -> str:
    """The name of a layer, or of its file and for a raster also of its folders."""
    with_folders = (
        layer.shape == "raster"
        and not own
        and not re.search(f"{_QUANTITIES}|{_CLASSES}", layer.file.stem.lower())
    )
    name = layer.layer or (draft.path(layer.file.with_suffix("")) if with_folders else layer.file.stem)
    return " ".join(map(fold, re.split(r"[\W_]+", name)))


def _tiles(rasters: list[GisLayer]) -> list[GisLayer]:
    """A mosaic if there is one, or else the first raster and those like it that cover other ground."""
    first = next((raster for raster in rasters if raster.file.suffix.lower() == ".vrt"), rasters[0])

    def lies_apart(other: GisLayer) -> bool:
        assert first.bounds is not None
        assert other.bounds is not None
        centre = np.reshape(other.bounds, (2, 2)).mean(axis=0)
        return not ((centre > first.bounds[:2]) & (centre < first.bounds[2:])).all()

    alike = (
        other
        for other in rasters
        if (other.file.parent, other.file.suffix, other.crs)
        == (first.file.parent, first.file.suffix, first.crs)
    )
    return [first, *filter(lies_apart, alike)]
