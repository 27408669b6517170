"""What was released keeps working. A line of `pinned.txt` may gain optional arguments, and may never go."""

import dataclasses
import inspect

from tests.public_api.listing import PINNED, lines, public_objects


def test_the_api_the_study_keys_and_the_commands_are_as_pinned():
    pinned, present = set(PINNED.read_text("utf-8").splitlines()), set(lines())
    assert sorted(pinned - present) == [], "This would break users' programs."
    assert sorted(present - pinned) == [], "Pin what is new: python -m tests.public_api.listing"


def test_every_public_name_has_a_docstring():
    def documented(value):
        text = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
        # A dataclass without one gets its signature instead.
        return text and not (dataclasses.is_dataclass(value) and text.startswith(f"{value.__name__}("))

    assert [name for name, value in public_objects() if not documented(value)] == []
