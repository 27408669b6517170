"""The sections `[evidence]`, `[[adopted]]`, `[[retention]]`, `[balance]`, `[confluences]` and `[extreme]`."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from regional._errors import InputError
from regional.atsite import OutsideEstimate
from regional.formats import SurveyedFlood, surveyed_flood
from regional.settings._base import Judged, Section, StudyPath, or_nan

_QUANTITY = re.compile(r"mhq|hq\d+(_\d+)?", re.IGNORECASE)


def require_rising(floods: Mapping[str, float]) -> None:
    """Refuse floods that do not rise with the return period."""
    periods = sorted(floods.keys() - {"mhq"}, key=lambda name: float(name[2:].replace("_", ".")))
    for commoner, rarer in pairwise(periods):
        if floods[commoner] >= floods[rarer]:
            raise InputError(f"{rarer} = {floods[rarer]:g} must exceed {commoner} = {floods[commoner]:g}")


class _AtAPoint(Judged):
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


class PlacedSettings(_AtAPoint):
    """An entry about a gauge, a site, a reach, or a point that becomes a site."""

    gauge: str | None = None
    site: str | None = None
    reach: str | None = None
    area_km2: float | None = Field(default=None, gt=0)

    def _require_point_for_area(self) -> None:
        if self.area_km2 is not None and not self.has_point:
            raise ValueError("area_km2 is for a place given by coordinates; the others have their own")


class AdoptedSettings(PlacedSettings):
    """Values that are fixed at one place, or at those of a `file`.

    The keys `mhq`, `hq100` and so on are gathered in `floods`. With `regionalise`, those of gauges also feed
    the regional model.
    """

    file: StudyPath | None = None
    regionalise: bool = False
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
        self._require_one_place("gauge", "site", "reach", "file")
        if self.file is not None:
            if self.floods or self.area_km2:
                raise ValueError("the file gives the values, so remove them here")
            return self
        if not self.reason:
            raise ValueError("the key 'adopted.reason' is missing. Add it")
        if self.regionalise and self.gauge is None:
            raise ValueError("only the values of a gauge can be regionalised. Give others under [evidence]")
        if not self.floods or not all(map(_QUANTITY.fullmatch, self.floods)):
            raise ValueError("give at least one value in m3/s, such as hq100 = 250")
        self._require_point_for_area()
        require_rising(self.floods)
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


class OutsideEstimateSettings(PlacedSettings):
    """What a row of the table of outside estimates would say."""

    return_period: float
    discharge_m3s: float
    lower_m3s: float
    upper_m3s: float
    source: str = ""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._require_one_place("gauge", "site", "reach")
        self._require_point_for_area()
        self.estimate(OutsideEstimate.confidence)
        return self

    def estimate(self, confidence: float) -> OutsideEstimate:
        """The entry without its place and its reasons."""
        sizes = self.discharge_m3s, self.lower_m3s, self.upper_m3s
        return OutsideEstimate(self.return_period, *sizes, confidence=confidence, source=self.source)


class SurveySettings(PlacedSettings):
    """What a row of the table of surveyed floods would say."""

    discharge_m3s: float | None = None
    lower_m3s: float | None = None
    upper_m3s: float | None = None
    not_exceeded_years: float
    source: str = ""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._require_one_place("gauge", "site", "reach")
        self._require_point_for_area()
        self.flood()
        return self

    def flood(self) -> SurveyedFlood:
        """The entry without its place and its reasons."""
        peak, lower, upper = map(or_nan, (self.discharge_m3s, self.lower_m3s, self.upper_m3s))
        return surveyed_flood(peak, lower, upper, self.not_exceeded_years, self.source)


class EvidenceSettings(Judged):
    """Outside estimates and surveyed floods. A row of their tables may leave its reason to this section."""

    file: StudyPath | None = None
    surveyed_floods: StudyPath | None = None
    estimates: tuple[OutsideEstimateSettings, ...] = ()
    surveys: tuple[SurveySettings, ...] = ()


class BalanceSettings(Section):
    """How the values are reconciled along the rivers."""

    enabled: bool = True
    fade_area_ratio: float = Field(default=3, gt=1)


class ConfluenceSettings(Section):
    """How the load cases at the mouths are found."""

    method: Literal["coincidence", "difference", "muendungsformel"] = "coincidence"


class ExtremeSettings(Section):
    """An extreme scenario of `factor` × HQ100."""

    factor: float = Field(gt=1, le=10)


class RiverSections(Section):
    """The sections about values along the rivers."""

    adopted: tuple[AdoptedSettings, ...] = ()
    retention: tuple[RetentionSettings, ...] = ()
    evidence: EvidenceSettings = EvidenceSettings()
    balance: BalanceSettings = BalanceSettings()
    confluences: ConfluenceSettings = ConfluenceSettings()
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
