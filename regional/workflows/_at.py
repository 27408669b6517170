"""`regional at`: the values of places in a finished run, and their statements."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from regional._errors import InputError, warn
from regional._language import tr, use_language
from regional._runtime import require_writable
from regional.formats import TABLE_SUFFIXES, cell_text, read_places
from regional.report import Particulars, describe_place, places_as_csv, tabulate_places
from regional.results import (
    FoundPlace,
    PlaceWarning,
    ResultTables,
    coordinate_system,
    nearest_place,
    place_by_id,
    read_excerpt,
    return_period_at,
)

_AREA_TOLERANCE = 0.1
_OWN_PARTICULARS = ("file_number", "client", "author", "reviewer", "remarks", "date")
_USAGE = "Give X Y, or the id of a reach, gauge or site, or --places FILE."


@dataclass(frozen=True)
class Question:
    """Two coordinates or one id in `words`, or else a `file` of places."""

    words: tuple[str, ...]
    file: Path | None
    lonlat: bool
    crs: str | None
    name: str
    area_km2: float | None
    discharge_m3s: float | None = None

    def __post_init__(self) -> None:
        if options := [word for word in self.words if word.startswith("--")]:
            raise InputError(f"there is no option {options[0]}", "See regional at --help.")
        if len(self.words) not in ((0,) if self.file else (1, 2)):
            raise InputError("name the place in exactly one way", _USAGE)
        if self.lonlat and self.crs:
            raise InputError("--lonlat and --crs contradict each other", "Give one of them.")
        if self.file and self.name:
            raise InputError("--name is for a single place", "Add a column name to the file.")
        if self.file and self.discharge_m3s is not None:
            raise InputError("--discharge is for a single place", "Give X Y, or an id.")
        if self.area_km2 is not None and len(self.words) != 2:
            remedy = "An id has its own area, and a file may have a column area_km2."
            raise InputError("--area is for a place given as X Y", remedy)

    @property
    def system(self) -> str | None:
        """That of the coordinates, if it is not the results' own."""
        return "EPSG:4326" if self.lonlat else self.crs


class _Asked(NamedTuple):
    """Each place under a key that tells it from the others, and the particulars that its row of a file gives.

    A row that has no answer gives None.
    """

    places: dict[str, FoundPlace | None]
    particulars: dict[str, dict[str, Any]]


def answer(
    source: Path,
    question: Question,
    folder: Path | None,
    particulars: Particulars,
    *,
    as_csv: bool,
    language: str | None,
    progress: Callable[[str], None],
) -> str:
    """The values as text. With a `folder`, each place gets its statement there."""
    run = _read(source, question, whole=folder is not None).without_further_columns()
    if folder is not None:
        require_writable(folder)
    with use_language(language or run.metadata.language):
        places, columns = _places_asked(run, question)
        found = {key: place for key, place in places.items() if place is not None}
        for key, place in found.items():
            for warning in place.warnings:
                warn(str(warning), place=key if question.file else "")
        rarity = None
        if question.discharge_m3s is not None:
            rarity = return_period_at(run, next(iter(found.values())).values, question.discharge_m3s)
        particulars = replace(particulars, discharge_m3s=question.discharge_m3s)
        letters = {key: (place, replace(particulars, **columns.get(key, {}))) for key, place in found.items()}
        sheets = {}
        if folder is not None:
            from regional.report import write_sheets

            sheets = write_sheets(run, letters, folder, progress)
        if as_csv:
            return places_as_csv(run, places, sheets, rarity.as_fields() if rarity else {})
        text = tabulate_places(run, places) if question.file else describe_place(run, *found.values())
        text += f"\n\n{rarity}" if rarity else ""
        return "\n  ".join([f"{text}\n\n{tr('Written:')}", *map(str, sheets.values())]) if sheets else text


def _read(source: Path, question: Question, *, whole: bool) -> ResultTables:
    """The values of one place need only an excerpt. A statement maps the whole catchment."""
    if whole or question.file is not None:
        from regional.results import read_results

        return read_results(source)
    if len(question.words) == 1:
        return read_excerpt(source, question.words[0])
    x, y = map(_coordinate, question.words)
    return read_excerpt(source, (x, y), coordinate_system(question.system))


def _places_asked(results: ResultTables, question: Question) -> _Asked:
    if question.file is not None:
        return _of_file(results, question.file, question.system)
    if len(question.words) == 1:
        found = place_by_id(results, question.words[0])
        return _Asked({question.name or f"{found.kind}-{found.id}": _named(found, question.name)}, {})
    x, y = map(_coordinate, question.words)
    found = nearest_place(results, x, y, coordinate_system(question.system), question.area_km2)
    key = f"x{found.point.x:.0f}_y{found.point.y:.0f}" if found.point else found.id
    return _Asked({question.name or key: _named(found, question.name, question.area_km2 or math.nan)}, {})


def _of_file(results: ResultTables, file: Path, crs: str | None) -> _Asked:
    if (
        crs is None
        and file.suffix.lower() in TABLE_SUFFIXES
        and (own := getattr(results.gauges, "crs", None))
    ):
        crs = own.to_wkt()
    listed = read_places(file, "site_id", crs=crs)
    places: dict[str, FoundPlace | None] = {}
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
        places[key] = _named(found, row.get("name") or key, row["area_km2"])
    if not any(places.values()):
        remedy = "Check the coordinates, and give their system with --crs."
        raise InputError("none of the places lies at a river of the results", remedy, file=file)
    named = listed.table.rename(columns=lambda name: str(name).strip().lower().replace(" ", "_"))
    cells = named.filter(_OWN_PARTICULARS).map(cell_text)
    return _Asked(places, {key: row[row != ""].to_dict() for key, row in cells.iterrows()})


def _named(found: FoundPlace, name: str, given_area_km2: float = math.nan) -> FoundPlace:
    """The place under the user's name for it, with a warning if its area is not the given one."""
    warnings, area = found.warnings, found.values["area_km2"]
    if abs(area / given_area_km2 - 1) > _AREA_TOLERANCE:
        mismatch = tr(
            "The area was given as {given:g} km², but the values are for the {found:.1f} km² "
            "at this position.",
            given=given_area_km2,
            found=area,
        )
        warnings += (PlaceWarning(mismatch, tr("For the floods of the given area, list it under [sites].")),)
    return replace(found, name=name, warnings=warnings)


def _coordinate(word: str) -> float:
    try:
        value = float(word.removesuffix(",").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"'{word}' is no coordinate", _USAGE)
    return value
