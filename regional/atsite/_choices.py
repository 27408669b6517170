"""What can be chosen for a gauge, with the defaults and the checks. `fit` and a study both read it here.

Each class adds to the one before. A choice becomes a key of the study file by moving up a class.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from regional._errors import InputError
from regional.atsite._checks import OutlierTreatment, check_significance
from regional.atsite._distributions.catalogue import estimator_named, family
from regional.atsite._historical_fit import HistoricalMethod
from regional.atsite._partial_series import Counts
from regional.atsite._records import MIN_COVERAGE


def _in_order(period: tuple[int, int]) -> tuple[int, int]:
    if period[0] > period[1]:
        cause = "the period ends before it starts"
        raise InputError(cause, f"Give the first year and then the last: {period[1]}, {period[0]}.")
    return period


Period = Annotated[tuple[int, int], AfterValidator(_in_order)]


class ChoicesForAll(BaseModel):
    """What a study can choose for all its gauges at once, under `[at_site]`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    distribution: Annotated[str, AfterValidator(lambda name: family(name).name)] = "gev"
    """Unless it is chosen, a partial series takes `gpa`."""
    estimator: Annotated[str, AfterValidator(estimator_named)] | None = None
    """By default `ml` with history or kinks, and else the family's first."""
    period: Period | None = None
    outliers: OutlierTreatment = "keep"
    detrend: Literal["no", "start", "end"] = "no"
    historical_method: HistoricalMethod | None = None


class ChoicesForOne(ChoicesForAll):
    """What a study can choose for one gauge, under `[at_site.gauges.ID]`."""

    extend_from: str | None = None
    kinks_m3s: tuple[Annotated[float, Field(gt=0)], ...] = ()
    series: Literal["annual", "summer", "winter", "mixture", "partial"] = "annual"
    summer: tuple[int, int] | None = None
    threshold_m3s: float | None = None
    events_per_year: float | None = None
    r_curve: bool = False
    counts: Counts | None = None


class GaugeChoices(ChoicesForOne):
    """All that can be chosen for a gauge. What this class adds, only `regional fit` offers."""

    significance: Annotated[float, AfterValidator(check_significance)] = 0.05
    trend_period: Period | None = None
    year_start: int | None = None
    min_coverage: float = MIN_COVERAGE

    @classmethod
    def of(cls, **chosen: Any) -> Self:
        """The choices, with the default for each that is None. A bad one is an `InputError`."""
        try:
            return cls(**{name: value for name, value in chosen.items() if value is not None})
        except ValidationError as error:
            fault = error.errors()[0]
            raise fault.get("ctx", {}).get("error") or InputError(
                f"{fault['loc'][0]} is {fault['input']}", f"{fault['msg'].replace('Input', 'It')}."
            ) from error

    def check_series(self, *, with_history: bool, as_options: bool = False) -> None:
        """Refuse what does not suit the kind of series. Messages name a study's keys, or `fit`'s options."""
        threshold, events, curve, summer, start = (
            "--" + key.replace("_", "-") if as_options else key
            for key in ("threshold_m3s", "events_per_year", "r_curve", "summer", "year_start")
        )
        by_peaks, by_seasons = (
            ("--series partial", "--series summer, winter or mixture")
            if as_options
            else ('series = "partial"', 'series = "mixture"')
        )
        ways = (self.threshold_m3s is not None) + (self.events_per_year is not None) + self.r_curve
        seasonal, partial = self.series in ("summer", "winter", "mixture"), self.series == "partial"
        conflicts = {
            f"Give only one of {threshold}, {events} and {curve}": ways > 1,
            f"A threshold and counts need {by_peaks}": (ways or self.counts) and not partial,
            f"{summer} needs {by_seasons}": self.summer and not seasonal,
            f"Seasons are set by {summer}, not by {start}": self.year_start and seasonal,
            "History, an extension and kinks suit neither a mixture nor a partial series": (
                (with_history or self.extend_from or self.kinks_m3s) and (partial or self.series == "mixture")
            ),
            "Outliers and trends cannot be treated in a partial series": (
                partial and (self.outliers != "keep" or self.detrend != "no")
            ),
        }
        for cause, applies in conflicts.items():
            if applies:
                raise InputError(cause)

    def check_additions(self, *, with_history: bool, with_neighbour: bool) -> None:
        """Refuse what cannot be added to one record together."""
        if self.kinks_m3s and (with_history or with_neighbour):
            raise InputError(
                "Kinks cannot be combined with historical floods or an extension", "Choose one of them."
            )
        if with_history and self.outliers != "keep":
            raise InputError(
                "Historical floods put outliers into perspective, so the outliers must be kept",
                "Leave out the treatment of outliers for this gauge.",
            )
