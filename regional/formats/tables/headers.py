"""The headers under which people keep our columns, in English and German."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

from regional.formats.tables.units import split_unit

_STATION = "pegel messstelle station gauge gage"
_NUMBER = "id nr nummer no number code kennung kennziffer kennzahl"


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


# For each name, groups of spellings. An earlier group wins over a later one.
_SPELLINGS = {
    "gauge_id": (
        _joined(f"{_STATION} messstellen stations mst hzb site grdc location monitoringlocation", _NUMBER)
        + " hzb hzbnr01 sanr codestation stationreference staid",
        _NUMBER,
        _STATION,
    ),
    "site_id": (_joined("site standort stelle punkt profil", _NUMBER), _NUMBER, "site standort stelle punkt"),
    "name": (
        _joined(f"{_STATION} messstellen stations mst site", "name") + " bezeichnung",
        _STATION,
    ),
    "river": ("gewaesser gewaessername fluss flussname rivername stream watercourse",),
    "river_km": ("flusskm flusskilometer fkm stationierung",),
    "area_km2": (
        "einzugsgebiet einzugsgebietsgroesse einzugsgebietsflaeche orogreinzugsgebiet ezg ezggroesse "
        "ezgflaeche aeo ae catchmentarea drainagearea basinarea",
        "area flaeche",
    ),
    "x": ("rechtswert rechts rw ostwert ost east easting xkoordinate xcoord xcoordinate utmx",),
    "y": ("hochwert hoch hw nordwert nord north northing ykoordinate ycoord ycoordinate utmy",),
    "lon": ("longitude long lng laengengrad geographischelaenge geografischelaenge geogrlaenge", "laenge"),
    "lat": ("latitude breitengrad geographischebreite geografischebreite geogrbreite", "breite"),
    "year": (
        "abflussjahr hydrologischesjahr hydrjahr wasserwirtschaftsjahr wateryear hydrologicalyear wy",
        "jahr kalenderjahr yr yyyy jjjj annee année yearnu",
    ),
    "month": ("monat mm mon mois monthnu",),
    "day": ("tag dd tt jour daynu",),
    "date": (
        "datum datetime timestamp zeitstempel zeitpunkt datumzeit datumuhrzeit peakdate peakdt "
        "eintrittsdatum dateheure dateandtime",
    ),
    "time": ("zeit uhrzeit",),
    "discharge_m3s": (
        "hq jhq jahreshq hqjahr hqa qmax maxq amax maximum max peak peakflow peakdischarge annualmaximum "
        "annualmax scheitel scheitelabfluss spitzenabfluss hoechstabfluss jahreshoechstabfluss jahresmaximum "
        "hochwasserabfluss monatsmaximum tagesmaximum",
        "discharge abfluss durchfluss q flow streamflow",
        "tagesmittel tagesmittelwert mittelwert dailymean mean mq wert messwert value",
    ),
    "water_level": ("wasserstand pegelstand w hw wmax stage level waterlevel gageheight gaugeheight",),
    "unit": ("einheit masseinheit units",),
    "kind": (),
    "quality": ("status pruefstatus freigabestatus qualitaet flag",),
    "remark": (
        "remarks bemerkung bemerkungen anmerkung kommentar comment comments note notes quelle source",
    ),
    "start_year": ("von vonjahr anfangsjahr beginn from",),
    "end_year": ("bis bisjahr endjahr ende to",),
    "threshold_m3s": ("schwelle schwellenwert wahrnehmungsschwelle",),
    "lower_m3s": ("untergrenze unteregrenze lowerlimit lowerbound",),
    "upper_m3s": ("obergrenze oberegrenze upperlimit upperbound",),
    "reach_id": (_joined("reach abschnitt abschnitts", _NUMBER), "reach abschnitt"),
    "return_period": ("jaehrlichkeit wiederkehrzeit wiederkehrintervall returnperiodyears", "t tn"),
    "duration_h": ("dauerh dauerstufeh dauerstunden durationhours",),
    "not_exceeded_years": ("nichtueberschrittenjahre",),
    "factor": ("faktor zuschlagsfaktor klimafaktor",),
    "source": ("quelle",),
    "reason": ("begruendung grund",),
    "by": ("bearbeiter bearbeiterin author",),
}
_ZONE = re.compile(r"(?i)\(.*\)|[ _](?:utc|gmt|mes?z|ces?t|local)\b.*")
_CLOCKS = {word for name in ("date", "time", "year") for word in " ".join((name, *_SPELLINGS[name])).split()}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def letters_and_digits(text: str) -> str:
    """Only the letters and digits, in lower case.

    >>> letters_and_digits("Gewässer-Name "), letters_and_digits("Area km²")
    ('gewaessername', 'areakm2')
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold().translate(_UMLAUTS))


@lru_cache(maxsize=100_000)
def _folded(header: str) -> tuple[str, str]:
    """The whole header, and the header without its unit, time zone or pattern of a date."""
    # Most cells that are tried as headers are numbers.
    stem = header if header.replace(".", "").isdigit() else split_unit(header)[0]
    plain = letters_and_digits(_ZONE.sub("", stem))
    return letters_and_digits(header), plain if plain in _CLOCKS else letters_and_digits(stem)


@lru_cache(maxsize=1000)
def _groups(name: str) -> list[set[str]]:
    stem = re.sub(r"_(m3s|km2)$", "", name)
    groups = [set(group.split()) for group in _SPELLINGS.get(name, ())]
    return groups if any(stem in group for group in groups) else [{letters_and_digits(stem)}, *groups]


def candidates(name: str, headers: Iterable[str]) -> list[list[str]]:
    """The headers that may mean a name, in groups from the surest to the least sure."""
    folded = {header: _folded(header) for header in headers}
    groups = [
        [header for header in folded if header == name],
        [header for header, (whole, _) in folded.items() if whole == letters_and_digits(name) != ""],
        *([header for header, (_, stem) in folded.items() if stem in group] for group in _groups(name)),
    ]
    return [group for group in groups if group]


def is_any_number(header: str) -> bool:
    """Whether a header says that its column has ids, but not of what."""
    return letters_and_digits(header) in _NUMBER.split()


def headers_of(names: Iterable[str], headers: Collection[str]) -> set[str]:
    """All headers that may mean one of the names."""
    return {header for name in names for group in candidates(name, headers) for header in group}


_KNOWN = {word for name in _SPELLINGS for group in _groups(name) for word in group} - {""}
_TIMES = {word for name in ("year", "date") for group in _groups(name) for word in group}


def likeness(row: Iterable[str], mapped: Iterable[str] = ()) -> float:
    """How much a row looks like headers: the number of names in it that we know, or that the user gave."""
    words = [_folded(cell) for cell in row if cell]
    given = set(map(letters_and_digits, mapped))
    known = {stem for whole, stem in words if stem in _KNOWN or whole in given}
    # One word counts only where a table with a column for each gauge, or for each year, has it.
    if len(known) == 1 and words[0][1] not in known:
        return 0
    return len(known) + 0.5 * bool(known & _TIMES)
