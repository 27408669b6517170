"""What a likelihood is computed from: floods that were measured, and years known only within bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from regional._types import FloatArray, IntArray
from regional.atsite._stacks import Numbers


class _Model(Protocol):
    def cdf(self, discharge: ArrayLike) -> Numbers: ...

    def log_density(self, discharge: ArrayLike) -> Numbers: ...


@dataclass(frozen=True, eq=False)
class CensoredSamples:
    """A stack of samples `exact`, each with ranges: in `years` years the maximum lay from `lower` to `upper`.

    All four arrays have one row a sample. Bounds may be infinite, and a range of zero years is padding.
    """

    exact: FloatArray
    lower: FloatArray
    upper: FloatArray
    years: FloatArray

    @classmethod
    def of(cls, exact: FloatArray) -> "CensoredSamples":
        """Samples in which every value was measured."""
        none = np.empty((*exact.shape[:-1], 0))
        return cls(exact, none, none, none)

    def __len__(self) -> int:
        return len(self.exact)

    def __getitem__(self, rows: IntArray | slice | None) -> "CensoredSamples":
        return CensoredSamples(self.exact[rows], self.lower[rows], self.upper[rows], self.years[rows])

    @property
    def smallest(self) -> Numbers:
        """A distribution must reach down to this value."""
        ranges = np.min(self.upper, axis=-1, where=self.years > 0, initial=np.inf)
        return np.fmin(np.fmin.reduce(self.exact, axis=-1), ranges)

    @property
    def largest(self) -> Numbers:
        """A distribution must reach up to this value."""
        ranges = np.max(self.lower, axis=-1, where=self.years > 0, initial=-np.inf)
        return np.fmax(np.fmax.reduce(self.exact, axis=-1), ranges)

    def trimmed(self) -> "CensoredSamples":
        """The same evidence without the columns that only pad."""
        filled = np.asarray(~np.isnan(self.exact).all(axis=0))
        filled[0] = True
        return CensoredSamples(self.exact.compress(filled, axis=-1), self.lower, self.upper, self.years)

    def transformed(self, rising: Callable[[FloatArray], FloatArray]) -> "CensoredSamples":
        """The same evidence about a rising function of the discharge."""
        return CensoredSamples(rising(self.exact), rising(self.lower), rising(self.upper), self.years)

    def mirrored(self) -> "CensoredSamples":
        """The same evidence about the negative of the discharge."""
        return CensoredSamples(-self.exact, -self.upper, -self.lower, self.years)

    @np.errstate(all="ignore")
    def log_likelihood(self, model: _Model) -> Numbers:
        """The log-likelihood of each sample under its distribution."""
        densities, padding = model.log_density(self.exact), np.isnan(self.exact)
        total = (np.where(padding, 0.0, densities) if padding.any() else densities).sum(axis=-1)
        if not self.years.size:
            return total
        chances = model.cdf(self.upper) - model.cdf(self.lower)
        return total + np.where(self.years > 0, self.years * np.log(chances), 0.0).sum(axis=-1)
