"""The section `[volumes]`."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from regional.settings._base import Section, StudyPath, as_list

_LONGEST_H = 90 * 24


class VolumeSettings(Section):
    """The durations, and a table of their annual `maxima` if these are not to come from the series."""

    durations_h: Annotated[
        tuple[Annotated[int, Field(ge=1, le=_LONGEST_H)], ...],
        BeforeValidator(as_list),
        Field(min_length=1, max_length=12),
        AfterValidator(lambda hours: tuple(sorted(set(hours)))),
    ]
    maxima: StudyPath | None = None
