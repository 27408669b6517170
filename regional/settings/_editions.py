"""The sections `[[allowance]]` and `[edition]`."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, StringConstraints, field_validator, model_validator

from regional.settings._base import Judged, Section, StudyPath, as_list
from regional.settings._methods import RegionSettings

FACTOR_RANGE = (0.5, 10.0)
"""Outside it, a factor is likely a share or a percentage."""
_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class AllowanceSettings(Judged):
    """A `factor` on the floods, or a `file` of factors by region and return period."""

    name: _Text
    factor: float | None = None
    return_periods: Annotated[tuple[float, ...], BeforeValidator(as_list)] = ()
    region: Annotated[tuple[_Text, ...], BeforeValidator(as_list)] = ()
    file: StudyPath | None = None
    regions: RegionSettings | None = None
    elsewhere: float | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.factor is None) == (self.file is None):
            raise ValueError("give either a factor, or a file with a table of factors")
        if self.file is not None and (self.return_periods or self.region):
            raise ValueError("with a file, region and return_period are columns of its table")
        if not self.reason:
            raise ValueError("give the reason for it, which the statements quote")
        for factor in (self.factor, self.elsewhere):
            if factor is not None and not FACTOR_RANGE[0] <= factor < FACTOR_RANGE[1]:
                raise ValueError(f"{factor:g} is no likely factor. For 15 % more, write 1.15")
        return self


class EditionSettings(Section):
    """The `last` edition, whose values stay in force until the new estimates leave their intervals."""

    last: StudyPath

    @field_validator("last")
    @classmethod
    def _its_results(cls, path: Path) -> Path:
        """The statements that are later written below its folder are no input."""
        return path / "results.gpkg" if path.is_dir() else path


class EditionSections(Section):
    """The sections about what an authority issues."""

    allowance: tuple[AllowanceSettings, ...] = ()
    edition: EditionSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _allowances_have_two_brackets(cls, sections: object) -> object:
        if isinstance(sections, dict) and isinstance(sections.get("allowance"), dict):
            raise ValueError("there may be several [allowance], so write [[allowance]] above each")
        return sections
