"""Families that are another family in disguise."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from regional._types import FloatArray
from regional.atsite._censored import CensoredSamples
from regional.atsite._distributions.base import Distribution
from regional.atsite._l_moments import LMoments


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
