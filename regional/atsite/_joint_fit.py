"""One likelihood for a record, its history, its extension and outside estimates (Guideline 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
from scipy import special

from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.compound import LargestPeak, Peaks, SeasonalMixture
from regional.atsite._evidence import OutsideEstimate
from regional.atsite._fit import Fit, fit_each, floods_without_warning, no_fit, obstacle
from regional.atsite._history import Chronicle
from regional.atsite._intervals import Bootstrap, DesignFloods, IntervalKind, IntervalMade, normal_score
from regional.atsite._neighbours import Extension
from regional.atsite._posterior import chart_around, draws_from, mode_of
from regional.atsite._return_periods import PlottedFloods
from regional.atsite._samples import GaugeSample
from regional.atsite._stacks import CensoredSamples, Numbers

# Draws of a chain resemble each other, so it takes several to be worth one repetition.
_DRAWS_A_REPETITION = 20
_REFUTED_AT = 1e-6
_NEAR_A_LIMIT = 0.003


@dataclass(frozen=True, eq=False)
class Conflict:
    """An outside `estimate` whose range misses that of the `other` source, which is the gauge if None."""

    estimate: OutsideEstimate
    other: OutsideEstimate | None
    is_refuted: bool = False

    def __str__(self) -> str:
        if self.is_refuted:
            return f"{self.estimate} was exceeded far too often at the gauge, and is left out of the fit"
        return f"{self.estimate} conflicts with {self.other or 'the floods of the gauge'}"


class _Posterior:
    """The probability of each distribution, given all that is known of a gauge.

    A point holds the coordinates of the distribution that the record shows, and then the size of each known
    error in standard deviations. The errors lead from there to the true one, which the estimates are about.
    """

    def __init__(self, sample: GaugeSample, start: Distribution, base: Fit) -> None:
        self.sample, self.chart, self.errors = sample, chart_around(start), base.shifted
        self.shifts = np.array(
            [
                (self.chart.steps_to(own.high) - self.chart.steps_to(own.low)) / (own.high_at - own.low_at)
                for own in self.errors
            ]
        ).reshape(-1, len(self.chart.origin))
        if len(self.shifts) > len(self.chart.origin):
            # Fewer errors with the same covariance.
            self.shifts = np.linalg.qr(self.shifts).R
        self.size = sum(self.shifts.shape)
        self.estimates = [own for own in sample.evidence if not _is_refuted(own, sample)]
        self.years, self.estimated, self.weight = _years_of(sample)

    @np.errstate(all="ignore")
    def true(self, points: FloatArray) -> Distribution:
        shown, errors = np.split(points, [len(self.chart.origin)], axis=-1)
        true = self.chart.at(shown + errors @ self.shifts)
        if isinstance(true, LargestPeak) and isinstance(true.peaks, Peaks) and self.errors:
            # The threshold is no coordinate, but moves with the rating, which is a partial series' one error.
            (rating,) = self.errors
            low, high = rating.low.quantile(0.0), rating.high.quantile(0.0)
            moved = true.peaks.threshold + errors[..., 0] * (high - low) / (rating.high_at - rating.low_at)
            return replace(true, peaks=Peaks(true.peaks.excess, moved))
        return true

    @np.errstate(all="ignore")
    def log_density(self, points: FloatArray) -> FloatArray:
        coordinates, errors = np.split(points, [len(self.chart.origin)], axis=-1)
        shown = self.chart.at(coordinates)
        true = self.true(points) if errors.size else shown
        total = self._of_record(shown) - (errors**2).sum(axis=-1) / 2
        for estimate in self.estimates:
            total = total + estimate._log_likelihood(true.flood(estimate.return_period))
        return np.where(np.isfinite(total), total, -np.inf)

    def _of_record(self, model: Distribution) -> Numbers:
        if isinstance(model, SeasonalMixture):
            summer, winter = (CensoredSamples.of(own.used.discharge_m3s) for own in self.sample.seasons)
            return summer.log_likelihood(model.summer) + winter.log_likelihood(model.winter)
        if isinstance(model, LargestPeak) and (peaks := self.sample.peaks):
            counts = len(peaks.discharge_m3s) * np.log(model.rate) - len(peaks.years) * model.rate
            sizes = CensoredSamples.of(peaks.discharge_m3s).log_likelihood(model.peaks)
            return sizes + counts / (1 + model.overdispersion)
        total = self.years.log_likelihood(model)
        return total + self.weight * model.log_density(self.estimated).sum(axis=-1) if self.weight else total


def _is_refuted(estimate: OutsideEstimate, sample: GaugeSample) -> bool:
    """Whether the record passed the estimate's upper end far too often, even at the low end of its errors.

    The likelihood would meet such an estimate with a curve that is nearly flat and lies below the floods.
    """
    lows = [sample, *(low for low, _ in sample.at_ends_of_errors)]
    count = min(np.count_nonzero(own.used.discharge_m3s > estimate.upper_m3s) for own in lows)
    return bool(
        count and special.bdtrc(count - 1, len(sample.used), 1 / estimate.return_period) < _REFUTED_AT
    )


def _years_of(sample: GaugeSample) -> tuple[CensoredSamples, FloatArray, float]:
    """The gauged and historical years, the estimated floods, and the share of a year that each is worth."""
    gauged, chronicle, extension = sample.used.discharge_m3s, sample.chronicle, sample.extension
    years = chronicle.evidence(gauged) if chronicle else CensoredSamples.of(gauged)
    if extension is None:
        return years, np.empty(0), 0.0
    weight = (extension.equivalent_years - len(gauged)) / (len(extension.extended) - len(gauged))
    estimated, within = _estimated_beside(extension, chronicle)
    # That share of an estimated year is no longer one of which only the threshold is known.
    quiet = years.years.copy()
    quiet[len(quiet) - len(within) :] -= weight * within
    return replace(years, years=quiet), estimated, weight


def _estimated_beside(extension: Extension, chronicle: Chronicle | None) -> tuple[FloatArray, FloatArray]:
    """The estimated floods that the history does not overrule, and how many lie in each of its periods."""
    record = extension.extended
    known = [*extension.observed.years, *(flood.year for flood in (chronicle.floods if chronicle else ()))]
    kept, counts = ~np.isin(record.years, known), []
    for period in chronicle.periods if chronicle else ():
        inside = (record.years >= period.start_year) & (record.years <= period.end_year)
        kept &= ~inside | (record.discharge_m3s < period.threshold_m3s)
        counts.append(np.count_nonzero(kept & inside))
    return record.discharge_m3s[kept], np.array(counts, float)


@dataclass(frozen=True, eq=False)
class JointFit(Fit):
    """The most likely distribution under all sources of a `sample`. The `base` fit lacks the last of them.

    Its intervals are credible ones: percentiles of the posterior, widened to cover sources in conflict.
    """

    sample: GaugeSample
    member: type[Distribution]
    base: Fit
    start: Distribution
    mode: FloatArray

    @property
    def name(self) -> str:
        """That of the base fit."""
        return self.base.name

    @property
    def is_at_limit(self) -> bool:
        """Whether the likelihood would go on rising beyond a limit of the shape."""
        steps = _NEAR_A_LIMIT * np.eye(len(self.mode))
        around = self.mode + np.vstack([steps, -steps])
        return not _Posterior(self.sample, self.start, self.base).true(around).exists.all()

    @property
    def _estimates(self) -> tuple[OutsideEstimate, ...]:
        return self.sample.evidence

    @property
    def record_years(self) -> int:
        """Those of the base fit."""
        return self.base.record_years

    @property
    def shortest_return_period(self) -> float:
        """As in a fit of the base's kind."""
        return self._as_base.shortest_return_period

    @property
    def log_likelihood(self) -> float:
        """That of the observed floods alone."""
        return self._as_base.log_likelihood

    @property
    def _distribution_of_values(self) -> Distribution:
        return self._as_base._distribution_of_values

    @property
    def _parameter_count(self) -> int:
        return self._as_base._parameter_count

    @property
    def _as_base(self) -> Fit:
        return replace(self.base, distribution=self.distribution)

    def plotted(self, *, plotting_position: str = "weibull") -> PlottedFloods:
        """The floods as the base fit plots them."""
        return self._as_base.plotted(plotting_position=plotting_position)

    def _corrected(self, return_periods: FloatArray) -> FloatArray:
        return self._as_base._corrected(return_periods)

    def _replicates(
        self, p: FloatArray, interval: IntervalKind, repetitions: int, seed: int
    ) -> tuple[IntervalMade, Bootstrap, Bootstrap]:
        posterior, rng = _Posterior(self.sample, self.start, self.base), np.random.default_rng(seed)
        points = draws_from(posterior.log_density, self.mode, _DRAWS_A_REPETITION * repetitions, rng)
        floods = Bootstrap(posterior.true(points).quantile(p))
        return "credible", floods, floods

    def _widened(self, design: DesignFloods, repetitions: int, seed: int) -> DesignFloods:
        """The known errors are in the posterior already. What remains is to cover the conflicts."""
        estimates, periods = self.sample.evidence, design.annual_return_periods
        if not estimates:
            return design
        conflicts = _among(estimates, design.confidence)
        lower, upper = design.lower_m3s, design.upper_m3s
        asked = np.array([*(own.return_period for own in estimates), *periods])
        # A record without a fit of its own still has a posterior.
        base = self.base
        if base.problem:
            base = fit_jointly(replace(self.sample, evidence=()), self.member, base)
        if not base.problem:
            asked = np.maximum(asked, 1.001 * base.shortest_return_period)
            alone = floods_without_warning(
                base, asked, confidence=design.confidence, repetitions=repetitions, seed=seed
            )
            if with_gauge := _with_gauge(self.sample, alone):
                lower = np.fmin(lower, alone.lower_m3s[len(estimates) :])
                upper = np.fmax(upper, alone.upper_m3s[len(estimates) :])
            conflicts += with_gauge
        for own in filter(None, (side for pair in conflicts for side in (pair.estimate, pair.other))):
            # An estimate says less and less about the floods that are more common than its own.
            share = np.minimum(np.log(periods) / np.log(own.return_period), 1)
            low, high = np.divide(
                own._range_at(design.confidence), self.distribution.flood(own.return_period)
            )
            lower = np.minimum(lower, design.discharge_m3s * low**share)
            upper = np.maximum(upper, design.discharge_m3s * high**share)
        if not conflicts:
            return design
        reach = np.log(upper / np.where(lower > 0, lower, design.discharge_m3s**2 / upper)) / 2
        variance = np.fmax(design.log_variance, (reach / normal_score(design.confidence)) ** 2)
        texts = tuple(map(str, conflicts))
        return replace(design, lower_m3s=lower, upper_m3s=upper, log_variance=variance, conflicts=texts)


def _with_gauge(sample: GaugeSample, alone: DesignFloods) -> list[Conflict]:
    """`alone` begins with the gauge's floods of the estimates' return periods."""
    estimates = sample.evidence
    ranges = (own._range_at(alone.confidence) for own in estimates)
    return [
        Conflict(own, None, _is_refuted(own, sample))
        for own, (low, high), lower, upper in zip(
            estimates, ranges, alone.lower_m3s, alone.upper_m3s, strict=False
        )
        if low > upper or high < lower or _is_refuted(own, sample)
    ]


def _among(estimates: Sequence[OutsideEstimate], confidence: float) -> list[Conflict]:
    """Pairs of which one lies wholly above the other, though it is no rarer."""
    return [
        Conflict(high, low)
        for high, low in permutations(estimates, 2)
        if high.return_period <= low.return_period
        and high._range_at(confidence)[0] > low._range_at(confidence)[1]
    ]


def fit_jointly(sample: GaugeSample, member: type[Distribution], base: Fit) -> JointFit:
    """`base` gives the kind of curve and the first guess. A fit that does not exist gets its `problem`."""
    start, values = base.distribution, sample.used.discharge_m3s
    if base.problem and type(start) is member:
        # The other sources can give a maximum to a likelihood that has none alone.
        start = fit_each([values], member, next(iter(member.estimators)))[0].distribution
    fitted, mode, problem = base.distribution, np.empty(0), obstacle(values, member)
    if not problem and not start.exists:
        problem = base.problem
    if not problem:
        posterior = _Posterior(sample, start, base)
        mode = mode_of(posterior.log_density, posterior.size)
        fitted = posterior.true(mode)
        problem = "" if fitted.exists else no_fit(member, "ml")
    return JointFit(
        fitted, "ml", base.values, sample, member, base, start, mode, problem=problem, shifted=base.shifted
    )
