"""What all distributions share, and the ways in which one family is another in disguise."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from regional._errors import InputError
from regional._types import FloatArray
from regional.atsite._moments import LEGENDRE, LMoments, Moments, sample_l_moments, sample_moments
from regional.atsite._stacks import CensoredSamples, Numbers, blocks, lengths_of

NO_SPREAD = "the values have no spread"
EXTREME_SKEW = "all values but one are nearly equal"
NO_MAXIMUM = "the likelihood has no maximum"


@dataclass(frozen=True, eq=False)
class Distribution:
    """A distribution of annual maxima, or a stack of them: each parameter is a number or an array.

    A function of a number has the stack's shape. A function of an array has one more axis, the array's last;
    the array's other axes broadcast against the stack. Where a fit does not exist, all is NaN.

    `family` gives each kind of distribution by its `name`; `title` is the name in words.

    >>> from regional.atsite import family
    >>> gev = family("gev")(800, 250, [0, -0.25])
    >>> gev.flood(100).round(), round(gev[1].return_period(2958))
    (array([1950., 2958.]), 100)
    """

    name: ClassVar[str]
    """The name by which `family` and `fit` know it."""
    title: ClassVar[str]
    """The name in words."""
    estimators: ClassVar[Mapping[str, str]] = {}
    """The estimators of the family, the usual one first, each with the reason why it can find no fit."""
    _needs_positive_values: ClassVar[bool] = False
    _has_quick_quantile: ClassVar[bool] = True
    _models_samples: ClassVar[bool] = True
    """False for a mere curve through the floods, whose random values would not resemble a record."""
    _positive: ClassVar[tuple[str, ...]] = ("scale",)

    def __post_init__(self) -> None:
        own = {name: value for name, value in vars(self).items() if not isinstance(value, Distribution)}
        valid: Any = True
        for name, value in own.items():
            valid = valid & np.isfinite(value) & (np.greater(value, 0) if name in self._positive else True)
        for name, value in own.items():
            object.__setattr__(self, name, np.where(valid, value, np.nan)[()])

    @property
    def parameters(self) -> dict[str, Numbers]:
        """The parameters by name, with those of a compound's parts as `part_name`."""
        found: dict[str, Numbers] = {}
        for name, value in vars(self).items():
            if isinstance(value, Distribution):
                found |= {f"{name}_{inner}": number for inner, number in value.parameters.items()}
            else:
                found[name] = value
        return found

    @property
    def exists(self) -> Numbers:
        """False where the parameters describe no distribution, as after a fit that failed."""
        return np.isfinite(sum(self.parameters.values()))

    def __getitem__(self, index: Any) -> Self:
        """Some members of the stack."""
        part = copy.copy(self)
        for name, value in vars(self).items():
            object.__setattr__(part, name, value[index])
        return part

    def quantile(self, probability: ArrayLike) -> Numbers:
        """The discharge that a year's maximum does not exceed with a given probability.

        Args:
            probability: Of non-exceedance, from 0 to 1.
        """
        return self._evaluate(type(self)._quantile, probability)

    def cdf(self, discharge: ArrayLike) -> Numbers:
        """The probability that a year's maximum does not exceed the discharge.

        Args:
            discharge: In m³/s.
        """
        return self._evaluate(type(self)._cdf, discharge)

    def log_density(self, discharge: ArrayLike) -> Numbers:
        """The logarithm of the density, −∞ beyond the distribution's bounds.

        Args:
            discharge: In m³/s.
        """
        return self._evaluate(type(self)._log_density, discharge)

    def density(self, discharge: ArrayLike) -> Numbers:
        """The probability density.

        Args:
            discharge: In m³/s.
        """
        return np.exp(self.log_density(discharge))

    def flood(self, return_period: ArrayLike) -> Numbers:
        """The flood that the annual maximum exceeds once in so many years: the quantile at 1 − 1/T.

        Args:
            return_period: T in years, above 1.
        """
        periods = np.asarray(return_period, float)
        if not (periods > 1).all():
            raise InputError(
                "A return period of the annual series must be above 1 year",
                "For HQ1, use the correction for small return periods.",
            )
        return self.quantile(1 - 1 / periods)

    @np.errstate(divide="ignore")
    def return_period(self, discharge: ArrayLike) -> Numbers:
        """The return period of a discharge in years, infinite above an upper bound.

        Args:
            discharge: In m³/s.
        """
        return 1 / (1 - self.cdf(discharge))

    def sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """Independent random values, in an array of the stack's shape followed by `size`.

        Args:
            size: The number or the shape of the values from each distribution.
            rng: The source of random numbers.
        """
        stack = np.shape(self.exists)
        size = (size,) if isinstance(size, int | np.integer) else size
        return self.quantile(rng.random((*stack, int(np.prod(size))))).reshape(*stack, *size)

    @np.errstate(all="ignore")
    def l_moments(self) -> LMoments:
        """The distribution's own L-moments."""
        return self._l_moments()

    @classmethod
    @np.errstate(all="ignore")
    def from_l_moments(cls, moments: LMoments) -> Self:
        """The member of the family that has these L-moments (EXANTO 5.2).

        Args:
            moments: As many as the family has parameters; the others are not used.
        """
        return cls._from_l_moments(moments)

    @classmethod
    @np.errstate(all="ignore")
    def from_moments(cls, moments: Moments) -> Self:
        """The member of the family that has these moments (EXANTO 5.1).

        Args:
            moments: As many as the family has parameters; the others are not used.
        """
        return cls._from_moments(Moments(*np.broadcast_arrays(*map(np.float64, vars(moments).values()))))

    @classmethod
    @np.errstate(all="ignore")
    def _from_evidence(cls, evidence: CensoredSamples) -> Self:
        """The most likely member of the family for each row of the evidence."""
        width = evidence.exact.shape[-1] + 2 * evidence.years.shape[-1]
        # Samples of similar length go together, so that little work is spent on padding.
        order = np.argsort(lengths_of(evidence.exact), kind="stable")
        parts = [cls._most_likely(evidence[order[rows]].trimmed()) for rows in blocks(len(evidence), width)]
        joined = cls(
            **{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])}
        )
        return joined[np.argsort(order)]

    @classmethod
    @np.errstate(all="ignore")
    def estimate(cls, samples: ArrayLike, estimator: str) -> Self:
        """Fit a stack of samples at once.

        Args:
            samples: One sample along the last axis. NaN pads samples of unequal length.
            estimator: One of the family's `estimators`.
        """
        cls._require(estimator)
        values = np.asarray(samples, float)
        if cls._needs_positive_values:
            values = np.where((values <= 0).any(axis=-1, keepdims=True), np.nan, values)
        if estimator != "ml":
            return cls._estimate(values, estimator)
        rows = cls._from_evidence(CensoredSamples.of(values.reshape(-1, values.shape[-1])))
        return rows[np.arange(values[..., 0].size).reshape(values.shape[:-1])]

    @classmethod
    def _require(cls, estimator: str) -> None:
        """Refuse an estimator that the family does not have."""
        if estimator not in cls.estimators:
            raise InputError(
                f"The {cls.title} distribution has no estimator '{estimator}'",
                f"Choose from: {', '.join(cls.estimators)}.",
            )

    @np.errstate(all="ignore")
    def _evaluate(self, function: Callable[[Self, FloatArray], FloatArray], at: ArrayLike) -> Numbers:
        values = np.asarray(at, float)
        return np.asarray(function(self[..., None] if values.ndim else self, values))[()]

    # A family defines the next three, in which parameters and argument broadcast as they are.

    def _quantile(self, p: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _cdf(self, x: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _log_density(self, x: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _l_moments(self) -> LMoments:
        """By the trapezoidal rule over normal scores, for families with no closed form."""
        scores, step = np.linspace(-8, 8, 161, retstep=True)
        p = special.ndtr(scores)
        weights = step * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        weighted = (self.quantile(p) * weights) @ np.vander(p, len(LEGENDRE), increasing=True)
        return l_moments_from_weighted(0.0, 1.0, weighted)

    @classmethod
    def _estimate(cls, samples: FloatArray, estimator: str) -> Self:
        if estimator == "mom":
            return cls._from_moments(sample_moments(samples))
        return cls._from_l_moments(sample_l_moments(samples))

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        raise InputError(f"The {cls.title} distribution cannot be fitted to given L-moments")

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        raise InputError(f"The {cls.title} distribution cannot be fitted to given moments")

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        raise InputError(f"The {cls.title} distribution cannot be fitted by likelihood")


def l_moments_from_weighted(location: Numbers, scale: Numbers, weighted: FloatArray) -> LMoments:
    """L-moments from the probability-weighted moments, along the last axis, of the standardised variable."""
    l1, l2, *higher = np.moveaxis(weighted @ LEGENDRE, -1, 0)
    return LMoments(location + scale * l1, scale * l2, *(moment / l2 for moment in higher))


@dataclass(frozen=True, eq=False)
class SpecialCase(Distribution):
    """A wider family with a parameter fixed, or written with other parameters."""

    def _general(self) -> Distribution:
        """The same distribution as a member of the wider family."""
        raise NotImplementedError

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self._general()._quantile(p)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._general()._cdf(x)

    def _log_density(self, x: FloatArray) -> FloatArray:
        return self._general()._log_density(x)

    def _l_moments(self) -> LMoments:
        return self._general()._l_moments()


@dataclass(frozen=True, eq=False)
class OfLogarithms(Distribution):
    """The natural logarithm of the discharge follows another family, whose parameters this one has."""

    _needs_positive_values = True
    _family: ClassVar[type[Distribution]]
    _on_discharges: ClassVar[tuple[str, ...]] = ()
    """The estimators that work on the discharges themselves, and not on their logarithms."""

    def _logarithms(self) -> Distribution:
        """The distribution of the logarithms."""
        return self._family(*vars(self).values())

    @classmethod
    def _from_logarithms(cls, fitted: Distribution) -> Self:
        return cls(*vars(fitted).values())

    def _quantile(self, p: FloatArray) -> FloatArray:
        return np.exp(self._logarithms()._quantile(p))

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._logarithms()._cdf(_log(x))

    def _log_density(self, x: FloatArray) -> FloatArray:
        return np.where(x <= 0, -np.inf, self._logarithms()._log_density(_log(x)) - _log(x))

    @classmethod
    def _estimate(cls, samples: FloatArray, estimator: str) -> Self:
        if estimator in cls._on_discharges:
            return super()._estimate(samples, estimator)
        return cls._from_logarithms(cls._family._estimate(np.log(samples), estimator))

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        return cls._from_logarithms(cls._family._most_likely(evidence.transformed(_log)))


@dataclass(frozen=True, eq=False)
class Exponentiated(OfLogarithms):
    """The exponential of any distribution."""

    exponent: Distribution

    def _logarithms(self) -> Distribution:
        return self.exponent


@dataclass(frozen=True, eq=False)
class Mirrored(Distribution):
    """The negative of any distribution."""

    original: Distribution

    def _quantile(self, p: FloatArray) -> FloatArray:
        return -self.original._quantile(1 - p)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return 1 - self.original._cdf(-x)

    def _log_density(self, x: FloatArray) -> FloatArray:
        return self.original._log_density(-x)


def _log(x: FloatArray) -> FloatArray:
    return np.log(np.maximum(x, 0))
