"""From a gauge's record to its fits, with whatever the user adds or takes away on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from regional._errors import InputError, some_of
from regional.atsite._distributions.base import Distribution
from regional.atsite._extension import Extension, extend_record, fit_extended
from regional.atsite._fit import Fit, fit_each, obstacle
from regional.atsite._historical_fit import HistoricalMethod, fit_chronicle, historical_method
from regional.atsite._history import Chronicle, History, chronicle_of
from regional.atsite._outliers import OutlierTreatment, check_significance, treat_outliers
from regional.atsite._piecewise import fit_sections
from regional.atsite._record import AnnualMaxima
from regional.atsite._trend import TrendLevel, detrend, linear_trend

_LEAST_CHANCE = 0.001


@dataclass(frozen=True, eq=False, kw_only=True)
class Treatment:
    """What is done to a record, in this order. Of history, neighbour and kinks, one can be used."""

    period: tuple[int, int] | None = None
    outliers: OutlierTreatment = "keep"
    significance: float = 0.05
    detrend: TrendLevel | None = None
    trend_period: tuple[int, int] | None = None
    history: History | None = None
    historical_method: HistoricalMethod | None = None
    neighbour: AnnualMaxima | None = None
    kinks_m3s: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for first, last in filter(None, (self.period, self.trend_period)):
            if first > last:
                raise InputError(f"The period from {first} to {last} ends before it starts")
        check_significance(self.significance)
        if (self.history is not None) + (self.neighbour is not None) + bool(self.kinks_m3s) > 1:
            raise InputError(
                "Historical floods, an extension and kinks cannot be combined", "Choose one of them."
            )
        if self.history and self.outliers != "keep":
            raise InputError(
                "Historical floods put outliers into perspective, so the outliers must be kept",
                "Leave out the treatment of outliers for this gauge.",
            )

    @property
    def needs_likelihood(self) -> bool:
        """Whether only the estimator `ml` can follow this treatment."""
        return bool(self.kinks_m3s) or (self.history is not None and self.historical_method == "likelihood")

    def usual_estimator(self, member: type[Distribution]) -> str:
        """Likelihood for history and for kinks, else the family's first estimator."""
        prefers_likelihood = self.kinks_m3s or (self.history and self.historical_method != "weighting")
        return "ml" if prefers_likelihood and "ml" in member.estimators else next(iter(member.estimators))

    def require(self, estimator: str) -> None:
        """Refuse an estimator that cannot follow this treatment."""
        if self.history:
            historical_method(self.historical_method, estimator)
        if self.kinks_m3s and estimator != "ml":
            raise InputError(f"A piecewise fit needs the estimator 'ml', not '{estimator}'")


@dataclass(frozen=True, eq=False)
class Prepared:
    """A record as `observed` in the period, and as `used` after the treatment that `notes` describe."""

    observed: AnnualMaxima
    used: AnnualMaxima
    treatment: Treatment
    chronicle: Chronicle | None
    extension: Extension | None
    notes: tuple[str, ...]

    @property
    def is_plain(self) -> bool:
        """Whether the used values are all that a fit needs."""
        return self.chronicle is None and self.extension is None and not self.treatment.kinks_m3s


def prepare(record: AnnualMaxima, treatment: Treatment) -> Prepared:
    """Apply a treatment. Raises `InputError` if it does not suit a record that could be fitted."""
    observed = record.between(*treatment.period) if treatment.period else record
    if obstacle(observed.discharge_m3s):
        return Prepared(observed, observed, Treatment(period=treatment.period), None, None, ())
    notes = []
    if treatment.trend_period:
        linear_trend(observed.between(*treatment.trend_period))
    used = treat_outliers(observed, treatment.outliers, significance=treatment.significance)
    if used is not observed:
        before = observed.discharge_m3s[np.isin(observed.years, used.years)]
        if (changed := np.setdiff1d(observed.years, used.years[used.discharge_m3s == before])).size:
            notes.append(f"the outliers of {some_of(changed)} were {treatment.outliers}d")
    if treatment.detrend:
        used = detrend(used, treatment.detrend, period=treatment.trend_period)
        notes.append(f"the values were moved to the level of the trend's {treatment.detrend}")
    chronicle = extension = None
    if treatment.history:
        # Gauged years outside the period must not pass for years without a large flood.
        chronicle = chronicle_of(treatment.history, record)
        notes += _assumptions(treatment.history, chronicle) + _low_thresholds(chronicle, used)
    if treatment.neighbour is not None:
        extension = extend_record(used, treatment.neighbour)
        notes.append(
            f"{len(extension.extended) - len(used)} years were estimated from gauge "
            f"{treatment.neighbour.gauge_id} (correlation {extension.correlation:.2f})"
        )
    return Prepared(observed, used, treatment, chronicle, extension, tuple(notes))


def fit_prepared(gauges: Sequence[Prepared], member: type[Distribution], estimator: str) -> list[Fit]:
    """One fit for each gauge; the plain ones are fitted in one stack."""
    samples = [gauge.used.discharge_m3s for gauge in gauges if gauge.is_plain]
    plain = iter(fit_each(samples, member, estimator) if samples else ())
    return [
        next(plain) if gauge.is_plain else _fit_with_additions(gauge, member, estimator) for gauge in gauges
    ]


def _fit_with_additions(gauge: Prepared, member: type[Distribution], estimator: str) -> Fit:
    gauge.treatment.require(estimator)
    values = gauge.used.discharge_m3s
    if gauge.chronicle:
        return fit_chronicle(values, gauge.chronicle, member, estimator, gauge.treatment.historical_method)
    if gauge.extension:
        return fit_extended(gauge.extension, member, estimator)
    return fit_sections(values, gauge.treatment.kinks_m3s, member)


def _assumptions(history: History, chronicle: Chronicle) -> list[str]:
    if not history.thresholds:
        assumed = chronicle.periods[0]
        return [
            f"with no threshold given, every flood of {assumed.threshold_m3s:g} m³/s or more from "
            f"{assumed.start_year} to {assumed.end_year} is taken to be known"
        ]
    thresholds = chronicle.seen_from_m3s
    small = [
        flood.year
        for flood, least in zip(chronicle.floods, thresholds, strict=True)
        if flood.size_m3s < least
    ]
    if small:
        return [
            f"the historical floods of {some_of(small)} lie below their threshold; "
            "the likelihood uses them as given, and weighting counts them among the years below it"
        ]
    return []


def _low_thresholds(chronicle: Chronicle, record: AnnualMaxima) -> list[str]:
    """Periods with far fewer floods than the record has above their threshold, by Fisher's exact test."""
    notes = []
    for number, (period, years) in enumerate(zip(chronicle.periods, chronicle.ungauged_years, strict=True)):
        known = chronicle.period_of_flood.count(number)
        gauged = int(np.count_nonzero(record.discharge_m3s >= period.threshold_m3s))
        floods = known + gauged
        ways = sum(comb(years, few) * comb(len(record), floods - few) for few in range(known + 1))
        if ways / comb(years + len(record), floods) < _LEAST_CHANCE:
            notes.append(
                f"the threshold of {period.threshold_m3s:g} m³/s was reached in {gauged} of {len(record)} "
                f"gauged years, but in {known} of the {years} from {period.start_year} to {period.end_year}; "
                "if floods are missing there, it is too low, and so are the design floods"
            )
    return notes
