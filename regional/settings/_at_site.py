"""The section `[at_site]`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from regional.atsite import (
    MAX_REPETITIONS,
    MIN_REPETITIONS,
    HistoricalMethod,
    OutlierTreatment,
    estimator_named,
    family,
)
from regional.settings._base import Section, StudyPath

_FEWEST_YEARS = 3


def _in_order(period: tuple[int, int]) -> tuple[int, int]:
    if period[0] > period[1]:
        raise ValueError("the period ends before it starts; write [first year, last year]")
    return period


_Distribution = Annotated[str, AfterValidator(lambda name: family(name).name)]
_Estimator = Annotated[str, AfterValidator(estimator_named)]
Period = Annotated[tuple[int, int], AfterValidator(_in_order)]
_Detrending = Literal["no", "start", "end"]


class GaugeFitSettings(Section):
    """One gauge's departures from `[at_site]`, and what only a single gauge can have."""

    distribution: _Distribution | None = None
    estimator: _Estimator | None = None
    period: Period | None = None
    outliers: OutlierTreatment | None = None
    detrend: _Detrending | None = None
    historical_method: HistoricalMethod | None = None
    extend_from: str | None = None
    kinks_m3s: tuple[Annotated[float, Field(gt=0)], ...] = ()
    own_values: bool = False


class AtSiteSettings(Section):
    """How each gauge's own floods are estimated. The estimator defaults to `lmom`, with history to `ml`."""

    distribution: _Distribution = "gev"
    estimator: _Estimator | None = None
    min_years: int = Field(_FEWEST_YEARS, ge=_FEWEST_YEARS)
    period: Period | None = None
    outliers: OutlierTreatment = "keep"
    detrend: _Detrending = "no"
    small_return_periods: bool = False
    historical_floods: StudyPath | None = None
    perception_thresholds: StudyPath | None = None
    historical_method: HistoricalMethod | None = None
    interval: Literal["fiducial", "reflected", "parametric", "nonparametric", "symmetric"] = "fiducial"
    repetitions: int = Field(999, ge=MIN_REPETITIONS, le=MAX_REPETITIONS)
    gauges: dict[str, GaugeFitSettings] = Field(default_factory=dict)


class AtSiteSections(Section):
    """The sections on single gauges."""

    at_site: AtSiteSettings = Field(default_factory=AtSiteSettings)
