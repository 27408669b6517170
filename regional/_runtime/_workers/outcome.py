"""What came of one part of the work, in a form that can wait for its turn and can be sent."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from regional._errors import InputError, held_warnings


@dataclass(frozen=True)
class Outcome:
    """A value or else an error, and the warnings on the way there."""

    value: Any
    error: InputError | None
    warnings: list[str]


def outcome_of(function: Callable[..., Any], *arguments: Any) -> Outcome:
    with held_warnings() as messages:
        try:
            return Outcome(function(*arguments), None, messages)
        except InputError as error:
            return Outcome(None, error, messages)
