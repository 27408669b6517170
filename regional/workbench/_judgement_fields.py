"""The inputs of a judgement's form: what they show, and how what is typed is read."""

import re
from collections.abc import Mapping
from typing import Any

from nicegui import ui

from regional._errors import InputError
from regional._language import current_language, tr
from regional.formats import typed_number
from regional.workbench._judgement_words import SHARES, as_typed, choice_name, labels, unit
from regional.workbench._widgets import choice, text_field
from regional.workflows import Field

_NAME_GAUGES = ("extend_from", "between")
# A comma without a space after it is a decimal mark.
_BETWEEN_NUMBERS = r"\s*;\s*|,?\s+"
_LOOK = "hide-bottom-space no-error-icon"


class FieldInput:
    """The elements for one field: two for a pair, and else one."""

    def __init__(self, field: Field, value: Any, gauges: Mapping[str, str]) -> None:
        self.field = field
        names = labels(field.key)
        values = (value or [None, None]) if len(names) == 2 else [value]
        self.elements = [self._element(name, own, gauges) for name, own in zip(names, values, strict=True)]

    @property
    def shows_errors(self) -> bool:
        return self.field.type is not bool and self.elements[0].visible

    def read(self) -> Any:
        """None if it is empty or hidden. Raises `InputError` for what is no number."""
        typed = [own.value.strip() if isinstance(own.value, str) else own.value for own in self.elements]
        if not self.elements[0].visible or all(own in (None, "") for own in typed):
            return None
        if len(typed) == 2:
            if not all(typed):
                raise InputError("both values are needed")
            return list(map(self._parsed, typed))
        if self.field.count is None:
            marks = _BETWEEN_NUMBERS if self.field.type is float else r"\s*;\s*"
            return [self._parsed(part) for part in re.split(marks, typed[0]) if part]
        return self._parsed(typed[0])

    def _parsed(self, text: Any) -> Any:
        if self.field.type not in (int, float):
            return text
        number = typed_number(
            text.removesuffix(unit(self.field.key)), "comma" if current_language() == "de" else "point"
        )
        if self.field.type is int and not number.is_integer():
            raise InputError(f"'{text}' is not a whole number")
        return float(f"{number / 100:.13g}") if self.field.key in SHARES else number

    def _element(self, label: str, value: Any, gauges: Mapping[str, str]) -> Any:
        key = self.field.key
        if self.field.type is bool:
            return ui.checkbox(label, value=bool(value)).props("dense")
        if self.field.choices or key in _NAME_GAUGES:
            names = {own: choice_name(key, own) for own in self.field.choices} or dict(gauges)
            names |= {value: value} if value and value not in names else {}
            is_open = self.field.default is None and not self.field.is_required
            own = choice(label, names, value or None, with_input=key in _NAME_GAUGES, clearable=is_open)
            return own.props(_LOOK)
        typed = text_input(label, as_typed(key, value))
        typed.props["suffix"] = unit(key)
        if self.field.count is None:
            typed.props["hint"] = tr("Separate several with semicolons")
        return typed


def text_input(label: str, value: str) -> ui.input:
    return text_field(label, value).props(_LOOK)


def show_error(element: ui.element, message: str) -> None:
    """Below the element. An empty message takes it away."""
    element.props.update({"error": bool(message), "error-message": message})
