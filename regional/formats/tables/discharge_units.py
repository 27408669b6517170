"""The unit of discharges. A stated unit or quantity, wherever it stands, is understood or refused."""

import re
from typing import TYPE_CHECKING

from regional._errors import InputError, some_of, warn
from regional.formats._text import name_of
from regional.formats.tables.meaning import DISCHARGES, Meaning, meaning_of
from regional.formats.tables.notes import TableNotes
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

if TYPE_CHECKING:
    from regional.formats.tables.table import Table

_INTO_THE_HEADER = "Put the unit into the header, as in Q [m³/s]."
_IF_DISCHARGES = "Give the discharges in m³/s. If the table has them, put the unit into the header: Q [m³/s]."


class NotFloodsError(InputError):
    """A sound file of something else: water levels, minima or monthly means."""


def m3s_in(table: "Table", header: str, unit_of_rows: str = "") -> float:
    """The factor that turns a column into m³/s, or those of its rows that state a unit of their own."""
    meaning = meaning_of(header)
    if meaning.is_other_quantity and (meaning.unit or not meaning.unknown):
        raise not_discharges(table, meaning, f"column {header}")
    if meaning.unit and not is_known_unit(unit_of_rows):
        # Such a column names units of another kind, as those of an office.
        unit_of_rows = ""
    own = [_understood(table, header, unit) for unit in (meaning.unit, unit_of_rows) if unit]
    if len(set(map(unit_key, own))) > 1:
        cause = f"the header says {meaning.unit}, but the rows say {unit_of_rows}"
        raise InputError(cause, "Remove the one that is wrong.", file=table.file, place=f"column {header}")
    unit = own[0] if own else _unit_around(table, header, meaning)
    _refuse_change_of_unit(table, unit)
    # In a table with a column for each gauge, a title gives the unit of those that have none.
    noted = list(filter(is_discharge_unit, table.notes.units)) if meaning.quantity else []
    for given in ([table.options.unit] if table.options.unit else [], noted):
        if given and unit_key(unit) not in map(unit_key, given):
            warn(f"it is read in its own unit, {unit}, and not in {given[0]}", file=table.file)
    return DISCHARGE_M3S[unit_key(unit)]


def not_discharges(table: "Table", meaning: Meaning, place: str = "") -> NotFloodsError:
    """The error for values of another quantity."""
    if meaning.quantity in ("", DISCHARGES) and (not is_length(meaning.unit) or meaning.unit == "mm"):
        cause, remedy = f"'{meaning.unit}' is no known unit of discharge", "Convert the values to m³/s."
    else:
        cause, remedy = f"it holds {meaning.what}, not discharges", "Give the discharges instead."
    return NotFloodsError(cause, remedy, file=table.file, place=place)


def not_floods(table: "Table", what: str) -> NotFloodsError:
    """The error for discharges in which no flood can be found."""
    cause = f"it holds {what}, which do not show the floods"
    remedy = "Give maxima, or values by the day or finer. If these are maxima, say so in the header: HQ."
    return NotFloodsError(cause, remedy, file=table.file)


def _understood(table: "Table", header: str, unit: str) -> str:
    """The user may say what words mean that we cannot read, but not that a length is a discharge."""
    if is_discharge_unit(unit):
        return unit
    if is_known_unit(unit) or "/" in unit or rates_in(unit):
        raise not_discharges(table, Meaning(unit=unit), f"column {header}")
    return _asked(table, header, f"'{unit}' is no known unit of discharge")


def _unit_around(table: "Table", header: str, meaning: Meaning) -> str:
    """The unit of a column that states none: by the notes, the options or the file's name, or else m³/s."""
    notes, is_discharge = table.notes, meaning.quantity == DISCHARGES or table.holds_discharges
    stated = [unit for unit in notes.units if unit_key(unit) not in (*AREA_KM2, "km", "%", "°")]
    discharges = list(filter(is_discharge_unit, stated))
    others = [unit for unit in stated if unit not in discharges]
    if not is_discharge and not discharges and notes.other_quantity:
        cause = f"by its title or notes it holds {notes.other_quantity}, not discharges"
        raise NotFloodsError(cause, _IF_DISCHARGES, file=table.file)
    if is_discharge:
        # A length or a temperature is that of something else, but mm may be a depth of runoff.
        others = [unit for unit in others if not (is_length(unit) or "°" in unit) or unit_key(unit) == "mm"]
    if others and not discharges and is_known_unit(others[0]):
        cause = f"by its title or notes {not_discharges(table, Meaning(unit=others[0])).cause}"
        raise NotFloodsError(cause, _IF_DISCHARGES, file=table.file)
    if others and not discharges:
        return _understood(table, header, others[0])
    if len(discharges) > 1 or (others and not is_discharge):
        return _asked(table, header, f"the titles name several units ({some_of(stated)})")
    if discharges:
        return discharges[0]

    if is_discharge or "value" in meaning.roles:
        # A name in brackets has a capital, so other words may be a unit that we do not know.
        words = [
            inside for _, inside in brackets_in(header) if meaning_of(inside).unknown and not inside.istitle()
        ]
        if words:
            return _asked(table, header, f"'{words[0]}' is no known unit of discharge")
    name = name_of(table.file)
    named, in_name = meaning_of(name), [rate[0] for rate in rates_in(name.replace("-", "_"))]
    is_level = not is_discharge and named.quantity not in ("", DISCHARGES) and DISCHARGES not in named.roles
    if is_level:
        return _asked(table, header, f"the file's name speaks of {named.quantity}, and it names no unit")
    hints = [*notes.mentioned_units, *in_name, *re.findall(r"(?<=_)ls$", name)]
    if foreign := [unit for unit in hints if is_discharge_unit(unit) and unit_key(unit) != "m3/s"]:
        return _asked(table, header, f"it names no unit, but the file's name or notes mention {foreign[0]}")
    return table.options.unit or "m3/s"


def _asked(table: "Table", header: str, cause: str) -> str:
    """The unit that the user has given, since the file leaves it in doubt."""
    if table.options.unit:
        return table.options.unit
    remedy = table.options.advice("unit", "m3/s", "l/s", "ft3/s", otherwise=_INTO_THE_HEADER)
    raise InputError(cause, remedy, file=table.file, place=f"column {header}")


def _refuse_change_of_unit(table: "Table", unit: str) -> None:
    for line, comment in table.notes.inserts:
        said = TableNotes((comment,))
        other = [stated for stated in said.units if unit_key(stated) != unit_key(unit)]
        if other or said.other_quantity:
            raise InputError(
                f"a comment between the rows speaks of {(*other, said.other_quantity)[0]}, "
                f"but the values are read as discharges in {unit}",
                "Give each unit and quantity a file of its own, or remove the comment.",
                file=table.file,
                place=f"{table.row_word} {line}",
            )
