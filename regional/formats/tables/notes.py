"""What the titles, comments and footnotes around a table state about its values."""

import re
from dataclasses import dataclass
from functools import cached_property

from regional.formats.tables.meaning import (
    DISCHARGES,
    Statistic,
    meaning_of,
    quantities_in,
    statistic_in,
)
from regional.formats.tables.units import brackets_in, is_known_unit, is_unit, rates_in, unit_key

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
            name for clause in self._clauses if not _MEASURE.search(clause) for name in quantities_in(clause)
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
