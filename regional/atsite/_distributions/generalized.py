"""Hosking's form, in which a shape bends a standard distribution; and the generalized logistic."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import special

from regional._types import FloatArray
from regional.atsite._censored import CensoredSamples
from regional.atsite._distributions.base import EXTREME_SKEW, NO_MAXIMUM, Distribution
from regional.atsite._distributions.likelihood import most_likely_with_bound
from regional.atsite._l_moments import LMoments, sample_l_moments
from regional.atsite._special import bend, log_gamma_curvature, unbend
from regional.atsite._stacks import Numbers

NO_MAXIMUM_FOR_SHAPE = f"{NO_MAXIMUM} for a shape between −1 and 1"


@dataclass(frozen=True, eq=False)
class Generalized(Distribution):
    """x = location + scale (1 − exp(−k y)) / k for a standard variate y. k below 0 is a heavy tail."""

    location: Numbers
    scale: Numbers
    shape: Numbers

    _largest_likely_shape: ClassVar[float] = 1.0

    @staticmethod
    def _standard_quantile(p: FloatArray) -> FloatArray:
        raise NotImplementedError

    @staticmethod
    def _standard_cdf(y: FloatArray) -> FloatArray:
        raise NotImplementedError

    @staticmethod
    def _standard_log_density(y: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.location + self.scale * bend(self._standard_quantile(p), self.shape)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._standard_cdf(unbend((x - self.location) / self.scale, self.shape))

    def _log_density(self, x: FloatArray) -> FloatArray:
        y = unbend((x - self.location) / self.scale, self.shape)
        inside = self._standard_log_density(y) + self.shape * y - np.log(self.scale)
        return np.where(np.isinf(y), -np.inf, inside)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        guess = cls._from_l_moments(sample_l_moments(evidence.exact))
        start = guess.location, guess.scale, guess.shape
        return cls(*most_likely_with_bound(evidence, cls, start, cls._largest_likely_shape))


@dataclass(frozen=True, eq=False)
class GeneralizedLogistic(Generalized):
    """The generalized logistic distribution."""

    name = "glo"
    title = "generalized logistic"
    estimators: ClassVar = {"lmom": EXTREME_SKEW, "ml": NO_MAXIMUM_FOR_SHAPE}

    _standard_quantile = staticmethod(special.logit)
    _standard_cdf = staticmethod(special.expit)

    @staticmethod
    def _standard_log_density(y: FloatArray) -> FloatArray:
        return -np.abs(y) - 2 * np.log1p(np.exp(-np.abs(y)))

    def _l_moments(self) -> LMoments:
        k = np.where(np.abs(self.shape) < 1, self.shape, np.nan)
        l1 = self.location + self.scale * _logistic_mean(k)
        return LMoments(l1, self.scale / np.sinc(k), -k, (1 + 5 * k**2) / 6, -k * (5 + 7 * k**2) / 12)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        k = np.where(np.abs(moments.t3) < 1 - 1e-9, -moments.t3, np.nan)
        scale = moments.l2 * np.sinc(k)
        return cls(moments.l1 - scale * _logistic_mean(k), scale, k)


def _logistic_mean(k: Numbers) -> Numbers:
    """(1 − Γ(1 + k) Γ(1 − k)) / k."""
    return bend(-k * (log_gamma_curvature(k) + log_gamma_curvature(-k)), k)
