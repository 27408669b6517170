"""The work of `regional init`: a draft of the study file from the files in a folder."""

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer

from regional._errors import InputError, some_of
from regional._runtime import staged
from regional.formats import (
    GisLayer,
    Station,
    Survey,
    Table,
    headers_of,
    letters_and_digits,
    link_fields,
    place_role,
    save_table,
    save_text,
    station_table,
    survey_folder,
)
from regional.settings import TerrainSettings

STUDY_FILE = "study.toml"
DERIVED_TABLE = "gauges_from_headers.csv"
_FIRST_SECTIONS = ("gauges", "maxima", "terrain", "catchments", "rivers")
_FEWEST_FOR_A_PATTERN = 4
_WIDTH = 100
_DEFAULTS = """\
[estimate]
method = "combined"
return_periods = [2, 5, 10, 30, 100, 300]
confidence = 0.8
"""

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
_CLASSES = r"cover|land ?use|nutzung|corine|clc|soil|boden|geolog|litho|class"
_THEMES = rf"rain|precip|niederschlag|regen|slope|temp|snow|schnee|evap|{_CLASSES}"
_CELLS_OF_A_CATCHMENT, _CELLS_TO_SNAP = 5, 2

# National systems of Austria, Germany, Switzerland and Britain, tried where a table has x, y, lon and lat.
_USUAL_SYSTEMS = (
    *(31287, 3416, 25832, 25833, *range(31254, 31260), *range(31466, 31470)),
    *(2056, 21781, 27700, 3035),
)
_SAME_PLACE_M = 50
# Those that the British method takes for the median flood and for pooling.
_FEH_DESCRIPTORS = ("saar", "farl", "bfihost", "fpext", "urbext2000")


@dataclass(eq=False)
class StudyDraft:
    """The keys of each section, what the user has yet `to_do`, and why files are `unused`.

    `layers` has the role of each layer that is used, and `chosen` those that the user has given.
    `table` is the gauge table to save if the folder has none.
    """

    folder: Path
    unused: dict[Path, str]
    to_do: list[str]
    chosen: Mapping[GisLayer, str]
    sections: dict[str, dict[str, object]] = field(default_factory=dict)
    layers: dict[GisLayer, str] = field(default_factory=dict)
    table: pd.DataFrame | None = None
    language: str = ""

    def add(self, section: str, **keys: object) -> None:
        """Add the keys that have a value."""
        self.sections.setdefault(section, {}).update({key: value for key, value in keys.items() if value})

    def path(self, file: Path) -> str:
        """As the study file names it."""
        return file.relative_to(self.folder).as_posix()

    def paths(self, files: Sequence[Path]) -> str | list[str]:
        """The files, with a pattern wherever one names just those of a folder."""
        groups = defaultdict(list)
        for file in files:
            groups[file.parent, file.suffix].append(file)
        named: list[str] = []
        for (parent, suffix), group in groups.items():
            starts = {re.split(r"[\d\[*?]", file.stem)[0] for file in group}
            pattern = f"{starts.pop() if len(starts) == 1 else ''}*{suffix}"
            # The gauge table that is about to be written must not match.
            is_exact = set(parent.glob(pattern)) == set(group) and not (
                parent == self.folder and Path(DERIVED_TABLE).match(pattern)
            )
            named += (
                [self.path(parent / pattern)]
                if is_exact and len(group) >= _FEWEST_FOR_A_PATTERN
                else map(self.path, group)
            )
        return named[0] if len(named) == 1 else named

    def text(self) -> str:
        """The study file."""
        lines = ["# Drafted by `regional init`. Read it through, then try `regional check`."]
        for note in self.to_do:
            lines += textwrap.wrap(
                " ".join(note.split()), _WIDTH, initial_indent="# To do: ", subsequent_indent="#   "
            )
        lines.append(f"name = {_toml(self.folder.resolve().name)}")
        lines += [f"language = {_toml(self.language)}"] if self.language else []
        first = [name for name in _FIRST_SECTIONS if name in self.sections]
        for section in dict.fromkeys([*first, *self.sections]):
            lines += ["", f"[{section}]"]
            lines += [f"{key} = {_toml(value)}" for key, value in self.sections[section].items()]
        return "\n".join([*lines, "", _DEFAULTS])

    def write(self) -> list[str]:
        """Save the draft, and give the names of its files."""
        with staged(self.folder, command="init") as stage:
            save_text(self.text(), stage / STUDY_FILE)
            if self.table is not None:
                save_table(self.table, stage / DERIVED_TABLE)
        return [STUDY_FILE] if self.table is None else [STUDY_FILE, DERIVED_TABLE]

    def report(self, written: Sequence[str]) -> str:
        """What was found, for the terminal."""
        lines = [f"Written to {self.folder}: {', '.join(written)}"]
        for section, keys in self.sections.items():
            values = (
                f"{key} = {some_of(value, 3) if isinstance(value, list) else value}"
                for key, value in keys.items()
            )
            lines.append(f"  [{section}] {'; '.join(values)}")
        by_reason = defaultdict(list)
        for file, why in self.unused.items():
            by_reason[why].append(self.path(file))
        lines += [f"Not used: {some_of(files, 3)}: {why}" for why, files in by_reason.items()]
        lines += [f"To do: {note}" for note in self.to_do]
        return "\n".join([*lines, f"Next: regional check {self.folder}"])


def draft_study(folder: Path, *, overwrite: bool = False) -> str:
    """Write `study.toml`, and a gauge table if the folder has none. Say what was found and is open."""
    for name in (STUDY_FILE, DERIVED_TABLE):
        if (folder / name).exists() and not overwrite:
            raise InputError(
                "the file is already there", "Add --overwrite to replace it.", file=folder / name
            )
    draft = drafted(folder, survey_folder(folder, ignored=folder / DERIVED_TABLE), {})
    return draft.report(draft.write())


def drafted(folder: Path, survey: Survey, chosen: Mapping[GisLayer, str]) -> StudyDraft:
    """The study that a folder's files make. The role of a layer is guessed unless it is `chosen`."""
    if not survey.discharges:
        reasons = some_of((f"{file.name}: {why}" for file, why in survey.unused.items()), 5)
        cause = "no file here holds discharges" + (f" ({reasons})" if reasons else "")
        raise InputError(
            cause, "Add agency files, or a table with gauge_id, year and discharge_m3s.", file=folder
        )
    draft = StudyDraft(folder, dict(survey.unused), list(map(str, survey.open_questions)), chosen)
    draft.table = _add_places(draft, survey, _add_layers(draft, survey.layers))
    return draft


def _toml(value: object) -> str:
    """JSON's strings, numbers and lists are TOML's too."""
    text = json.dumps(value, ensure_ascii=False)
    if isinstance(value, list) and len(text) > _WIDTH:
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    return text


def _add_layers(draft: StudyDraft, layers: Sequence[GisLayer]) -> GisLayer | None:
    """Add the geographic sections, and return the ground: the layer from which the catchments come."""
    roles = _by_role(draft, layers)
    ground, used = _add_terrain(draft, roles), draft.layers
    ground = next(iter(roles["catchments"]), ground)
    if ground is None:
        note = "With no elevation model or catchment polygons, there will be no values for reaches."
        draft.to_do.append(note)
    else:
        for role in ("catchments", "rivers", "lakes", "area_of_interest"):
            for layer in roles[role][:1]:
                draft.add(role, file=draft.path(layer.file), layer=layer.layer)
                used[layer] = role
        for layer in roles["raster"]:
            words = re.findall("[a-z0-9]+", _words(draft, layer, own=True))
            name = re.sub(r"^(?=\d|$)", "layer_", "_".join(words))
            if not re.search(_CLASSES, name.replace("_", " ")) and f"attributes.{name}" not in draft.sections:
                draft.add(f"attributes.{name}", file=draft.path(layer.file))
                used[layer] = "raster"
    for layer in roles["design_rain"]:
        draft.unused[layer.file] = "design rain goes under [runoff.rain]"
    for file in (draft.path(layer.file) for layer in used if layer.crs is None):
        draft.to_do.append(f"{file} names no coordinate system. Add crs to its section.")
    for layer in layers:
        if layer.shape != "points" and layer.file not in {other.file for other in used}:
            why = "its role is not clear; a map of classes needs `classes` under [attributes.NAME]"
            if layer.shape == "polygons" and not roles["catchments"]:
                why += ", and catchments go under [catchments]"
            draft.unused.setdefault(layer.file, why)
    return ground


def _by_role(draft: StudyDraft, layers: Sequence[GisLayer]) -> dict[str, list[GisLayer]]:
    """Roles are guessed from names and fields. A layer without one stands under its shape."""
    roles: dict[str, list[GisLayer]] = defaultdict(list)
    for layer in layers:
        name = _words(draft, layer)
        named = (
            role for role, (shape, words) in _ROLES.items() if layer.shape == shape and re.search(words, name)
        )
        is_linked = link_fields(layer.fields) or "downstream_id" in map(str.lower, layer.fields)
        by_fields = _LINKED.get(layer.shape, layer.shape) if is_linked else layer.shape
        roles[draft.chosen.get(layer) or next(named, by_fields)].append(layer)
    unnamed = [layer for layer in roles["raster"] if not re.search(_THEMES, _words(draft, layer))]
    if not roles["dem"] and not roles["catchments"] and len(unnamed) == 1 and not draft.chosen:
        roles["dem"] = unnamed
        roles["raster"] = [layer for layer in roles["raster"] if layer is not unnamed[0]]
        draft.to_do.append(f"{draft.path(unnamed[0].file)} is taken to be the elevation model. Is it?")
    return roles


def _add_terrain(draft: StudyDraft, roles: dict[str, list[GisLayer]]) -> GisLayer | None:
    """Add `[terrain]`. Return its grid with the bounds of all its tiles."""
    ground = None
    for role in ("dem",) if roles["catchments"] else ("flow_directions", "dem"):
        if roles[role]:
            tiles = _tiles(roles[role])
            draft.add("terrain", **{role: draft.paths([tile.file for tile in tiles])})
            corners = np.array([tile.bounds for tile in tiles])
            (west, south), (east, north) = corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)
            ground = replace(tiles[0], bounds=(west, south, east, north))
            draft.layers |= dict.fromkeys(tiles, role)
    if ground and not roles["catchments"]:
        draft.add("terrain", **_suited_to_cells(next(iter(draft.layers)).cell_size_m))
    return ground


def _suited_to_cells(cell_size_m: float) -> dict[str, int]:
    """The defaults, or more on a coarse grid, whose rivers lie farther from the real ones."""
    least = {
        "min_area_km2": round(_CELLS_OF_A_CATCHMENT * (cell_size_m / 1000) ** 2),
        "snap_distance_m": int(round(_CELLS_TO_SNAP * cell_size_m, -2)),
    }
    return {key: max(TerrainSettings.model_fields[key].default, value) for key, value in least.items()}


def _words(draft: StudyDraft, layer: GisLayer, *, own: bool = False) -> str:
    """The name of a layer, or of its file and for a raster also of its folders."""
    with_folders = layer.shape == "raster" and not own and not re.search(_THEMES, layer.file.stem.lower())
    name = layer.layer or (draft.path(layer.file.with_suffix("")) if with_folders else layer.file.stem)
    return " ".join(map(letters_and_digits, re.split(r"[\W_]+", name)))


def _tiles(rasters: list[GisLayer]) -> list[GisLayer]:
    """A mosaic if there is one, or else the first raster and those like it that cover other ground."""
    first = next((raster for raster in rasters if raster.file.suffix.lower() == ".vrt"), rasters[0])

    def lies_apart(other: GisLayer) -> bool:
        assert first.bounds is not None
        assert other.bounds is not None
        centre = np.reshape(other.bounds, (2, 2)).mean(axis=0)
        return not ((centre > first.bounds[:2]) & (centre < first.bounds[2:])).all()

    kind = attrgetter("file.parent", "file.suffix", "crs")
    alike = (other for other in rasters if kind(other) == kind(first))
    return [first, *filter(lies_apart, alike)]


def _add_places(draft: StudyDraft, survey: Survey, ground: GisLayer | None) -> pd.DataFrame | None:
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
        name = letters_and_digits(layer.layer or layer.file.stem)
        listed = draft.chosen.get(layer) or place_role(name, (*layer.fields, "x"))
        if listed and listed not in draft.sections:
            draft.add(listed, file=draft.path(layer.file), layer=layer.layer)
            draft.layers[layer] = listed
        else:
            draft.unused[layer.file] = "its points are not needed, or have no gauge_id or site_id"

    derived = None if "gauges" in draft.sections else _derived_table(draft, survey, ground)
    draft.add("gauges", maxima=draft.paths(_files_of_floods(draft, survey)))
    return derived


def _has_position(table: Table) -> bool:
    return bool(headers_of(("x", "lon"), table.cells))


def _files_of_floods(draft: StudyDraft, survey: Survey) -> list[Path]:
    """All files of discharges, except those of means at gauges that have peaks."""
    readings = [part for content in survey.discharges.values() for part in content.readings]
    with_peaks = {part.gauge_id for part in readings if part.kind == "peak"}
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


def _derived_table(draft: StudyDraft, survey: Survey, ground: GisLayer | None) -> pd.DataFrame:
    contents = survey.discharges.values()
    recorded = dict.fromkeys(part.gauge_id for content in contents for part in content.readings)
    stations = [
        station for content in contents for station in content.stations if station.gauge_id in recorded
    ]
    wanted = ground.crs if ground and ground.crs and ground.crs.to_epsg() else None
    table, crs = station_table([*stations, *map(Station, recorded)], wanted)
    complete = [name for name in _FEH_DESCRIPTORS if name in table and table[name].notna().all()]
    code = _code(crs or CRS.from_epsg(4326))
    draft.add("gauges", file=DERIVED_TABLE, crs=code, descriptors=[] if ground else complete)
    for column, what in (("x", "position"), ("area_km2", "area")):
        if len(lacking := table["gauge_id"][table[column].isna()]):
            draft.to_do.append(
                f"The files give no {what} for gauge {some_of(lacking)}. Add it to {DERIVED_TABLE}."
            )
    # A spreadsheet would run such a name as a formula.
    for column in ("name", "river"):
        table[column] = table[column].astype(str).str.replace(r"^([=+@-])", r"'\1", regex=True)
    return table


def _crs_of(table: Table, role: str, ground: GisLayer | None, draft: StudyDraft) -> str | None:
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
            inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
            if 2 * inside.sum() > np.isfinite(x).sum():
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
