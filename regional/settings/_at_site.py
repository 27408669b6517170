"""The section `[at_site]`. What can be chosen for a gauge's fit is declared in `regional.atsite`."""

from typing import Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from regional.atsite import MAX_REPETITIONS, MIN_REPETITIONS, ChoicesForAll, ChoicesForOne, GaugeChoices
from regional.settings._base import Judged, Section, StudyPath

_FEWEST_YEARS = 3


class GaugeFitSettings(ChoicesForOne, Judged):
    """One gauge's departures from `[at_site]`, and what only a single gauge can have."""

    own_values: bool = False

    @model_serializer(mode="wrap")
    def _inherited_as_none(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A key that is left to `[at_site]` must not be stored as if its default had been chosen."""
        inherited = ChoicesForAll.model_fields.keys() - self.model_fields_set
        return {key: None if key in inherited else value for key, value in dump(self).items()}

    @model_validator(mode="before")
    @classmethod
    def _none_as_inherited(cls, keys: object) -> object:
        return {k: v for k, v in keys.items() if v is not None} if isinstance(keys, dict) else keys


class AtSiteSettings(ChoicesForAll, Judged):
    """How each gauge's own floods are estimated."""

    min_years: int = Field(_FEWEST_YEARS, ge=_FEWEST_YEARS)
    small_return_periods: bool = False
    historical_floods: StudyPath | None = None
    perception_thresholds: StudyPath | None = None
    interval: Literal["fiducial", "reflected", "parametric", "nonparametric", "symmetric"] = "fiducial"
    repetitions: int = Field(999, ge=MIN_REPETITIONS, le=MAX_REPETITIONS)
    gauges: dict[str, GaugeFitSettings] = Field(default_factory=dict)

    def choices_at(self, gauge: str) -> GaugeChoices:
        """What is chosen for this gauge, or else for all, or else by default."""
        chosen = self.model_dump(include=set(ChoicesForAll.model_fields), exclude_unset=True)
        if own := self.gauges.get(gauge):
            chosen |= own.model_dump(include=set(ChoicesForOne.model_fields), exclude_unset=True)
        return GaugeChoices(**chosen)


class AtSiteSections(Section):
    """The sections on single gauges."""

    at_site: AtSiteSettings = Field(default_factory=AtSiteSettings)
