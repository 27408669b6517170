"""What headers, codes, titles and footnotes say about values: their quantity, statistic and unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from regional.formats.tables.units import (
    brackets_in,
    is_discharge_unit,
    is_known_unit,
    is_length,
    is_unit,
    rates_in,
    split_unit,
    unit_key,
)

DISCHARGES, LEVELS = "discharges", "water levels"
Statistic = Literal["maxima", "daily means", "means", "monthly or annual means", "minima"]
"""Plain `means` are those over the time from one row to the next."""
NO_FLOODS = ("minima", "monthly or annual means")

_QUANTITIES = {
    DISCHARGES: "abfluss abfluess durchfluss durchfluess zufluss discharge streamflow flow debit caudal "
    "portata vannforing vattenfoering prutok pretok afvoer debiet",
    LEVELS: "wasserstand wasserstaend pegelstand pegelstaend wasserspiegel waterlevel riverlevel gageheight "
    "gaugeheight stage hauteur grundwasser groundwater vannstand",
    "precipitation": "niederschlag niederschlaeg precipitation precip rainfall",
    "temperatures": "temperatur",
    "specific discharges": "spende specific abflusshoehe",
    "volumes": "volume volumen fracht fuelle",
    "other quantities": "schwebstoff sediment geschwindigkeit velocity verdunstung evaporation schnee snow "
    "leitfaehigkeit conductance conductivity truebung turbidity",
}
# The parts of which compound words are made, by their role.
_PARTS = {
    **_QUANTITIES,
    "max": "max maximum maxima maximal hoechst scheitel spitze peak hochwasser flood momentan instantaneous",
    "mean": "mean mittel mittlere mittlerer average moyen",
    "min": "min minimum minima minimal niedrig niedrigst lowflow lowest",
    "daily": "tages taeglich daily journalier stunden hourly",
    "long": "monats monatlich jahres jaehrlich monthly annual yearly mensuel annuel",
    "value": "wert messwert value valeur valore valor result resultat",
    "filler": "wasser water luft obs observed beobachtet gemessen measured ganglinie daten data reihe",
    "total": "summe total gesamt",
    "aside": "rank rang decyear decimal flag code qualitaet quality qualifier qualification status statut "
    "symbol datum date time zeit anzahl count wahrscheinlichkeit probability jaehrlichkeit wiederkehr period "
    "percentile index fehler error uncertainty simuliert simulated area flaeche einzugsgebiet "
    "elevation altitude latitude longitude order ordnung exceedance ueberschreitung unterschreitung plotting "
    "position frequency haeufigkeit recurrence interval weibull gumbel empirisch empirical",
    # Such a column may hold the floods, if the user says so.
    "vague": "magnitude amount runoff winter sommer summer halbjahr season",
}
# These count only as whole words, and say too little to count in a title.
_SHORT_WORDS = {
    "q qobs": (DISCHARGES,),
    "hq jhq hqa qmax amax": (DISCHARGES, "max"),
    "mq qmean": (DISCHARGES, "mean"),
    "nq qmin": (DISCHARGES, "min"),
    "w hw mw nw wmax wsp level levels height ht hoehe niveau depth": (LEVELS,),
    "prec prcp rain": ("precipitation",),
    "temp wt tmax tmin tmean": ("temperatures",),
    "spec": ("specific discharges",),
    "avg": ("mean",),
    "day tag": ("daily", "aside"),
    "month monat year jahr hyear": ("long", "aside"),
    "sum": ("total",),
    "lower upper": ("bound",),
    "cd sym sim qsim doy lat lon mhq mnq hhq nr no id std sd log ln aep ari": ("aside",),
    "of the in en de der des vol va rate river gage gauge pegel": ("filler",),
}
_ROLES = {word: role for role, words in _PARTS.items() for word in words.split()}
_SHORT = {word: roles for words, roles in _SHORT_WORDS.items() for word in words.split()}
_ENDINGS = ("", "e", "en", "es", "n", "s")
_MINIMA = (
    r"minima\b|(daily|day|month(ly)?|year(ly)?|annual) min(imum)?\b|(tages|monats|jahres|abfluss)minimum"
    r"|minim(um|aler?) (flow|disch|abfl)|niedrig(wasser|st)|lowflow|\bnq\b"
)
_LONGEST_WORD = 60
_PHRASES = re.compile(r"\b(?:(?:water|river) level|ga?u?ge height|low flow|dec year)")
_PLAIN_LETTERS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "o"})

CODES = {"H": "water level", "Pegel": "water level", "N": "precipitation", "T": "temperature"}
"""Codes of parameters that would be no more than a gauge's name in a header."""
USGS_CODES = {
    "00060": "discharge [ft3/s]",
    "00061": "discharge [ft3/s]",
    "30208": "discharge [m3/s]",
    "30209": "discharge [m3/s]",
    "00065": "gage height [ft]",
    "00010": "temperature",
    "00045": "precipitation",
    "00001": "maximum",
    "00002": "minimum",
    "00003": "daily mean",
    "00011": "instantaneous",
}
"""The US Geological Survey's codes of parameters and statistics, in words."""
USGS_PARAMETERS = ("00060", "00061", "00065", "00010", "00045", "30208", "30209")
_USGS_HEADER = re.compile(r"(?:X_|\d+_)??(\d{5})(?:_(0000[1-9]|00011|Mean|Maximum|Minimum))?(_cd)?")

_CLAUSES = re.compile(r"[,;] +|\s{3,}")
_UNIT_LABEL = re.compile(
    r"(?i)(?:\bunits?|_unit\w*|\b(?:ma(?:ß|ss))?einheit|\bunité)\b(?: of \w+)?[ :=]+(.+)"
)
_QUANTITY_LABEL = re.compile(
    r"(?i)^\W*(?:\w*parameter(?:type)?(?:[ _]name)?|(?:mess)?gr(?:ö|oe)(?:ß|ss)e|variable|quantity)"
    r" ?[:= ] *(.+)"
)
_AFTER_IN = re.compile(r"\b[ie]n (m ?ü\. ?\w+\.?|[^\s,;()]+)")
# Such as "HQ100 = 250 m³/s" and "converted from cfs", which do not give the table's unit.
_BEFORE_A_MENTION = re.compile(r"(?i)(?<![\w-])(?!(?:1[89]|20)\d\d\b)\d[\d.,]* ?$|\b(?:from|aus|von) $")
_FIGURE = re.compile(r"^[\])]?[ :=]+-?\d[\d.,]*(?: |$)")
_MEASURE = re.compile(r"\d ?(?:[ck]?m|ft|l/s|m[3³]/s|cfs|°C)(?![a-z])|[:=\])] *-?\d[\d.,]*$")
_LONGEST_NOTE = 1000


@dataclass(frozen=True)
class Meaning:
    """What some words say. `unknown` holds those that say nothing to us, such as a gauge's name."""

    quantity: str = ""
    statistic: Statistic | None = None
    unit: str = ""
    unknown: tuple[str, ...] = ()
    roles: frozenset[str] = frozenset()

    @property
    def is_other_quantity(self) -> bool:
        """Whether the words or the unit rule discharges out."""
        return self.quantity not in ("", DISCHARGES) or (
            is_known_unit(self.unit) and not is_discharge_unit(self.unit)
        )

    @property
    def names_discharges(self) -> bool:
        """Whether the words or the unit are those of discharges."""
        return self.quantity == DISCHARGES or is_discharge_unit(self.unit)

    @property
    def is_aside(self) -> bool:
        """Whether this stands beside values, as a rank, a flag, a date or a total does."""
        return bool(self.roles & {"aside", "total", "vague"}) or ("bound" in self.roles and not self.unknown)

    @property
    def what(self) -> str:
        """For a message about values that are no discharges."""
        if self.quantity not in ("", DISCHARGES):
            return f"{self.quantity} in {self.unit}" if self.unit else self.quantity
        return f"{LEVELS if is_length(self.unit) else 'values'} in {self.unit}"


@lru_cache(maxsize=100_000)
def meaning_of(label: str) -> Meaning:
    """Read a header, or a cell that names a parameter.

    >>> found = meaning_of("Jahreshöchstabfluss Lenk (l/s)")
    >>> found.quantity, found.statistic, found.unit, found.unknown
    ('discharges', 'maxima', 'l/s', ('lenk',))
    >>> meaning_of("Abflussspende").quantity, meaning_of("Maxau").unknown
    ('specific discharges', ('maxau',))
    """
    stem, unit = split_unit(_in_words(label[:200]))
    roles = {word: _roles(word) or _SHORT.get(word, ()) for word in _words(stem)}
    found = frozenset(role for own in roles.values() for role in own)
    # A design flood such as HQ100 is no observed value.
    found |= {"aside"} if any(re.fullmatch(r"hq([125]|25|\d{1,4}0)", word) for word in roles) else set()
    quantity = next((name for name in reversed(_QUANTITIES) if name in found), "")
    unknown = tuple(word for word, own in roles.items() if not own)
    return Meaning(quantity, _statistic(found), unit, unknown, found)


def _quantities_in(prose: str) -> list[str]:
    """The quantities that a title or a note names."""
    roles = [_roles(word) or _SHORT.get(word, ())[: word in ("q", "hq")] for word in _words(prose)]
    named = (next((name for name in reversed(_QUANTITIES) if name in own), "") for own in roles)
    return list(dict.fromkeys(filter(None, named)))


def statistic_in(prose: str) -> Statistic | None:
    """What a title calls the values. Words such as "mean" and "min" are too common to count on their own."""
    text = " ".join(_words(prose))
    if re.search(
        "(tages|stunden)mittel|(daily|hourly|day) (mean|average)|mean daily|moyens? journalier", text
    ):
        return "daily means"
    roles = {role for word in text.split() for role in _roles(word) or _SHORT.get(word, ())}
    if "max" in roles or "extrem" in text:
        return None
    if re.search(
        "(monats|jahres)mittel|(month|annual|year)(ly)? (mean|average)|mean (monthly|annual) (fl|dis)", text
    ):
        return "monthly or annual means"
    if re.search(_MINIMA, text):
        return "minima"
    return (
        "means" if re.search(r"mittel(wert|wasser)|mittlerer? abfl|mean (flow|disch)|\bmq\b", text) else None
    )


def _in_words(label: str) -> str:
    """Put words for the US Geological Survey's codes, as in `12345_00060_00003`."""
    if label.lower() == "peak_va":
        return "peak discharge [ft3/s]"
    code = _USGS_HEADER.fullmatch(label)
    if code is None or "_" not in label or not (code[1] in USGS_PARAMETERS or code[2]):
        return label
    if code[3] or (code[1] not in USGS_PARAMETERS and not code[2].isdigit()):
        return "code" if code[3] else label
    statistic = USGS_CODES.get(code[2], "index") if code[2] and code[2].isdigit() else code[2] or ""
    return f"{statistic} {USGS_CODES[code[1]] if code[1] in USGS_PARAMETERS else 'index'}"


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    plain = unicodedata.normalize("NFKD", spaced.casefold().translate(_PLAIN_LETTERS))
    joined = " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", plain)))
    # In "15 min", it is a time.
    joined = re.sub(r"(?<=\d) ?min\b", "", joined)
    return _PHRASES.sub(lambda phrase: phrase[0].replace(" ", ""), joined).split()


@lru_cache(maxsize=100_000)
def _roles(word: str) -> tuple[str, ...]:
    """Those of the parts of a word, if it is made of known parts alone. An s may join two."""
    word = word.rstrip("0123456789")
    for length in range(len(word), 2, -1) if len(word) <= _LONGEST_WORD else ():
        if role := _ROLES.get(word[:length]):
            rest = word[length:]
            if rest in _ENDINGS:
                return (role,)
            if later := _roles(rest) or _roles(rest.removeprefix("s")):
                return (role, *later)
    return ()


def _statistic(roles: frozenset[str]) -> Statistic | None:
    if "min" in roles and "max" not in roles:
        return "minima"
    if "mean" not in roles:
        return "maxima" if "max" in roles else None
    # The largest of the means of days is a flood, though a lower one than the peak.
    if "daily" in roles or ("max" in roles and "long" not in roles):
        return "daily means"
    return "monthly or annual means" if "long" in roles else "means"


@dataclass(frozen=True)
class TableNotes:
    """The text above and below a table, by their line the comments between its rows, and remarks in them."""

    titles: tuple[str, ...] = ()
    footnotes: tuple[str, ...] = ()
    inserts: tuple[tuple[int, str], ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def units(self) -> list[str]:
        """The units that are stated for the values, each in one spelling.

        >>> TableNotes(("Abfluss in l/s", "Pegelnullpunkt [m]: 312,5", "MHQ 12 m³/s")).units
        ['l/s']
        """
        return self._units[True]

    @property
    def mentioned_units(self) -> list[str]:
        """The units of single figures or rows, which the table may or may not share."""
        return self._units[False] + (TableNotes(self.remarks).units if self.remarks else [])

    @cached_property
    def other_quantity(self) -> str:
        """What the values are, if the notes name a quantity but no discharge."""
        named = [
            name for clause in self._clauses if not _MEASURE.search(clause) for name in _quantities_in(clause)
        ]
        for label in filter(None, map(_QUANTITY_LABEL.match, self.titles)):
            meaning = meaning_of(label[1])
            if meaning.quantity or not any(map(str.isdigit, label[1])):
                named.append(meaning.quantity or f"'{label[1][:60]}'")
        return "" if DISCHARGES in named else next(iter(named), "")

    @cached_property
    def statistic(self) -> Statistic | None:
        """What the titles call the values."""
        clauses = (clause for title in self.titles for clause in _CLAUSES.split(title[:_LONGEST_NOTE]))
        return statistic_in(" ".join(clause for clause in clauses if not _MEASURE.search(clause)))

    def mention(self, word: str) -> bool:
        """Whether any note holds a word."""
        return any(word in clause for clause in self._clauses)

    def legend(self, header: str, code: str) -> str:
        """The words that explain a code in a column.

        >>> TableNotes(("Flow (m3/s) (PARAM = 1) and Level (m) (PARAM = 2)",)).legend("PARAM", "2")
        'and Level (m)'
        >>> TableNotes(footnotes=("Typ: 1 = Abfluss, 2 = Wasserstand",)).legend("Typ", "1")
        'Abfluss'
        """
        name, value = re.escape(header), re.escape(code)
        for note in self._clauses:
            parts = re.split(rf"(?i)\({name} ?[=:] ?(\w+)\)", note)
            if code in parts[1::2]:
                return parts[2 * parts[1::2].index(code)].strip()
            if found := re.search(rf"(?<![\w.]){value} ?[=:] *(\D.*?)(?= \w+ ?[=:]|$)", note):
                return found[1]
        return ""

    @cached_property
    def _clauses(self) -> list[str]:
        notes = (*self.titles, *self.footnotes)
        return [clause for note in notes for clause in _CLAUSES.split(note[:_LONGEST_NOTE])]

    @cached_property
    def _units(self) -> dict[bool, list[str]]:
        found: dict[bool, dict[str, str]] = {True: {}, False: {}}
        for clause in self._clauses:
            for unit, is_stated in _units_in(clause):
                found[is_stated].setdefault(unit_key(unit), unit)
        return {is_stated: list(units.values()) for is_stated, units in found.items()}


def _units_in(clause: str) -> list[tuple[str, bool]]:
    """Each unit, and whether it is stated for the table rather than for a single figure."""

    def is_stated(match: re.Match[str]) -> bool:
        before, after = clause[: match.start()], clause[match.end() :]
        return not (_BEFORE_A_MENTION.search(before) or (_FIGURE.match(after) and _MEASURE.search(clause)))

    if rates := rates_in(clause):
        return [(rate[0], is_stated(rate)) for rate in rates]
    if label := _UNIT_LABEL.search(clause):
        unit = label[1].strip(" [].")
        # A "hydrologic unit" has a number.
        is_label = is_known_unit(unit) or (re.search("[:=]", label[0]) and not re.search(r"\d\d", unit))
        return [(unit, True)] if is_label and unit.strip("-") else []
    words = clause.strip("# ").split()
    if words and all(is_unit(word) and is_known_unit(word) for word in words):
        return [(word.strip("[]()"), True) for word in words]
    found = [*brackets_in(clause), *((match, match[1].rstrip(".:")) for match in _AFTER_IN.finditer(clause))]
    return [
        (unit, True)
        for match, unit in found
        if is_known_unit(unit) and not _FIGURE.match(clause[match.end() :])
    ]
