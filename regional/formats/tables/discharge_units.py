"""The unit of discharges. A stated unit or quantity, wherever it stands, is understood or refused."""

import re
from dataclasses import dataclass
from pathlib import Path

from regional._errors import InputError, some_of, warn
from regional.formats._text import name_of
from regional.formats.tables.meaning import DISCHARGES, Meaning, TableNotes, meaning_of
from regional.formats.tables.options import TableOptions
from regional.formats.tables.units import (
    AREA_KM2,
    DISCHARGE_M3S,
    brackets_in,
    is_discharge_unit,
    is_known_unit,
    is_length,
    rates_in,
    unit_key,
)

_INTO_THE_HEADER = "Put the unit into the header, as in Q [m³/s]."
_IF_DISCHARGES = "Give the discharges in m³/s. If the table has them, put the unit into the header: Q [m³/s]."


class NotFloodsError(InputError):
    """A sound file of something else: water levels, minima or monthly means."""


@dataclass(frozen=True)
class UnitClues:
    """All that can tell a column's unit besides its header. The fields are those of its `Table`."""

    file: Path
    options: TableOptions
    notes: TableNotes
    row_word: str
    holds_discharges: bool


def m3s_in(clues: UnitClues, header: str, unit_of_rows: str = "") -> float:
    """The factor that turns a column into m³/s, or those of its rows that state a unit of their own."""
    meaning = meaning_of(header)
    if meaning.is_other_quantity and (meaning.unit or not meaning.unknown):
        raise not_discharges(clues.file, meaning, f"column {header}")
    if meaning.unit and not is_known_unit(unit_of_rows):
        # Such a column names units of another kind, as those of an office.
        unit_of_rows = ""
    own = [_understood(clues, header, unit) for unit in (meaning.unit, unit_of_rows) if unit]
    if len(set(map(unit_key, own))) > 1:
        cause = f"the header says {meaning.unit}, but the rows say {unit_of_rows}"
        raise InputError(cause, "Remove the one that is wrong.", file=clues.file, place=f"column {header}")
    unit = own[0] if own else _unit_around(clues, header, meaning)
    _refuse_change_of_unit(clues, unit)
    # In a table with a column for each gauge, a title gives the unit of those that have none.
    noted = list(filter(is_discharge_unit, clues.notes.units)) if meaning.quantity else []
    for given in ([clues.options.unit] if clues.options.unit else [], noted):
        if given and unit_key(unit) not in map(unit_key, given):
            warn(f"it is read in its own unit, {unit}, and not in {given[0]}", file=clues.file)
    return DISCHARGE_M3S[unit_key(unit)]


def not_discharges(file: Path, meaning: Meaning, place: str = "") -> NotFloodsError:
    """The error for values of another quantity."""
    if meaning.quantity in ("", DISCHARGES) and (not is_length(meaning.unit) or meaning.unit == "mm"):
        cause, remedy = f"'{meaning.unit}' is no known unit of discharge", "Convert the values to m³/s."
    else:
        cause, remedy = f"it holds {meaning.what}, not discharges", "Give the discharges instead."
    return NotFloodsError(cause, remedy, file=file, place=place)


def not_floods(file: Path, what: str) -> NotFloodsError:
    """The error for discharges in which no flood can be found."""
    cause = f"it holds {what}, which do not show the floods"
    remedy = "Give maxima, or values by the day or finer. If these are maxima, say so in the header: HQ."
    return NotFloodsError(cause, remedy, file=file)


def _understood(clues: UnitClues, header: str, unit: str) -> str:
    """The user may say what words mean that we cannot read, but not that a length is a discharge."""
    if is_discharge_unit(unit):
        return unit
    if is_known_unit(unit) or "/" in unit or rates_in(unit):
        raise not_discharges(clues.file, Meaning(unit=unit), f"column {header}")
    return _asked(clues, header, f"'{unit}' is no known unit of discharge")


def _unit_around(clues: UnitClues, header: str, meaning: Meaning) -> str:
    """The unit of a column that states none: by the notes, the options or the file's name, or else m³/s."""
    notes, is_discharge = clues.notes, meaning.quantity == DISCHARGES or clues.holds_discharges
    stated = [unit for unit in notes.units if unit_key(unit) not in (*AREA_KM2, "km", "%", "°")]
    discharges = list(filter(is_discharge_unit, stated))
    others = [unit for unit in stated if unit not in discharges]
    if not is_discharge and not discharges and notes.other_quantity:
        cause = f"by its title or notes it holds {notes.other_quantity}, not discharges"
        raise NotFloodsError(cause, _IF_DISCHARGES, file=clues.file)
    if is_discharge:
        # A length or a temperature is that of something else, but mm may be a depth of runoff.
        others = [unit for unit in others if not (is_length(unit) or "°" in unit) or unit_key(unit) == "mm"]
    if others and not discharges and is_known_unit(others[0]):
        cause = f"by its title or notes {not_discharges(clues.file, Meaning(unit=others[0])).cause}"
        raise NotFloodsError(cause, _IF_DISCHARGES, file=clues.file)
    if others and not discharges:
        return _understood(clues, header, others[0])
    if len(discharges) > 1 or (others and not is_discharge):
        return _asked(clues, header, f"the titles name several units ({some_of(stated)})")
    if discharges:
        return discharges[0]

    if is_discharge or "value" in meaning.roles:
        # A name in brackets has a capital, so other words may be a unit that we do not know.
        words = [
            inside for _, inside in brackets_in(header) if meaning_of(inside).unknown and not inside.istitle()
        ]
        if words:
            return _asked(clues, header, f"'{words[0]}' is no known unit of discharge")
    name = name_of(clues.file)
    named, in_name = meaning_of(name), [rate[0] for rate in rates_in(name.replace("-", "_"))]
    if not is_discharge and named.quantity not in ("", DISCHARGES) and DISCHARGES not in named.roles:
        return _asked(clues, header, f"the file's name speaks of {named.quantity}, and it names no unit")
    hints = [*notes.mentioned_units, *in_name, *re.findall(r"(?<=_)ls$", name)]
    if foreign := [unit for unit in hints if is_discharge_unit(unit) and unit_key(unit) != "m3/s"]:
        return _asked(clues, header, f"it names no unit, but the file's name or notes mention {foreign[0]}")
    return clues.options.unit or "m3/s"


def _asked(clues: UnitClues, header: str, cause: str) -> str:
    """The unit that the user has given, since the file leaves it in doubt."""
    if clues.options.unit:
        return clues.options.unit
    remedy = clues.options.advice("unit", "m3/s", "l/s", "ft3/s", otherwise=_INTO_THE_HEADER)
    raise InputError(cause, remedy, file=clues.file, place=f"column {header}")


def _refuse_change_of_unit(clues: UnitClues, unit: str) -> None:
    for line, comment in clues.notes.inserts:
        said = TableNotes((comment,))
        other = [stated for stated in said.units if unit_key(stated) != unit_key(unit)]
        if other or said.other_quantity:
            raise InputError(
                f"a comment between the rows speaks of {(*other, said.other_quantity)[0]}, "
                f"but the values are read as discharges in {unit}",
                "Give each unit and quantity a file of its own, or remove the comment.",
                file=clues.file,
                place=f"{clues.row_word} {line}",
            )
