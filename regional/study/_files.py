"""All that a study's tables say: places, records, and what the hydrologist adds to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd
from pyproj import CRS

from regional._errors import InputError, Problems, suggest
from regional._types import FloatArray
from regional.atsite import History, OutsideEstimate
from regional.catchments import Places, transform_points
from regional.formats import (
    PlacedEntry,
    SurveyedFlood,
    read_agreed_values,
    read_outside_estimates,
    read_surveyed_floods,
)
from regional.geography import Geography, read_gauges_and_sites, require_capacity_unless_small
from regional.methods import quantity_names
from regional.results import LAYERS
from regional.settings import Judged, PlacedSettings, RetentionSettings, Study, require_rising
from regional.study._at_site import listed_histories
from regional.study._durations import duration_table
from regional.study._records import Records, read_records

_Value = TypeVar("_Value")
_MOST_EVIDENCE = 2_000
Evidence = tuple[PlacedEntry, OutsideEstimate | SurveyedFlood]


@dataclass(frozen=True, eq=False)
class Adoption:
    """The `floods` of a place, with NaN where none is given. With `regionalise` they feed the model too."""

    place: PlacedEntry
    floods: FloatArray
    regionalise: bool = False


@dataclass(frozen=True, eq=False)
class StudyFiles:
    """The study with its tables read. `sites` include those that an entry places by itself."""

    study: Study
    gauges: Places
    sites: Places | None
    records: Records
    histories: Mapping[str, History]
    evidence: Sequence[Evidence]
    adoptions: Sequence[Adoption]
    duration_maxima: pd.DataFrame | None

    @property
    def entries(self) -> list[PlacedEntry]:
        """The places of the adopted values and of the evidence."""
        return [*(one.place for one in self.adoptions), *(place for place, _ in self.evidence)]

    @property
    def estimates_at_gauges(self) -> dict[str, list[OutsideEstimate]]:
        """Those that can enter the likelihood of a record. That of an excluded gauge stays as it is."""
        found: dict[str, list[OutsideEstimate]] = {}
        wanted = self.records.to_fit.keys() - self.study.excluded_gauges.keys()
        for place, value in self.evidence:
            if place.kind == "gauge" and place.id in wanted and isinstance(value, OutsideEstimate):
                found.setdefault(place.id, []).append(value)
        return found


def read_study_files(study: Study) -> StudyFiles:
    """Read everything but the maps."""
    require_capacity_unless_small(study)
    gauges, sites = read_gauges_and_sites(study)
    assert gauges is not None
    check_users_choices(study, gauges)
    evidence, adoptions = read_evidence(study), read_adoptions(study)
    made: dict[str, PlacedEntry] = {}
    for place in (*(one.place for one in adoptions), *(place for place, _ in evidence)):
        if (more := _with_site(place, study, gauges, sites)) is not sites:
            sites, made[place.id] = more, place
        elif place.kind == "site" and place.id in made and not _is_same_place(place, made[place.id]):
            cause = f"the site {place.id} is given two positions or areas; see {made[place.id].line}"
            raise place.error(cause, "Give each place a name of its own.")
    records = read_records(study, gauges)
    recorded = {gauge: own for gauge, own in records.maxima.histories.items() if gauge in records.to_fit}
    histories = listed_histories(study, study.maxima.options.for_other_tables, recorded)
    return StudyFiles(
        study, gauges, sites, records, histories, evidence, adoptions, duration_table(study, records)
    )


def check_users_choices(study: Study, gauges: Places) -> None:
    """Refuse ids in the study file that the gauge table lacks."""
    listed, problems = gauges.table.index, Problems()
    sections = {
        "excluded_gauges": list(study.excluded_gauges),
        "index_flood_only": list(study.index_flood_only),
        "index_flood.exclusions": [rule.gauge for rule in study.index_flood.exclusions],
    }
    for section, named in sections.items():
        for gauge in named:
            if gauge not in listed:
                cause = f"there is no gauge '{gauge}'"
                problems.add(InputError(cause, suggest(gauge, listed), file=study.file, place=section))
    problems.raise_any()


def read_evidence(study: Study) -> list[Evidence]:
    """The outside estimates and then the surveyed floods, of the tables and then of the study file."""
    section, options, problems = study.evidence, study.maxima.options.for_other_tables, Problems()
    rows: list[Evidence] = []
    with problems.noted():
        if section.file:
            rows += read_outside_estimates(section.file, study.estimate.confidence, options)
    with problems.noted():
        if section.surveyed_floods:
            rows += read_surveyed_floods(section.surveyed_floods, options)
    problems.raise_any()
    rows = _justified(rows, section)
    for number, entry in enumerate(section.estimates, 1):
        rows.append(
            (place_of(entry, "evidence.estimates", number, study), entry.estimate(study.estimate.confidence))
        )
    for number, survey in enumerate(section.surveys, 1):
        rows.append((place_of(survey, "evidence.surveys", number, study), survey.flood()))
    if len(rows) > _MOST_EVIDENCE:
        cause = f"there are {len(rows):,} pieces of evidence, and the limit is {_MOST_EVIDENCE:,}"
        raise InputError(
            cause, "Keep one for each river: those of one model err together.", file=section.file
        )
    return rows


def read_adoptions(study: Study) -> list[Adoption]:
    """Those of each `[[adopted]]`, and of its file."""
    names, problems = quantity_names(study.estimate.return_periods), Problems()
    found: dict[str, Adoption] = {}
    for number, entry in enumerate(study.adopted, 1):
        if entry.file is None:
            rows = [(place_of(entry, "adopted", number, study), entry.floods)]
        else:
            options = study.maxima.options.for_other_tables
            rows = _justified(read_agreed_values(entry.file, options, prefix=f"adopted-{number}"), entry)
        for place, floods in rows:
            try:
                _check_floods(floods, names)
                if str(place) in found:
                    raise InputError(f"the {place} has adopted values already", "Give them in one entry.")
            except InputError as error:
                problems.add(place.error(error.cause, error.remedy))
            values = np.array([floods.get(name, np.nan) for name in names])
            found[str(place)] = Adoption(place, values, entry.regionalise and place.kind == "gauge")
    problems.raise_any()
    return list(found.values())


def check_places(entries: Sequence[PlacedEntry], geography: Geography) -> None:
    """Refuse each entry whose place is unknown, or could not be placed."""
    problems = Problems()
    for place in entries:
        located = getattr(geography, LAYERS[place.kind])
        if located is None:
            problems.add(place.error(f"the study has no {LAYERS[place.kind]}", "Name a gauge."))
        elif place.id not in located.table.index:
            cause = f"there is no {place.kind} '{place.id}'"
            problems.add(place.error(cause, suggest(place.id, located.table.index)))
        elif place.id in located.left_out:
            cause = f"the {place} could not be placed: {located.left_out[place.id][1]}"
            problems.add(place.error(cause, "Correct its position or its area."))
    problems.raise_any()


def entry_at_point(entry: PlacedSettings | RetentionSettings, line: str, study: Study) -> PlacedEntry:
    """An entry of the study file as a site, with its coordinates if it has any."""
    x, y = (entry.lon, entry.lat) if entry.x is None else (entry.x, entry.y)
    point = None if x is None or y is None else (x, y)
    return PlacedEntry(study.file, line, "site", entry.name, entry.why, point, entry.x is None)


def point_of(place: PlacedEntry, gauges: Places, crs: CRS) -> tuple[float, float]:
    """An entry's coordinates in `crs`."""
    if (given := CRS.from_epsg(4326) if place.is_lonlat else gauges.crs) is None:
        raise place.error(
            "the system of x and y is not known", "Set crs under [gauges], or give lon and lat."
        )
    east, north = np.array(place.point, float)[:, None]
    x, y = transform_points(east, north, given, crs)
    return float(x[0]), float(y[0])


def _justified(rows: list[tuple[PlacedEntry, _Value]], section: Judged) -> list[tuple[PlacedEntry, _Value]]:
    """What a row does not say of its reason, its section may."""
    return [(replace(place, why=place.why.or_else(section.why)), value) for place, value in rows]


def place_of(entry: PlacedSettings, section: str, number: int, study: Study) -> PlacedEntry:
    """The place of the entry with this number in a list of the study file."""
    named = [(kind, key) for kind in LAYERS if (key := getattr(entry, kind)) is not None]
    kind, key = named[0] if named else ("site", entry.name or f"{section.split('.')[-1]}-{number}")
    place = entry_at_point(entry, f"[[{section}]] number {number}", study)
    return replace(place, kind=kind, id=key, area_km2=entry.area_km2 or np.nan)


def _check_floods(floods: Mapping[str, float], names: Sequence[str]) -> None:
    if not floods or min(floods.values()) <= 0:
        raise InputError("the row has no flood, or one that is not positive", "Correct or remove it.")
    if unknown := [name for name in floods if name not in names]:
        remedy = "Add its return period to return_periods under [estimate]."
        raise InputError(f"{unknown[0]} is adopted but not estimated", remedy)
    require_rising(floods)


def _is_same_place(later: PlacedEntry, first: PlacedEntry) -> bool:
    return later.point in (None, first.point) and not abs(later.area_km2 - first.area_km2) > 0


def _with_site(place: PlacedEntry, study: Study, gauges: Places, sites: Places | None) -> Places | None:
    """Add the site of an entry that says where it is, unless the study has that site."""
    has_maps = study.terrain is not None or study.catchments is not None
    if place.kind != "site" or not (place.point or (place.area_km2 > 0 and not has_maps)):
        return sites
    if sites is not None and place.id in sites.table.index:
        if place.file == study.file:
            remedy = f'Choose another name, or write site = "{place.id}" in place of the coordinates.'
            raise place.error(f"'{place.id}' is the id of another site", remedy)
        return sites
    if not has_maps and np.isnan(place.area_km2):
        cause = "coordinates alone give no catchment in a study without [terrain] or [catchments]"
        raise place.error(cause, "Give its area_km2, or list the place under [sites] and name it.")
    if sites is None:
        numbers = ["x", "y", "area_km2", "centroid_x", "centroid_y", *study.gauges.descriptors]
        empty = gauges.table[numbers].iloc[:0].rename_axis("site_id")
        sites = Places(empty, gauges.crs, place.file or gauges.file, gauges.lines.iloc[:0])
    crs, x, y = sites.crs, np.nan, np.nan
    if place.point:
        crs = sites.crs or gauges.crs or CRS.from_epsg(4326)
        x, y = point_of(place, gauges, crs)
    row = pd.DataFrame({"x": x, "y": y, "area_km2": place.area_km2}, [place.id])
    table = pd.concat([sites.table, row]).rename_axis("site_id")
    texts = table.columns.difference(table.select_dtypes("number").columns)
    table[texts] = table[texts].fillna("")
    return replace(
        sites, table=table, crs=crs, lines=pd.concat([sites.lines, pd.Series({place.id: place.line})])
    )
