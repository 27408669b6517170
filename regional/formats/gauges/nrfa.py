"""The UK National River Flow Archive: annual maxima (.am) and catchment descriptors (.cd3, .xml)."""

import re
from math import nan
from xml.etree import ElementTree

import numpy as np

from regional.formats._text import name_of
from regional.formats.gauges.content import GaugeData, Readings, Station
from regional.formats.gauges.source import AgencyFile, number, positive, times, values

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_BRITISH_GRID, _IRISH_GRID = "EPSG:27700", "EPSG:29902"
_NO_DESCRIPTORS = ("area", "ihdtmeasting", "ihdtmnorthing")


def read_am(source: AgencyFile) -> GaugeData:
    """Annual maxima by water year, which is named after the year in which it starts."""
    sections = _sections(source)
    gauge = _station_number(source, sections)
    if "am values" not in sections:
        raise source.fault("the section [AM Values] is missing")
    rows = source.rows(r"(?P<date>[^,]*),(?P<value>[^,]*)(?:,.*)?", *sections["am values"])
    when = times(rows)
    year_type = _pairs(source, sections, "am details").get("year type", "oct").lower()
    start = next((index for index, month in enumerate(_MONTHS) if month in year_type), 0)
    months = when.astype("datetime64[M]").astype(np.int64) - start
    years = months // 12 + 1970
    # The water day starts at 09:00, so a peak in the year's first hours still belongs to the year before.
    early = (months % 12 == 0) & (when - when.astype("datetime64[M]") < np.timedelta64(9, "h"))
    years -= (
        early
        & ~np.isin(years - 1, years)
        & ((when != when.astype("datetime64[D]")) | (np.roll(years, -1) == years))
    )

    rejected = np.zeros(len(rows), bool)
    if "am rejected" in sections:
        spans = source.rows(r"\s*(?P<first>\d{4})\s*,\s*(?P<last>\d{4})\s*", *sections["am rejected"])
        for first, last in spans.cells.to_numpy(object):
            rejected |= (years >= int(first)) & (years <= int(last))
    unfit = {"are rejected by the archive": rejected}
    readings = Readings(gauge, source.file, rows.lines, when, values(rows), years, "peak", unfit=unfit)
    return GaugeData([Station(gauge)], [readings])


def read_cd3(source: AgencyFile) -> GaugeData:
    """A station with its descriptors."""
    sections = _sections(source)
    details, descriptors, suitable = (
        _pairs(source, sections, name) for name in ("cds details", "descriptors", "suitability")
    )
    (grid, x, y), (_, centre_x, centre_y) = (
        [*descriptors.pop(key, "").split(","), "", ""][:3] for key in ("ihdtm ngr", "centroid ngr")
    )
    area, nominal = positive(descriptors.pop("dtm area", "")), positive(details.get("nominal area"))
    facts = _descriptors(descriptors) | {"nominal_area_km2": nominal}
    station = Station(
        _station_number(source, sections),
        details.get("location", ""),
        details.get("name", ""),
        area if area > 0 else nominal,
        number(x),
        number(y),
        _crs(grid),
        number(centre_x),
        number(centre_y),
        facts | _suitability(suitable),
    )
    return GaugeData([station])


def read_descriptor_xml(source: AgencyFile) -> GaugeData:
    """A station with its descriptors."""
    if "<!DOCTYPE" in source.text:
        raise source.fault("it has a document type declaration, which the archive's files lack")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", source.text))
    except ElementTree.ParseError as error:
        raise source.fault(f"this is not valid XML ({error})") from error
    catchment, station = root.find(".//{*}CatchmentDescriptors"), root.find(".//{*}GaugingStation")
    if catchment is None:
        raise source.fault("the element CatchmentDescriptors is missing")
    texts = {child.tag.rpartition("}")[2].lower(): child.text for child in catchment if child.text}
    about = {} if station is None else station.attrib
    centre = next((element.attrib for element in catchment.findall("{*}CatchmentCentroid")), {})
    suitable = {use.get("type", ""): use.get("suitable", "") for use in root.findall(".//{*}Usage")}
    found = Station(
        about.get("number") or name_of(source.file),
        about.get("location", ""),
        about.get("name", ""),
        positive(texts.get("area")),
        number(catchment.get("x")),
        number(catchment.get("y")),
        _crs(catchment.get("grid", "")),
        number(centre.get("x")),
        number(centre.get("y")),
        _descriptors({name: text for name, text in texts.items() if name not in _NO_DESCRIPTORS})
        | _suitability(suitable),
    )
    return GaugeData([found])


def _sections(source: AgencyFile) -> dict[str, tuple[int, int]]:
    """The range of the lines inside each section."""
    sections: dict[str, tuple[int, int]] = {}
    opened = None
    for index, line in enumerate(source.lines):
        if match := re.fullmatch(r"\[([\w ]+)\]", line.strip()):
            name = match[1].lower()
            if (name == "end") != (opened is not None) or name in sections:
                raise source.fault(f"[{match[1]}] is out of place", index)
            if opened:
                sections[opened[0]] = (opened[1], index)
            opened = None if opened else (name, index + 1)
    if opened:
        raise source.fault("this section has no [END], so the file may be cut off", opened[1] - 1)
    return sections


def _pairs(source: AgencyFile, sections: dict[str, tuple[int, int]], name: str) -> dict[str, str]:
    parts = (line.partition(",") for line in source.lines[slice(*sections.get(name, (0, 0)))] if line.strip())
    return {key.strip().lower(): value.strip() for key, _, value in parts}


def _station_number(source: AgencyFile, sections: dict[str, tuple[int, int]]) -> str:
    return source.gauge_id(next(iter(_pairs(source, sections, "station number")), None))


def _descriptors(texts: dict[str, str]) -> dict[str, float | str]:
    """Missing ones are −9999 or −9.999."""
    numbers = {name.replace("-", "_"): number(text) for name, text in texts.items()}
    return {name: value if value >= 0 else nan for name, value in numbers.items()}


def _suitability(answers: dict[str, str]) -> dict[str, float | str]:
    return {f"suitable_for_{use.lower()}": answer.lower() for use, answer in answers.items()}


def _crs(grid: str) -> str:
    return _IRISH_GRID if grid.strip().lower() in ("ireland", "ie", "ni") else _BRITISH_GRID
