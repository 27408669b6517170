"""The sections `[[adopted]]`, `[[retention]]`, `[balance]` and `[extreme]`."""

import re
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from regional.settings._base import Section, StudyPath

_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
_QUANTITY = re.compile(r"mhq|hq\d+(_\d+)?", re.IGNORECASE)


class _AtAPoint(Section):
    name: str = ""
    x: float | None = None
    y: float | None = None
    lon: float | None = Field(default=None, ge=-180, le=360)
    lat: float | None = Field(default=None, ge=-90, le=90)

    @property
    def has_point(self) -> bool:
        return self.x is not None or self.lon is not None

    def _require_one_place(self, *keys: str) -> None:
        for first, second in (("x", "y"), ("lon", "lat")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"give both {first} and {second}")
        if sum(getattr(self, key) not in (None, ()) for key in (*keys, "x", "lon")) != 1:
            raise ValueError(f"name its place by exactly one of: {', '.join(keys)}, x and y, lon and lat")


class AdoptedSettings(_AtAPoint):
    """Values that are fixed at one place. The keys `mhq`, `hq100` and so on are gathered in `floods`."""

    gauge: str | None = None
    site: str | None = None
    reach: str | None = None
    area_km2: float | None = Field(default=None, gt=0)
    reason: _Text
    floods: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _gather_floods(cls, keys: object) -> object:
        if not isinstance(keys, dict):
            return keys
        floods = {key.lower(): value for key, value in keys.items() if _QUANTITY.fullmatch(key)}
        others = {key: value for key, value in keys.items() if not _QUANTITY.fullmatch(key)}
        return others | {"floods": floods} if floods else others

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._require_one_place("gauge", "site", "reach")
        if not self.floods or not all(map(_QUANTITY.fullmatch, self.floods)):
            raise ValueError("give at least one value in m3/s, such as hq100 = 250")
        if self.area_km2 is not None and not self.has_point:
            raise ValueError("area_km2 is for a place given by coordinates; the others have their own")
        periods = sorted(self.floods.keys() - {"mhq"}, key=lambda name: float(name[2:].replace("_", ".")))
        for commoner, rarer in pairwise(periods):
            if self.floods[commoner] >= self.floods[rarer]:
                raise ValueError(
                    f"{rarer} = {self.floods[rarer]:g} must exceed {commoner} = {self.floods[commoner]:g}"
                )
        return self


class RetentionSettings(_AtAPoint):
    """Reaches on which floods may fall. A diversion may also bring water in."""

    kind: Literal["lake", "retention", "reservoir", "diversion"] = "retention"
    reaches: tuple[str, ...] = ()
    between: tuple[str, str] | None = None
    file: StudyPath | None = None
    layer: str | None = None
    crs: str | None = None

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        self._require_one_place("reaches", "between", "file")
        if self.file is None and (self.layer or self.crs):
            raise ValueError("layer and crs belong to a file; x and y are in the crs of the gauges")
        return self


class BalanceSettings(Section):
    """How the values are reconciled along the rivers."""

    enabled: bool = True
    fade_area_ratio: float = Field(default=3, gt=1)


class ExtremeSettings(Section):
    """An extreme scenario of `factor` × HQ100."""

    factor: float = Field(gt=1, le=10)


class RiverSections(Section):
    """The sections about values along the rivers."""

    adopted: tuple[AdoptedSettings, ...] = ()
    retention: tuple[RetentionSettings, ...] = ()
    balance: BalanceSettings = BalanceSettings()
    extreme: ExtremeSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _lists_have_two_brackets(cls, sections: object) -> object:
        for name in ("adopted", "retention"):
            if isinstance(sections, dict) and isinstance(sections.get(name), dict):
                raise ValueError(f"there may be several [{name}], so write [[{name}]] above each")
        return sections

    @model_validator(mode="after")
    def _balance_is_on_where_needed(self) -> Self:
        if not self.balance.enabled and (self.adopted or self.retention):
            raise ValueError("[[adopted]] and [[retention]] need the balance: remove enabled = false")
        return self
