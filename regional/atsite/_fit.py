"""A distribution fitted to one gauge's floods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError, held_warnings, suggest, warn
from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.catalogue import FAMILIES, estimator_named, family
from regional.atsite._evidence import OutsideEstimate
from regional.atsite._intervals import (
    Bootstrap,
    DesignFloods,
    Experiment,
    IntervalKind,
    IntervalMade,
    fiducial,
    normal_limits,
    reflected_limits,
    resample,
    simulate,
    symmetric_error,
    with_errors,
)
from regional.atsite._moments import sample_moments
from regional.atsite._records import AnnualMaxima
from regional.atsite._return_periods import (
    PlottedFloods,
    corrected_return_period,
    plotted_as_gauged,
    plotting_positions,
)
from regional.atsite._stacks import CensoredSamples, stack

MIN_VALUES = 10
MIN_REPETITIONS, MAX_REPETITIONS = 100, 100_000
LIKELIHOOD_REPETITIONS, _OTHER_REPETITIONS = 999, 1999
# Beyond this multiple of the record's length, a return period is mere extrapolation (HQ-EX 3.8).
_EXTRAPOLATION_FACTOR = 3


@dataclass(frozen=True, eq=False)
class ShiftedFits:
    """The fits if a known error of the record were `low_at` and `high_at` standard deviations."""

    low: Distribution
    high: Distribution
    low_at: float
    high_at: float

    @np.errstate(all="ignore")
    def log_changes(self, fitted: Distribution, periods: FloatArray) -> FloatArray:
        """Of the floods, for one standard deviation each way. A side without a fit mirrors the other."""
        low, high = (
            np.log(own.flood(periods) / fitted.flood(periods)) / abs(at) if at else np.nan * periods
            for own, at in ((self.low, self.low_at), (self.high, self.high_at))
        )
        return np.array([np.where(np.isnan(low), -high, low), np.where(np.isnan(high), -low, high)])


@dataclass(frozen=True, eq=False)
class Fit:
    """A `distribution`, the `estimator` that gave it, and the sample `values` that it describes.

    `fit` and its relatives make one. `problem` is empty in theirs, since they raise an error where a fit does
    not exist. Elsewhere it gives the reason, and the distribution's parameters are NaN. `shifted` has the
    fits under each known error of the record, which widen the intervals.
    """

    distribution: Distribution
    estimator: str
    values: FloatArray
    problem: str = field(default="", kw_only=True)
    shifted: tuple[ShiftedFits, ...] = field(default=(), kw_only=True, repr=False)

    @property
    def name(self) -> str:
        """The name of the distribution."""
        return self.distribution.name

    @property
    def record_years(self) -> int:
        """The number of years that the fit rests on."""
        return len(self.values)

    @property
    def extrapolated_from(self) -> float:
        """The return period beyond which the record says little: three times its length."""
        return _EXTRAPOLATION_FACTOR * self.record_years

    @property
    def shortest_return_period(self) -> float:
        """The fit knows the floods above this return period."""
        return 1.0

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood, −∞ if a flood lies beyond the distribution's bounds."""
        return float(CensoredSamples.of(self.values).log_likelihood(self._distribution_of_values))

    @property
    def _distribution_of_values(self) -> Distribution:
        """The distribution that the values follow. It differs only where they are no annual maxima."""
        return self.distribution

    @property
    def _estimates(self) -> tuple[OutsideEstimate, ...]:
        """The outside estimates that the fit rests on."""
        return ()

    @property
    def _parameter_count(self) -> int:
        """The number of parameters that were estimated."""
        return len(self.distribution.parameters)

    def plotted(self, *, plotting_position: str = "weibull") -> PlottedFloods:
        """The observed floods with their empirical return periods (Guideline 3.5.2).

        Args:
            plotting_position: "weibull", "chegodayev", "median", "hosking", "blom", "cunnane",
                "gringorten" or "hazen".
        """
        return plotted_as_gauged(self.values, plotting_positions(len(self.values), plotting_position))

    def design_floods(
        self,
        return_periods: ArrayLike,
        *,
        confidence: float = 0.8,
        interval: IntervalKind = "fiducial",
        repetitions: int | None = None,
        seed: int = 0,
        small_return_periods: bool = False,
    ) -> DesignFloods:
        """The floods of these return periods, each with an interval for its true value.

        A fit that has no `fiducial` or `symmetric` interval gets a `reflected` one, and the result says so.
        Where a curve without a lower bound falls to zero or less, as it can near 1 year, the flood is NaN and
        an `InputWarning` says so.

        Args:
            return_periods: In years, above 1 unless `small_return_periods` is set.
            confidence: The probability that an interval holds the true flood.
            interval: "fiducial", "reflected", "parametric", "nonparametric", "symmetric" or "none".
            repetitions: Of the simulation. By default 1,999, and 999 for likelihood fits.
            seed: Of the random numbers.
            small_return_periods: Up to 5 years, count every flood and not one a year. This gives HQ1.
        """
        if repetitions is None:
            repetitions = LIKELIHOOD_REPETITIONS if self.estimator == "ml" else _OTHER_REPETITIONS
        check_interval(confidence, interval, repetitions, seed)
        existing(self)
        periods = np.atleast_1d(np.asarray(return_periods, float))
        annual = self._corrected(periods) if small_return_periods else periods
        floods = self.distribution.flood(annual)
        if annual.min() <= self.shortest_return_period:
            raise InputError(
                f"The fit knows no floods with a return period under {self.shortest_return_period:.2f} years",
                "Choose a lower threshold, or longer return periods.",
            )
        lower = upper = log_variance = np.full(len(floods), np.nan)
        failed = 0.0
        made: IntervalMade = interval
        if interval == "symmetric" and self._has_symmetric_error:
            errors = symmetric_error(floods, sample_moments(self.values), len(self.values))
            lower, upper, log_variance = normal_limits(floods, errors, confidence)
        elif interval != "none":
            made, possible, refitted = self._replicates(1 - 1 / annual, interval, repetitions, seed)
            lower, upper = possible.limits(confidence)
            if made == "reflected":
                lower, upper = reflected_limits(floods, lower, upper, annual)
            log_variance, failed = refitted.log_variance(floods), possible.failed_share
        floods = np.where(floods > 0, floods, np.nan)
        design = DesignFloods(
            return_periods=periods,
            annual_return_periods=annual,
            discharge_m3s=floods,
            # A biased estimator can fall outside its own interval, which then grows to hold it.
            lower_m3s=np.minimum(np.maximum(lower, 0), floods),
            upper_m3s=np.maximum(upper, floods),
            log_variance=log_variance,
            is_extrapolated=periods > self.extrapolated_from,
            confidence=confidence,
            interval=made,
            failed_share=failed,
        )
        if interval != "none":
            design = self._widened(design, repetitions, seed)
        if why := nonpositive_floods(design):
            warn(why, place=f"{self.name} by {self.estimator}")
        return design

    def _widened(self, design: DesignFloods, repetitions: int, seed: int) -> DesignFloods:
        """The floods with the known errors of the record in their intervals."""
        if not self.shifted:
            return design
        periods = design.annual_return_periods
        errors = np.array([own.log_changes(self.distribution, periods) for own in self.shifted])
        limits = np.array([design.lower_m3s, design.upper_m3s, design.log_variance])
        lower, upper, variance = with_errors(design.discharge_m3s, limits, errors, design.confidence)
        return replace(design, lower_m3s=lower, upper_m3s=upper, log_variance=variance)

    def _replicates(
        self, p: FloatArray, interval: IntervalKind, repetitions: int, seed: int
    ) -> tuple[IntervalMade, Bootstrap, Bootstrap]:
        """The kind of interval that is possible, the quantiles to take it from, and those of plain refits."""
        if interval == "fiducial" and (both := self._fiducial(repetitions, seed)):
            return interval, Bootstrap(both[0].quantile(p)), Bootstrap(both[1].quantile(p))
        rng = np.random.default_rng(seed)
        refits = None if interval == "nonparametric" else self._parametric_refits(repetitions, rng)
        quantiles = Bootstrap((refits or self._nonparametric_refits(repetitions, rng)).quantile(p))
        if interval in ("parametric", "nonparametric"):
            return "parametric" if refits else "nonparametric", quantiles, quantiles
        return "reflected", quantiles, quantiles

    def _corrected(self, return_periods: FloatArray) -> FloatArray:
        return corrected_return_period(return_periods)

    @property
    def _is_plain(self) -> bool:
        """Whether the values are one independent sample, and all that the fit used."""
        return type(self) is Fit

    @property
    def _has_symmetric_error(self) -> bool:
        return self._is_plain

    def _fiducial(self, repetitions: int, seed: int) -> Distribution | None:
        experiment = Experiment(self.estimator, self.record_years, repetitions, seed)
        return fiducial(self.distribution, experiment) if self._is_plain else None

    def _parametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution | None:
        if not self.distribution._models_samples:
            return None
        return self._refit(simulate(self.distribution, (repetitions, len(self.values)), rng))

    def _nonparametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        return self._refit(resample(self.values, repetitions, rng))

    def _refit(self, samples: FloatArray) -> Distribution:
        return self.distribution.estimate(samples, self.estimator)


def fit(values: AnnualMaxima | ArrayLike, distribution: str = "gev", estimator: str | None = None) -> Fit:
    """Fit a distribution to annual maxima.

    Raises `InputError` with the reason if the fit does not exist. For a stack of samples, use
    `family(distribution).estimate(samples, estimator)`.

    Args:
        values: At least 10 annual maxima, in m³/s.
        distribution: A name that `family` knows.
        estimator: "lmom", "mom", "ml", "logmom" or "lsq". By default L-moments, if the family has them.

    >>> floods = [31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 120]
    >>> fit(floods, "gumbel", "mom").design_floods([10, 100]).discharge_m3s.round()
    array([ 90., 143.])
    """
    return existing(fit_each([as_sample(values)], *choose(distribution, estimator))[0])


def fit_each(samples: Sequence[FloatArray], member: type[Distribution], estimator: str) -> list[Fit]:
    """Fit all samples in one stack. One that has no fit gets its `problem`."""
    obstacles = [obstacle(sample, member) for sample in samples]
    usable = [
        np.full(MIN_VALUES, np.nan) if why else values for values, why in zip(samples, obstacles, strict=True)
    ]
    fitted = member.estimate(stack(usable), estimator)
    return [
        Fit(
            fitted[row], estimator, samples[row], problem=why or ("" if exists else no_fit(member, estimator))
        )
        for row, (why, exists) in enumerate(zip(obstacles, fitted.exists, strict=True))
    ]


def floods_without_warning(fitted: Fit, return_periods: ArrayLike, **options: Any) -> DesignFloods:
    """`Fit.design_floods` without its warning, for callers that judge the floods and can name the gauge."""
    with held_warnings():
        return fitted.design_floods(return_periods, **options)


def nonpositive_floods(design: DesignFloods) -> str:
    """What to say if floods are zero or less; empty if none is."""
    periods = design.return_periods[~(design.discharge_m3s > 0)]
    if not periods.size:
        return ""
    return (
        f"the fitted HQ{periods.max():g} is zero or less, so it is not given; "
        "use longer return periods, or another distribution"
    )


def choose(
    distribution: str, estimator: str | None, families: Mapping[str, type[Distribution]] = FAMILIES
) -> tuple[type[Distribution], str]:
    """The family of a name, and the estimator asked for or else the family's usual one."""
    member = families.get(distribution.lower()) or family(distribution)
    member = families.get(member.name, member)
    if member not in families.values():
        raise InputError(
            f"The {member.title} distribution does not suit this series",
            f"Choose from: {', '.join(families)}.",
        )
    chosen = next(iter(member.estimators)) if estimator is None else estimator_named(estimator)
    member._require(chosen)
    return member, chosen


def as_sample(values: AnnualMaxima | ArrayLike) -> FloatArray:
    """The values as one sample. A negative one can only be a mark for a gap."""
    sample = np.asarray(values.discharge_m3s if isinstance(values, AnnualMaxima) else values, float)
    if sample.ndim != 1 or not (np.isfinite(sample) & (sample >= 0)).all():
        cause = "A sample must be one list of finite numbers that are not negative"
        raise InputError(cause, "Leave out years without a value.")
    return sample


def obstacle(values: FloatArray, member: type[Distribution] = Distribution) -> str:
    """Why a sample cannot be fitted at all, or by this family; empty if it can."""
    if len(values) < MIN_VALUES:
        return f"there are only {len(values)} values, and a fit needs at least {MIN_VALUES}"
    if values.min() == values.max():
        return f"the series is constant (every value is {values[0]:g}), so no distribution can be fitted"
    if member._needs_positive_values and values.min() <= 0:
        return (
            f"the {member.title} distribution takes logarithms, but {np.count_nonzero(values <= 0)} of the "
            f"values are zero{' or negative' if values.min() < 0 else ''}"
        )
    return ""


def no_fit(member: type[Distribution], estimator: str) -> str:
    """Why an estimator found no member of the family."""
    return f"there is no {member.title} fit by {estimator}, because {member.estimators[estimator]}"


def existing(found: Fit) -> Fit:
    """The fit, or an error that says why there is none."""
    if found.problem:
        raise InputError(found.problem[0].upper() + found.problem[1:])
    return found


def check_interval(confidence: float, interval: str, repetitions: int | None, seed: int) -> None:
    """Refuse options with which no interval can be computed."""
    if not 0 < confidence < 1:
        raise InputError(
            f"The confidence must lie between 0 and 1, not {confidence:g}", "Write 0.8 for 80 %."
        )
    if interval not in get_args(IntervalKind):
        raise InputError(f"There is no interval '{interval}'", suggest(interval, get_args(IntervalKind)))
    if repetitions is not None and not MIN_REPETITIONS <= repetitions <= MAX_REPETITIONS:
        raise InputError(
            f"A bootstrap takes {MIN_REPETITIONS} to {MAX_REPETITIONS} repetitions, not {repetitions}"
        )
    if seed < 0:
        raise InputError(f"The seed must not be negative, but is {seed}")
