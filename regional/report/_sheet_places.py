"""The places that `regional at` is asked about."""

import math
from dataclasses import dataclass
from pathlib import Path

from regional._errors import InputError, warn
from regional._language import tr
from regional.formats import TABLE_SUFFIXES, read_places
from regional.report._sheet_content import SheetPlace
from regional.results import FoundPlace, Results, coordinate_system, nearest_place, place_by_id

_AREA_TOLERANCE = 0.1
_USAGE = "Give X Y, or the id of a reach, gauge or site, or --places FILE."


@dataclass(frozen=True)
class Question:
    """Two coordinates or one id in `words`, or else a `file` of places."""

    words: tuple[str, ...]
    file: Path | None
    lonlat: bool = False
    crs: str | None = None
    name: str = ""
    area_km2: float | None = None

    def __post_init__(self) -> None:
        if options := [word for word in self.words if word.startswith("--")]:
            raise InputError(f"there is no option {options[0]}", "See regional at --help.")
        if len(self.words) not in ((0,) if self.file else (1, 2)):
            raise InputError("name the place in exactly one way", _USAGE)
        if self.lonlat and self.crs:
            raise InputError("--lonlat and --crs contradict each other", "Give one of them.")
        if self.file and self.name:
            raise InputError("--name is for a single place", "Add a column name to the file.")
        if self.area_km2 is not None and len(self.words) != 2:
            remedy = "An id has its own area, and a file may have a column area_km2."
            raise InputError("--area is for a place given as X Y", remedy)


def places_asked(results: Results, question: Question) -> dict[str, SheetPlace | None]:
    """Each place under a key that tells it from the others. A row of a file that has no answer gives None."""
    crs = "EPSG:4326" if question.lonlat else question.crs
    if question.file is not None:
        return _of_file(results, question.file, crs)
    if len(question.words) == 1:
        found = place_by_id(results, question.words[0])
        return {question.name or f"{found.kind}-{found.id}": sheet_place(found, question.name)}
    x, y = map(_coordinate, question.words)
    found = nearest_place(results, x, y, coordinate_system(crs), question.area_km2)
    key = f"x{found.point.x:.0f}_y{found.point.y:.0f}" if found.point else found.id
    return {question.name or key: sheet_place(found, question.name, question.area_km2 or math.nan)}


def _of_file(results: Results, file: Path, crs: str | None) -> dict[str, SheetPlace | None]:
    if (
        crs is None
        and file.suffix.lower() in TABLE_SUFFIXES
        and (own := getattr(results.gauges, "crs", None))
    ):
        crs = own.to_wkt()
    listed = read_places(file, "site_id", crs=crs)
    places: dict[str, SheetPlace | None] = {}
    for key, row in listed.table.iterrows():
        try:
            if math.isnan(row["x"] + row["y"]):
                raise InputError("the position is missing")
            area_km2 = None if math.isnan(row["area_km2"]) else row["area_km2"]
            found = nearest_place(results, row["x"], row["y"], listed.crs, area_km2)
        except InputError as error:
            warn(f"{key} has no values: {error.cause}", file=file, place=listed.lines[key])
            places[key] = None
            continue
        places[key] = sheet_place(found, row.get("name") or key, row["area_km2"])
    if not any(places.values()):
        remedy = "Check the coordinates, and give their system with --crs."
        raise InputError("none of the places lies at a river of the results", remedy, file=file)
    return places


def sheet_place(found: FoundPlace, name: str, given_area_km2: float = math.nan) -> SheetPlace:
    """The place as the sheets take it, under the user's name for it."""
    doubts, area = found.doubts, found.values["area_km2"]
    if abs(area / given_area_km2 - 1) > _AREA_TOLERANCE:
        mismatch = tr(
            "The area was given as {given:g} km², but the values are for the {found:.1f} km² "
            "at this position. For the floods of the given area, list it under [sites].",
            given=given_area_km2,
            found=area,
        )
        doubts += (mismatch,)
    return SheetPlace(found.kind, found.id, found.values, found.point, name, doubts)


def _coordinate(word: str) -> float:
    try:
        value = float(word.removesuffix(",").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"'{word}' is no coordinate", _USAGE)
    return value
