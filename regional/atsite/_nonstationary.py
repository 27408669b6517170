"""A GEV whose location or scale follows time or a covariate, fitted by likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError, some_of, suggest, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._distributions.extreme_value import GeneralizedExtremeValue
from regional.atsite._distributions.likelihood import SHAPE_STEP, maximise
from regional.atsite._fit import check_interval, obstacle
from regional.atsite._records import AnnualMaxima
from regional.atsite._stacks import bend, unbend

Changing = Literal["location", "scale", "both", "proportional"]

_FEWEST_YEARS = 20
_LONGEST_LIFETIME = 1000
# In spans of the covariate over the record: beyond the first a warning, and beyond the second an error.
_NEAR, _FARTHEST = 0.1, 2
_HEAVY_TAIL = -0.5
_TOLERATED_FAILURES = 0.1
_SAMPLES_A_BATCH = 1000
_CHAINS, _WARM_UP, _KEPT, _THINNING = 500, 200, 8, 20


@dataclass(frozen=True)
class _Model:
    """Points are location, ln scale, shape and then the slopes, for floods and a covariate of size one."""

    changing: Changing | None

    @property
    def size(self) -> int:
        return {None: 3, "both": 5}.get(self.changing, 4)

    def parameters(self, points: FloatArray, covariate: FloatArray) -> tuple[FloatArray, ...]:
        """Location, scale and shape. The last axis of the points gives way to that of the covariate."""
        location, log_scale, shape, *slopes = np.moveaxis(points[..., None], -2, 0)
        if self.changing in ("location", "both"):
            location = location + slopes[0] * covariate
        if self.changing in ("scale", "both", "proportional"):
            log_scale = log_scale + slopes[-1] * covariate
        if self.changing == "proportional":
            location = location * np.exp(slopes[0] * covariate)
        return location, np.exp(log_scale), shape * SHAPE_STEP

    @np.errstate(all="ignore")
    def log_likelihood(self, points: FloatArray, floods: FloatArray, covariate: FloatArray) -> FloatArray:
        location, scale, shape = self.parameters(points, covariate)
        reduced = unbend((floods - location) / scale, shape)
        total = ((shape - 1) * reduced - np.exp(-reduced) - np.log(scale)).sum(axis=-1)
        return np.where(np.isfinite(total) & _admissible(points), total, -np.inf)

    def climb(self, floods: FloatArray, covariate: FloatArray, start: FloatArray) -> FloatArray:
        """The most likely point for each row of floods, or NaN. Slopes that `start` lacks begin at zero."""
        start = np.pad(start, ((0, 0), (0, self.size - start.shape[1])))
        return maximise(lambda at, rows: self.log_likelihood(at, floods[rows], covariate), start, _admissible)

    def gumbel_start(self, floods: FloatArray) -> FloatArray:
        scale = floods.std(axis=1) * np.sqrt(6) / np.pi
        return np.column_stack([floods.mean(axis=1) - np.euler_gamma * scale, np.log(scale), 0 * scale])

    def fit(self, floods: FloatArray, covariate: FloatArray, guess: FloatArray) -> FloatArray:
        """Climb from the guess, and where that fails from Gumbel's distribution, which has no bound."""
        found = self.climb(floods, covariate, guess)
        failed = np.isnan(found[:, 0])
        found[failed] = self.climb(floods[failed], covariate, self.gumbel_start(floods[failed]))
        return found


_STATIONARY = _Model(None)


def _admissible(points: FloatArray) -> BoolArray:
    """Above a shape of 1 the likelihood has no maximum, and below −1 the floods have no mean."""
    return np.abs(points[..., 2]) < 1 / SHAPE_STEP


@dataclass(frozen=True, eq=False)
class FloodsOfYear:
    """The `discharge_m3s` that is exceeded in one `year` with the probabilities 1 / `return_periods`.

    Its interval runs from `lower_m3s` to `upper_m3s` at the `confidence`. `is_extrapolated` says that the
    year's covariate lies clearly outside those of the record.
    """

    year: int
    return_periods: FloatArray
    discharge_m3s: FloatArray
    lower_m3s: FloatArray
    upper_m3s: FloatArray
    confidence: float
    is_extrapolated: bool


@dataclass(frozen=True, eq=False)
class LifetimeRisk:
    """The `risk` that each `discharge_m3s` is exceeded from `first_year` to `last_year`.

    Its interval runs from `lower` to `upper`. `is_extrapolated` is as for the floods of a year.
    """

    first_year: int
    last_year: int
    discharge_m3s: FloatArray
    risk: FloatArray
    lower: FloatArray
    upper: FloatArray
    is_extrapolated: bool


@dataclass(frozen=True, eq=False)
class NonstationaryFit:
    """A GEV for each year, from the `record` as it was used. `fit_nonstationary` makes one.

    `changing` says what follows the `covariate`, which is None for time. `deviance` is twice the gain in
    log-likelihood over the `stationary` GEV, and `p_value` the chance of such a gain without any change.
    """

    record: AnnualMaxima
    changing: Changing
    covariate: Mapping[int, float] | None
    stationary: GeneralizedExtremeValue
    deviance: float
    p_value: float
    _point: FloatArray
    _seed: int

    def distribution(self, year: int) -> GeneralizedExtremeValue:
        """The GEV of one year.

        Args:
            year: Far beyond the record it gives a warning, and then an error.
        """
        covariate, _ = self._covariate_in(np.array([year]))
        location, scale, shape = (own.item() for own in self._parameters(self._point, covariate))
        return GeneralizedExtremeValue(location, scale, shape)

    def design_floods(
        self, return_periods: ArrayLike, year: int | None = None, *, confidence: float = 0.8
    ) -> FloodsOfYear:
        """The floods of one year, with intervals. One that would be zero or less is NaN, with a warning.

        Args:
            return_periods: In years, above 1.
            year: By default the last of the record.
            confidence: The probability that an interval holds the true flood, if the model is right.
        """
        periods = np.atleast_1d(np.asarray(return_periods, float))
        if not ((periods > 1) & np.isfinite(periods)).all():
            raise InputError("A return period must be above 1")
        year = int(self.record.years[-1]) if year is None else year
        covariate, is_extrapolated = self._covariate_in(np.array([year]))
        reduced = -np.log(-np.log1p(-1 / periods))

        def floods_of(points: FloatArray) -> FloatArray:
            location, scale, shape = self._parameters(points, covariate)
            return np.asarray(location + scale * bend(reduced, shape))

        floods = np.array([floods_of(self._point), *_limits(floods_of(self._draws), confidence)])
        if (empty := periods[(floods <= 0).any(axis=0)]).size:
            named = some_of(f"HQ{period:g}" for period in empty)
            cause = f"in {year}, {named} or the lower limit would be zero or less, and is left empty"
            warn(cause, place=_place(self.record))
        best, lower, upper = np.where((floods > 0) & (floods[0] > 0), floods, np.nan)
        return FloodsOfYear(year, periods, best, lower, upper, confidence, is_extrapolated)

    def risk(
        self, discharge_m3s: ArrayLike, first_year: int, years: int, *, confidence: float = 0.8
    ) -> LifetimeRisk:
        """The probability that a discharge is exceeded at least once in a lifetime, as the change goes on.

        Args:
            discharge_m3s: One discharge or several.
            first_year: The first year of the lifetime.
            years: Its length.
            confidence: Of the interval.
        """
        if not 1 <= years <= _LONGEST_LIFETIME:
            raise InputError(f"A lifetime lasts from 1 to {_LONGEST_LIFETIME} years")
        discharges = np.atleast_1d(np.asarray(discharge_m3s, float))
        covariate, is_extrapolated = self._covariate_in(first_year + np.arange(years))

        @np.errstate(all="ignore")
        def risks_of(points: FloatArray) -> FloatArray:
            location, scale, shape = self._parameters(points, covariate)
            # The logarithm of a year's chance to stay below the discharge is −exp(−reduced variate).
            sums = [np.exp(-unbend((own - location) / scale, shape)).sum(axis=-1) for own in discharges]
            return np.asarray(-np.expm1(-np.stack(sums, axis=-1)))

        lower, upper = _limits(risks_of(self._draws), confidence)
        last_year = first_year + years - 1
        return LifetimeRisk(
            first_year, last_year, discharges, risks_of(self._point), lower, upper, is_extrapolated
        )

    @cached_property
    def _observed(self) -> FloatArray:
        return _values_in(self.covariate, self.record.years)

    def _parameters(self, points: FloatArray, covariate: FloatArray) -> tuple[FloatArray, ...]:
        """Location and scale in m³/s, and the shape."""
        standardised = (covariate - self._observed.mean()) / self._observed.std()
        location, scale, shape = _Model(self.changing).parameters(points, standardised)
        unit = _unit(self.record)
        return unit * location, unit * scale, shape

    def _covariate_in(self, years: IntArray) -> tuple[FloatArray, bool]:
        """The covariate of some years, if the fit may be carried there, and whether that is extrapolation."""
        values, place = _values_in(self.covariate, years), _place(self.record)
        if (lacking := years[np.isnan(values)]).size:
            cause = f"the covariate has no value for {some_of(lacking, 4)}"
            raise InputError(cause, "Add these years to its table, or choose others.", place=place)
        low, high = self._observed.min(), self._observed.max()
        beyond = np.maximum(low - values, values - high) / (high - low)
        value = values[beyond.argmax()]
        ends = f"{low:g} to {high:g}, and is carried to {value:g}"
        farthest = (
            f"the fit rests on years from {ends}"
            if self.covariate is None
            else f"the fit rests on values of the covariate from {ends}"
        )
        if beyond.max() > _FARTHEST:
            remedy = "That is more than twice their span beyond them. Stay nearer to the record."
            raise InputError(farthest, remedy, place=place)
        location = np.broadcast_to(self._parameters(self._point, values)[0], years.shape)
        if (location <= 0).any():
            cause = f"by this fit, the usual flood of {years[location <= 0][0]} is zero or less"
            remedy = "Stay nearer to the record, or take the model 'proportional'."
            raise InputError(cause, remedy, place=place)
        if beyond.max() > _NEAR:
            remedy = "Nothing shows that the change goes on like this, and the intervals assume it."
            warn(farthest, remedy, place=place)
        return values, bool(beyond.max() > _NEAR)

    @cached_property
    def _draws(self) -> FloatArray:
        """Points in proportion to their likelihood, from many Metropolis chains that run side by side.

        A plain bootstrap would take the fitted shape for the true one, and give too narrow intervals.
        """
        model, rng = _Model(self.changing), np.random.default_rng(self._seed)
        floods, covariate = self.record.discharge_m3s / _unit(self.record), _standardised(self._observed)
        points = np.tile(self._point, (_CHAINS, 1))
        heights = model.log_likelihood(points, floods, covariate)
        spread, kept = np.eye(model.size) * 0.3 / np.sqrt(len(floods)), []
        for step in range(1, _WARM_UP + _KEPT * _THINNING + 1):
            trials = points + rng.standard_normal(points.shape) @ spread.T
            reached = model.log_likelihood(trials, floods, covariate)
            moved = reached - heights > -rng.exponential(size=_CHAINS)
            points[moved], heights[moved] = trials[moved], reached[moved]
            if step % _THINNING == 0 and step <= _WARM_UP:
                spread = np.linalg.cholesky(np.cov(points.T) + 1e-12 * np.eye(model.size))
            elif step % _THINNING == 0:
                kept.append(points.copy())
        return np.concatenate(kept)


def fit_nonstationary(
    record: AnnualMaxima,
    changing: Changing = "location",
    *,
    covariate: Mapping[int, float] | None = None,
    repetitions: int = 999,
    seed: int = 0,
) -> NonstationaryFit:
    """Fit a GEV that follows time or a covariate, and test it against the stationary one.

    Args:
        record: At least 20 annual maxima.
        changing: The "location" follows a line, the "scale" an exponential curve, or "both" do so. With
            "proportional", location and scale, and so all floods, change by one factor.
        covariate: Its value in each year; by default the year itself. Years of the record that it lacks are
            left out, with a warning.
        repetitions: Of the simulation that gives the p-value.
        seed: Of the random numbers.

    >>> years = np.arange(1961, 2021)
    >>> floods = np.random.default_rng(1).gumbel(100 + 1.5 * (years - 1961), 25)
    >>> fitted = fit_nonstationary(AnnualMaxima("A", years, floods), "location", repetitions=199)
    >>> fitted.p_value
    0.005
    >>> early, late = (fitted.design_floods(100, year).discharge_m3s for year in (1961, 2020))
    >>> bool(late > early)
    True
    """
    if changing not in get_args(Changing):
        cause = f"There is no non-stationary model '{changing}'"
        raise InputError(cause, suggest(changing, get_args(Changing)))
    check_interval(0.5, "none", repetitions, seed)
    covariate = None if covariate is None else dict(covariate)
    record = _usable_years(record, covariate)
    model, place, unit = _Model(changing), _place(record), _unit(record)
    floods, values = record.discharge_m3s[None] / unit, _standardised(_values_in(covariate, record.years))

    steady, point, deviance = _both_fits(model, floods, values, model.gumbel_start(floods))
    if np.isnan(deviance[0]):
        cause = "the likelihood of the GEV has no maximum for this record"
        raise InputError(cause, "Try another model, or the stationary fit by L-moments.", place=place)
    if (shape := point[0, 2] * SHAPE_STEP) < _HEAVY_TAIL:
        cause = f"the shape of {shape:.2f} is a very heavy tail, so rare floods may be far too high"
        warn(cause, place=place)

    location, scale, shape = (own.item() for own in _STATIONARY.parameters(steady[0], values))
    stationary = GeneralizedExtremeValue(unit * location, unit * scale, shape)
    samples = stationary.sample((repetitions, len(record)), np.random.default_rng(seed)) / unit
    batches = np.array_split(samples, -(-repetitions // _SAMPLES_A_BATCH))
    by_chance = np.concatenate([_both_fits(model, own, values, steady)[2] for own in batches])
    if (failed := np.isnan(by_chance).mean()) > _TOLERATED_FAILURES:
        cause = f"{failed:.0%} of the test's samples have no fit, so its p-value is doubtful"
        warn(cause, place=place)
    p_value = (1 + np.sum(by_chance >= deviance)) / (1 + np.isfinite(by_chance).sum())
    return NonstationaryFit(
        record, changing, covariate, stationary, float(deviance[0]), float(p_value), point[0], seed
    )


def _both_fits(
    model: _Model, floods: FloatArray, covariate: FloatArray, guess: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each row of floods the stationary point, the model's, and the deviance: NaN without either."""
    steady = _STATIONARY.fit(floods, covariate, np.broadcast_to(guess, (len(floods), 3)))
    point = model.fit(floods, covariate, steady)
    base = _STATIONARY.log_likelihood(steady, floods, covariate)
    with np.errstate(invalid="ignore"):
        gain = model.log_likelihood(point, floods, covariate) - base
    # The model holds the stationary one, so a lower peak is not its maximum.
    return steady, point, np.where(np.isfinite(gain) & (gain > -1e-6), 2 * np.maximum(gain, 0), np.nan)


def _usable_years(record: AnnualMaxima, covariate: Mapping[int, float] | None) -> AnnualMaxima:
    place, known = _place(record), ~np.isnan(_values_in(covariate, record.years))
    if not known.all():
        years = some_of(record.years[~known])
        warn(f"the floods of {years} are left out, as the covariate has no value", place=place)
    record = record.take(known)
    if len(record) < _FEWEST_YEARS:
        cause = f"a non-stationary fit needs {_FEWEST_YEARS} years, and there are {len(record)}"
        raise InputError(cause, place=place)
    if obstacle(record.discharge_m3s) or not np.ptp(_values_in(covariate, record.years)):
        raise InputError("the floods or the covariate are the same in all years", place=place)
    return record


def _values_in(covariate: Mapping[int, float] | None, years: IntArray) -> FloatArray:
    if covariate is None:
        return years.astype(float)
    values = np.array([covariate.get(year, np.nan) for year in years.tolist()], float)
    return np.where(np.isfinite(values), values, np.nan)


def _standardised(values: FloatArray) -> FloatArray:
    return np.asarray((values - values.mean()) / values.std())


def _unit(record: AnnualMaxima) -> float:
    """A discharge near the GEV's scale, which one huge flood does not inflate much."""
    return float(np.abs(record.discharge_m3s - np.median(record.discharge_m3s)).mean())


def _limits(draws: FloatArray, confidence: float) -> FloatArray:
    check_interval(confidence, "none", None, 0)
    return np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)


def _place(record: AnnualMaxima) -> str:
    return f"gauge {record.gauge_id}"
