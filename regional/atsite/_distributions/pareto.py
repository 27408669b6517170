"""The generalized Pareto distribution, its special cases, and the Wakeby distribution that extends it."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._distributions.base import EXTREME_SKEW, NO_MAXIMUM, NO_SPREAD, Distribution, SpecialCase
from regional.atsite._distributions.generalized import NO_MAXIMUM_FOR_SHAPE, Generalized
from regional.atsite._distributions.likelihood import SHAPE_STEP, climb
from regional.atsite._moments import LMoments, Moments, sample_moments
from regional.atsite._stacks import CensoredSamples, Inverse, Numbers, bend, bisect, lengths_of

# −ln(1 − F) at which F rounds to 1.
_FARTHEST = 40.0


def _skewness(k: Numbers) -> Numbers:
    return 2 * (1 - k) * np.sqrt(1 + 2 * k) / (1 + 3 * k)


# The skewness has a pole in k, which this moves to infinity.
_log_gap_of_skewness = Inverse(lambda gap: np.arcsinh(_skewness(np.exp(gap) - 1 / 3)), -10, 8)


@dataclass(frozen=True, eq=False)
class GeneralizedPareto(Generalized):
    """The generalized Pareto distribution. Its location is its lower bound."""

    name = "gpa"
    title = "generalized Pareto"
    estimators: ClassVar = {"lmom": EXTREME_SKEW, "mom": EXTREME_SKEW, "ml": NO_MAXIMUM_FOR_SHAPE}

    @staticmethod
    def _standard_quantile(p: FloatArray) -> FloatArray:
        return -np.log1p(-p)

    @staticmethod
    def _standard_cdf(y: FloatArray) -> FloatArray:
        return -np.expm1(-np.maximum(y, 0))

    @staticmethod
    def _standard_log_density(y: FloatArray) -> FloatArray:
        return np.where(y < 0, -np.inf, -y)

    def _l_moments(self) -> LMoments:
        k = np.where(self.shape > -1, self.shape, np.nan)
        t3 = (1 - k) / (3 + k)
        t4 = t3 * (2 - k) / (4 + k)
        mean = self.scale / (1 + k)
        return LMoments(self.location + mean, mean / (2 + k), t3, t4, t4 * (3 - k) / (5 + k))

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        k = np.where(np.abs(moments.t3) < 1 - 1e-9, (1 - 3 * moments.t3) / (1 + moments.t3), np.nan)
        return cls(moments.l1 - (2 + k) * moments.l2, (1 + k) * (2 + k) * moments.l2, k)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        k = np.exp(_log_gap_of_skewness(np.arcsinh(moments.skewness))) - 1 / 3
        above_bound = moments.deviation * np.sqrt(1 + 2 * k)
        return cls(moments.mean - above_bound, above_bound * (1 + k), k)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        # The density falls from the lower bound, so the likelihood is greatest with it at the smallest value.
        bound = evidence.smallest
        excess = GeneralizedPareto2._most_likely(evidence.transformed(lambda x: x - bound[:, None]))
        return cls(bound, excess.scale, excess.shape)


@dataclass(frozen=True, eq=False)
class GeneralizedPareto2(SpecialCase):
    """The generalized Pareto distribution with a lower bound of zero."""

    scale: Numbers
    shape: Numbers

    name = "gpa2"
    title = "two-parameter Pareto"
    estimators: ClassVar = {"lmom": EXTREME_SKEW, "mom": NO_SPREAD, "ml": NO_MAXIMUM_FOR_SHAPE}

    def _general(self) -> Distribution:
        return GeneralizedPareto(0.0, self.scale, self.shape)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        k = np.where(moments.l_cv < 1 - 1e-9, 1 / moments.l_cv - 2, np.nan)
        return cls(moments.l1 * (1 + k), k)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        k = (1 / moments.cv**2 - 1) / 2
        return cls(moments.mean * (1 + k), k)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        """The coordinates are the shape and the logarithm of the largest flood's reduced variate."""
        largest = evidence.largest

        def member(at: FloatArray, rows: IntArray | slice) -> Any:
            k = at[1] * SHAPE_STEP
            return cls(largest[rows] / bend(np.exp(at[0]), k), k)

        def admissible(points: FloatArray) -> BoolArray:
            return np.abs(points[:, 1]) * SHAPE_STEP < 1

        expected = np.log(np.log(2 * lengths_of(evidence.exact)))
        found = np.full((2, len(evidence)), np.nan)
        for shape in (0.0, 0.5):
            failed = np.isnan(found[0])
            start = np.column_stack([expected, np.where(failed, shape / SHAPE_STEP, np.nan)])
            found = np.where(failed, climb(evidence, member, start, admissible), found)
        return member(found, slice(None))


@dataclass(frozen=True, eq=False)
class Exponential(SpecialCase):
    """The exponential distribution above a lower bound."""

    location: Numbers
    scale: Numbers

    name = "exponential"
    title = "exponential"
    estimators: ClassVar = {"lmom": NO_SPREAD, "mom": NO_SPREAD, "ml": NO_MAXIMUM}

    def _general(self) -> Distribution:
        return GeneralizedPareto(self.location, self.scale, 0.0)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        return cls(moments.l1 - 2 * moments.l2, 2 * moments.l2)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        return cls(moments.mean - moments.deviation, moments.deviation)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        bound = evidence.smallest
        scale = sample_moments(evidence.exact).mean - bound
        if not evidence.years.size:
            return cls(bound, scale)
        (growth,) = climb(
            evidence,
            lambda at, rows: cls(bound[rows], scale[rows] * np.exp(at[0])),
            np.zeros((len(bound), 1)),
        )
        return cls(bound, scale * np.exp(growth))


@dataclass(frozen=True, eq=False)
class Wakeby(Distribution):
    """x = location + α (1 − (1 − F)^β) / β − γ (1 − (1 − F)^−δ) / δ.

    Where no Wakeby distribution has the five L-moments, the fit is the generalized Pareto distribution with
    the first three, as Hosking recommends; `is_pareto` tells.
    """

    location: Numbers
    alpha: Numbers
    beta: Numbers
    gamma: Numbers
    delta: Numbers

    name = "wakeby"
    title = "Wakeby"
    estimators: ClassVar = {"lmom": EXTREME_SKEW}

    @property
    def is_pareto(self) -> Numbers:
        """Whether only one of the two terms is left."""
        return (self.alpha == 0) | (self.gamma == 0)

    def _of_reduced(self, y: FloatArray) -> FloatArray:
        return self.location + self.alpha * bend(y, self.beta) + self.gamma * bend(y, -self.delta)

    def _reduced(self, x: FloatArray) -> FloatArray:
        return bisect(self._of_reduced, x, 0.0, _FARTHEST)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self._of_reduced(np.minimum(-np.log1p(-p), _FARTHEST))

    def _cdf(self, x: FloatArray) -> FloatArray:
        return np.where(x <= self.location, 0.0, -np.expm1(-self._reduced(x)))

    def _log_density(self, x: FloatArray) -> FloatArray:
        y = self._reduced(x)
        slope = self.alpha * np.exp(-self.beta * y) + self.gamma * np.exp(self.delta * y)
        return np.where((x < self.location) | (y >= _FARTHEST), -np.inf, -y - np.log(slope))

    def _l_moments(self) -> LMoments:
        moments = np.zeros((5, *np.shape(self.location)))
        for weight, shape in ((self.alpha, self.beta), (self.gamma, -self.delta)):
            term = GeneralizedPareto(0.0, 1.0, shape)._l_moments()
            moments += weight * np.array(
                [term.l1, term.l2, *(term.l2 * t for t in (term.t3, term.t4, term.t5))]
            )
        return LMoments(self.location + moments[0], moments[1], *(moments[2:] / moments[1]))

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        """Hosking and Wallis (1997), A.11, for an unknown lower bound, in units of the L-scale."""
        t3, t4, t5 = moments.t3, moments.t4, moments.t5
        n1, n2, n3 = 3 - 25 * t3 + 32 * t4, -3 + 5 * t3 + 8 * t4, 3 + 5 * t3 + 2 * t4
        c1 = 7 - 85 * t3 + 203 * t4 - 125 * t5
        c2 = -7 + 25 * t3 + 7 * t4 - 25 * t5
        c3 = 7 + 5 * t3 - 7 * t4 - 5 * t5
        a, b, c = n2 * c3 - n3 * c2, n1 * c3 - n3 * c1, n1 * c2 - n2 * c1
        spread = np.sqrt(b**2 - 4 * a * c) / np.abs(2 * a)
        beta, delta = spread - b / (2 * a), spread + b / (2 * a)
        alpha = (1 + beta) * (2 + beta) * (3 + beta) * (1 + delta - (3 - delta) * t3) / (8 * spread)
        gamma = -(1 - delta) * (2 - delta) * (3 - delta) * (1 - beta - (3 + beta) * t3) / (8 * spread)
        valid = (delta < 1) & (gamma >= 0) & (alpha + gamma >= 0) & np.isfinite(alpha + gamma)

        pareto = GeneralizedPareto._from_l_moments(LMoments(0.0, 1.0, np.where(np.isnan(t5), np.nan, t3)))
        heavy = pareto.shape <= 0
        alpha = np.where(valid, alpha, pareto.scale * ~heavy)
        beta = np.where(valid, beta, np.maximum(pareto.shape, 0))
        gamma = np.where(valid, gamma, pareto.scale * heavy)
        delta = np.where(valid, delta, np.maximum(-pareto.shape, 0))
        l2 = np.where(moments.l2 > 0, moments.l2, np.nan)
        location = moments.l1 - l2 * (alpha / (1 + beta) + gamma / (1 - delta))
        return cls(location, l2 * alpha, beta, l2 * gamma, delta)
