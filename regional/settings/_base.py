"""What all sections of the study file share."""

import datetime
import math
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, ValidationInfo

from regional._errors import suggest
from regional.formats import Justification, path_as_typed


class Section(BaseModel):
    """A table of the study file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


def _date_as_text(value: object) -> object:
    """TOML has dates of its own. Any other spelling is kept as typed, since nothing is computed from it."""
    return value.isoformat() if isinstance(value, datetime.date) else value


_Words = Annotated[str, StringConstraints(strip_whitespace=True)]


class Judged(Section):
    """A section that records a judgement: why it was made, by whom and when."""

    reason: _Words = ""
    by: _Words = ""
    date: Annotated[_Words, BeforeValidator(_date_as_text)] = ""

    def __str__(self) -> str:
        return self.reason

    @classmethod
    def own_keys(cls) -> list[str]:
        """The keys that say what was decided."""
        return [key for key in cls.model_fields if key not in Judged.model_fields]

    @property
    def why(self) -> Justification:
        """The three together."""
        return Justification(self.reason, self.by, self.date)


class JudgedChoices(Judged):
    """A section of several judgements. Its reason serves for each that has none under `reasons`."""

    reasons: dict[str, Judged] = Field(default_factory=dict)

    def why_of(self, kind: str) -> Justification:
        """That of one kind of judgement."""
        return self.reasons.get(kind, self).why

    def why_of_entry(self, entry: Judged) -> Justification:
        """That of an entry within the section, which gives the keys that the entry leaves out."""
        return self.why._replace(**entry.model_dump(include=set(Justification._fields), exclude_unset=True))


def require_known_reasons(reasons: Iterable[str], kinds: Collection[str]) -> None:
    """A misspelt kind would lose its reason."""
    for kind in reasons:
        if kind not in kinds:
            raise ValueError(f"the key 'reasons.{kind}' is unknown. {suggest(kind, kinds)}")


def or_nan(value: float | None) -> float:
    """The engines know a missing number as NaN."""
    return math.nan if value is None else value


def as_list(value: object) -> object:
    """Let one value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def paths_in(value: object) -> Iterator[Path]:
    """Every path in a section, or in a collection of sections."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from paths_in(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for part in value:
            yield from paths_in(part)


def _beside_study_file(value: object, info: ValidationInfo) -> object:
    if not isinstance(value, str):
        return value
    folder: Path = (info.context or {}).get("folder", Path())
    if not value.strip() or "\0" in value:
        raise ValueError("give the path of a file")
    # Windows' "Copy as path" adds quotation marks.
    path = folder / path_as_typed(value).strip().strip('"').replace("\\", "/")
    return (info.context or {}).get("copies", {}).get(path, path)


StudyPath = Annotated[Path, BeforeValidator(_beside_study_file)]
"""A path relative to the study file, with either kind of slash."""
