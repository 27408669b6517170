"""The whole analysis of many gauges: checks, a ranking of fits, and design floods of the chosen ones."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from regional.atsite._checks import Check, check_record
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.catalogue import FAMILIES, estimator_named
from regional.atsite._fit import Fit, choose
from regional.atsite._goodness import Criterion, GoodnessOfFit, goodness_of_fit, misfit
from regional.atsite._intervals import DesignFloods
from regional.atsite._outliers import Outliers, find_outliers
from regional.atsite._partial_fit import EXCESS_FAMILIES, Counts, fit_excesses
from regional.atsite._partial_series import PartialSeries, RCurve
from regional.atsite._preparation import Prepared, fit_prepared
from regional.atsite._seasonal_fit import mix_seasons
from regional.atsite._trend import Trend, linear_trend

Model = tuple[type[Distribution], str]
"""A family and an estimator."""

ALL = "all"


@dataclass(frozen=True, eq=False)
class GaugeSample:
    """A gauge's `annual` series, and its `seasons` or its `peaks` if the fits are to rest on those."""

    annual: Prepared
    seasons: tuple[Prepared, Prepared] | None = None
    peaks: PartialSeries | None = None
    counts: Counts = "poisson"
    r_curve: RCurve | None = None

    @property
    def gauge_id(self) -> str:
        """The gauge's id."""
        return self.annual.used.gauge_id

    def chosen_models(self, distributions: Sequence[str], estimators: Sequence[str]) -> list[Model]:
        """The models that the names pick. `all` picks every one; no name picks the usual one."""
        names = distributions or ["gpa" if self.peaks else "gev"]
        members = self._members(names)
        if not estimators:
            return self._accepted(
                [(member, self.annual.treatment.usual_estimator(member)) for member in members]
            )
        models = self.ranked_models(names, estimators)
        if not models or (len(members) == len(estimators) == 1 and ALL not in estimators):
            # Asked for by name, so say what is wrong with it.
            members[0]._require(estimator_named(estimators[0]))
            self.annual.treatment.require(estimator_named(estimators[0]))
        return models

    def ranked_models(self, distributions: Sequence[str], estimators: Sequence[str]) -> list[Model]:
        """Every model that the names allow; no name allows all."""
        named = {estimator_named(name) for name in estimators if name != ALL}
        return self._accepted(
            [
                (member, estimator)
                for member in self._members(distributions or [ALL])
                for estimator in member.estimators
                if estimator in named or ALL in estimators or not estimators
            ]
        )

    def _members(self, names: Sequence[str]) -> list[type[Distribution]]:
        families = EXCESS_FAMILIES if self.peaks else FAMILIES
        members = [choose(name, None, families)[0] for name in names if name != ALL]
        return list(families.values()) if ALL in names else list(dict.fromkeys(members))

    def _accepted(self, models: list[Model]) -> list[Model]:
        accepted = [
            model for model in models if model[1] == "ml" or not self.annual.treatment.needs_likelihood
        ]
        if models and not accepted:
            self.annual.treatment.require(models[0][1])
        return accepted


@dataclass(frozen=True, eq=False)
class Ranking:
    """The fits that exist with their measures, the best first, and the others."""

    criterion: Criterion
    ranked: list[tuple[Fit, GoodnessOfFit]]
    failed: list[Fit]


@dataclass(frozen=True, eq=False)
class Screening:
    """The checks of a record as it was observed."""

    checks: tuple[Check, ...]
    outliers: Outliers
    trend: Trend
    significance: float


@dataclass(frozen=True, eq=False)
class GaugeAnalysis:
    """All that `regional fit` found for one gauge."""

    subject: GaugeSample
    screening: Screening
    ranking: Ranking
    results: list[tuple[Fit, DesignFloods]]


def screen(gauge: Prepared) -> Screening:
    """Check a record before its treatment."""
    record, significance = gauge.observed, gauge.treatment.significance
    outliers = find_outliers(record, significance=significance)
    period = gauge.treatment.trend_period
    return Screening(
        check_record(record),
        outliers,
        linear_trend(record.between(*period) if period else record),
        significance,
    )


def rank(fits: Sequence[Fit], criterion: Criterion) -> Ranking:
    """Order fits to one sample by a criterion."""
    measured = [(fit, goodness_of_fit(fit)) for fit in fits if not fit.problem]
    measured.sort(key=lambda entry: misfit(entry[1], criterion))
    return Ranking(criterion, measured, [fit for fit in fits if fit.problem])


def fit_subjects(wanted: Mapping[GaugeSample, Sequence[Model]]) -> dict[GaugeSample, dict[Model, Fit]]:
    """Each subject's fits. The subjects that want one model are fitted in one stack."""
    by_model = defaultdict(list)
    for subject, models in wanted.items():
        for model in dict.fromkeys(models):
            by_model[model].append(subject)
    fits: dict[GaugeSample, dict[Model, Fit]] = {subject: {} for subject in wanted}
    for model, subjects in by_model.items():
        parts = [
            part for subject in subjects if not subject.peaks for part in subject.seasons or [subject.annual]
        ]
        fitted = iter(fit_prepared(parts, *model))
        for subject in subjects:
            if subject.peaks:
                fit: Fit = fit_excesses(subject.peaks, subject.counts, *model)
            elif subject.seasons:
                fit = mix_seasons(next(fitted), next(fitted), subject.annual.used.discharge_m3s)
            else:
                fit = next(fitted)
            fits[subject][model] = fit
    return fits
