"""The section `[at_site]`. What can be chosen for a gauge's fit is declared in `regional.atsite`."""

from typing import Any, Literal, Self

from pydantic import BaseModel, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from regional.atsite import (
    GRADEX_AT,
    GRADEX_FROM,
    LONGEST_RETURN_PERIOD,
    MAX_REPETITIONS,
    MIN_REPETITIONS,
    ChoicesForAll,
    ChoicesForOne,
    Corrections,
    GaugeChoices,
    HistoricalFlood,
    PerceptionThreshold,
    RatingError,
    YearCorrection,
)
from regional.settings._base import Judged, JudgedChoices, Section, StudyPath, or_nan, require_known_reasons

_FEWEST_YEARS = 3
_KIND_OF_KEY = {
    "estimator": "distribution",
    "extend_from": "extension",
    "kinks_m3s": "kinks",
    "years": "year",
    "historical_floods": "historical_flood",
    "perception_thresholds": "perception_threshold",
    **dict.fromkeys(("summer", "threshold_m3s", "events_per_year", "r_curve", "counts"), "series"),
}


def keys_by_kind(model: type[BaseModel]) -> dict[str, list[str]]:
    """The keys of `ChoicesForAll` or `GaugeFitSettings`, by the kind of judgement that they make together."""
    kinds: dict[str, list[str]] = {}
    for key in model.model_fields:
        if key not in JudgedChoices.model_fields:
            kinds.setdefault(_KIND_OF_KEY.get(key, key), []).append(key)
    return kinds


class RatingSettings(Judged):
    """All floods above `above_m3s` may be off together by the share `error`, at the study's confidence."""

    above_m3s: float
    error: float

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        RatingError(self.above_m3s, self.error)
        return self


class YearSettings(Judged):
    """One year's flood is corrected, given as an interval, or dropped."""

    year: int
    discharge_m3s: float | None = None
    lower_m3s: float | None = None
    upper_m3s: float | None = None
    drop: bool = False

    @model_validator(mode="after")
    def _is_clear(self) -> Self:
        self.correction()
        return self

    def correction(self) -> YearCorrection:
        """The entry without its reasons."""
        return YearCorrection(self.year, self.discharge_m3s, self.lower_m3s, self.upper_m3s, self.drop)


class GradexSettings(Judged):
    """GRADEX from the rain of `duration_h`, over which a flood's peak is `peak_factor` times its mean."""

    duration_h: float = Field(gt=0)
    peak_factor: float = Field(ge=1)
    saturated_from: float = Field(GRADEX_FROM, ge=2)
    return_period: float = Field(GRADEX_AT, le=LONGEST_RETURN_PERIOD)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.return_period <= self.saturated_from:
            raise ValueError("`return_period` must be longer than `saturated_from`")
        return self


class HistoricalFloodSettings(Judged):
    """What a row of the table `historical_floods` would say."""

    year: int = Field(gt=-20_000, le=9999)
    discharge_m3s: float | None = None
    lower_m3s: float | None = None
    upper_m3s: float | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.flood()
        return self

    def flood(self) -> HistoricalFlood:
        """The entry without its reasons."""
        size, lower, upper = map(or_nan, (self.discharge_m3s, self.lower_m3s, self.upper_m3s))
        return HistoricalFlood(self.year, size, lower_m3s=lower, upper_m3s=upper)


class ThresholdSettings(Judged):
    """What a row of the table `perception_thresholds` would say."""

    start_year: int = Field(gt=-20_000, le=9999)
    end_year: int = Field(gt=-20_000, le=9999)
    threshold_m3s: float

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.threshold()
        return self

    def threshold(self) -> PerceptionThreshold:
        """The entry without its reasons."""
        return PerceptionThreshold(self.start_year, self.end_year, self.threshold_m3s)


class GaugeFitSettings(ChoicesForOne, JudgedChoices):
    """One gauge's departures from `[at_site]`, and what only a single gauge can have."""

    series: Literal["annual", "mixture", "partial"] = "annual"
    own_values: bool = False
    rating: RatingSettings | None = None
    years: tuple[YearSettings, ...] = ()
    gradex: GradexSettings | None = None
    historical_floods: tuple[HistoricalFloodSettings, ...] = ()
    perception_thresholds: tuple[ThresholdSettings, ...] = ()

    @model_validator(mode="after")
    def _check_reasons(self) -> Self:
        require_known_reasons(self.reasons, [*keys_by_kind(ChoicesForOne), "own_values"])
        return self

    @model_serializer(mode="wrap")
    def _inherited_as_none(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A key that is left to `[at_site]` must not be stored as if its default had been chosen."""
        inherited = ChoicesForAll.model_fields.keys() - self.model_fields_set
        return {key: None if key in inherited else value for key, value in dump(self).items()}

    @model_validator(mode="before")
    @classmethod
    def _none_as_inherited(cls, keys: object) -> object:
        return {k: v for k, v in keys.items() if v is not None} if isinstance(keys, dict) else keys


class AtSiteSettings(ChoicesForAll, JudgedChoices):
    """How each gauge's own floods are estimated."""

    min_years: int = Field(_FEWEST_YEARS, ge=_FEWEST_YEARS)
    small_return_periods: bool = False
    historical_floods: StudyPath | None = None
    perception_thresholds: StudyPath | None = None
    interval: Literal["fiducial", "reflected", "parametric", "nonparametric", "symmetric"] = "fiducial"
    repetitions: int = Field(999, ge=MIN_REPETITIONS, le=MAX_REPETITIONS)
    gauges: dict[str, GaugeFitSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_reasons(self) -> Self:
        require_known_reasons(self.reasons, keys_by_kind(ChoicesForAll))
        return self

    def choices_at(self, gauge: str) -> GaugeChoices:
        """What is chosen for this gauge, or else for all, or else by default."""
        chosen = self.model_dump(include=set(ChoicesForAll.model_fields), exclude_unset=True)
        if own := self.gauges.get(gauge):
            chosen |= own.model_dump(include=set(ChoicesForOne.model_fields), exclude_unset=True)
            if own.series == "partial" and "distribution" not in own.model_fields_set:
                # That for all gauges is one of annual maxima.
                chosen.pop("distribution", None)
        return GaugeChoices(**chosen)

    def corrections_at(self, gauge: str, confidence: float) -> Corrections:
        """What is known of the errors of this gauge's record."""
        if (own := self.gauges.get(gauge)) is None:
            return Corrections()
        rating = RatingError(own.rating.above_m3s, own.rating.error) if own.rating else None
        return Corrections(rating, tuple(year.correction() for year in own.years), confidence)


class AtSiteSections(Section):
    """The sections on single gauges."""

    at_site: AtSiteSettings = Field(default_factory=AtSiteSettings)
