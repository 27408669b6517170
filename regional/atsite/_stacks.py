"""Arithmetic on stacks: one sample along the last axis, and NaN where a sample has no more values.

This holds the samples that a likelihood is computed from, roots of equations, and special functions in forms
that keep their digits as a shape parameter passes through zero."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from regional._types import FloatArray, IntArray

Numbers: TypeAlias = Any
"""A number, or an array with one element for each sample of a stack."""
_Function = Callable[[FloatArray], FloatArray]

# Arrays of this many values stay in the processor's cache, and are long enough to hide Python's overhead.
_BLOCK_VALUES = 40_000
_POWERS = np.arange(2, 10)
_LOG_GAMMA_SERIES = special.zeta(_POWERS) * (-1.0) ** _POWERS / _POWERS
_LOG_SERIES = -((-1.0) ** _POWERS) / _POWERS


def stack(samples: Sequence[FloatArray]) -> FloatArray:
    """Samples of any lengths as the rows of one array.

    >>> stack([np.array([1.0, 2.0]), np.array([3.0])])
    array([[ 1.,  2.],
           [ 3., nan]])
    """
    rows = np.full((len(samples), max(map(len, samples), default=0)), np.nan)
    for row, sample in zip(rows, samples, strict=True):
        row[: len(sample)] = sample
    return rows


def lengths_of(samples: FloatArray) -> IntArray:
    """The number of values in each sample."""
    return np.asarray(samples.shape[-1] - np.count_nonzero(np.isnan(samples), axis=-1))


def blocks(rows: int, values_per_row: int) -> Iterator[slice]:
    """Cut a stack into runs of rows that are quick to work on."""
    step = max(1, _BLOCK_VALUES // max(1, values_per_row))
    return (slice(start, start + step) for start in range(0, rows, step))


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

    def transformed(self, rising: _Function) -> "CensoredSamples":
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


@dataclass(frozen=True)
class Inverse:
    """The inverse of a smooth monotone function between two arguments, and NaN beyond them.

    A table gives six digits, and each of two corrections three more.

    >>> float(Inverse(np.exp, 0, 5)(np.e).round(10))
    1.0
    """

    function: _Function
    low: float
    high: float

    @cached_property
    def _table(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        arguments = np.linspace(self.low, self.high, 4096)
        values = self.function(arguments)
        if values[0] > values[-1]:
            arguments, values = arguments[::-1].copy(), values[::-1].copy()
        return arguments, values, np.diff(arguments) / np.diff(values)

    def __call__(self, target: Numbers) -> Numbers:
        arguments, values, slopes = self._table
        target = np.where((target >= values[0]) & (target <= values[-1]), target, np.nan)
        cell = np.clip(np.searchsorted(values, target) - 1, 0, len(slopes) - 1)
        slope = slopes[cell]
        root = arguments[cell] + (target - values[cell]) * slope
        for _ in range(2):
            root = root + (target - self.function(root)) * slope
        return root


def bisect(rising: _Function, target: Numbers, low: Numbers, high: Numbers) -> FloatArray:
    """Where a rising function reaches the target, between two arguments that enclose the place."""
    for _ in range(56):
        middle = (low + high) / 2
        below = rising(middle) < target
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(np.isnan(target + rising(high)), np.nan, high)


def nonzero(value: Numbers, least: float = 1e-100) -> Numbers:
    """The value, moved off zero so that a formula which divides by it gives its limit."""
    return np.where(np.abs(value) < least, least, value)


def bend(reduced: Numbers, shape: Numbers) -> Numbers:
    """(1 − exp(−k y)) / k: maps all numbers y onto those on one side of the bound 1 / k."""
    k = nonzero(shape)
    return np.expm1(-k * reduced) / -k


def unbend(standardised: Numbers, shape: Numbers) -> Numbers:
    """The inverse of `bend`, infinite at the bound and beyond."""
    k = nonzero(shape)
    return np.log1p(np.maximum(-k * standardised, -1.0)) / -k


def log_gamma_curvature(k: Numbers) -> Numbers:
    """(ln Γ(1 + k) + γ k) / k², with Euler's constant γ."""
    direct = np.asarray((special.gammaln(1 + k) + np.euler_gamma * k) / k**2)
    near_zero = np.abs(k) < 0.01
    direct[near_zero] = np.asarray(k)[near_zero][:, None] ** (_POWERS - 2) @ _LOG_GAMMA_SERIES
    return direct


def log_curvature(u: Numbers) -> Numbers:
    """(ln(1 + u) − u) / u²."""
    return np.where(np.abs(u) < 1e-3, np.polyval(_LOG_SERIES[3::-1], u), (np.log1p(u) - u) / u**2)


def log_gamma_slope(start: Numbers, step: Numbers) -> Numbers:
    """(ln Γ(start + step) − ln Γ(start)) / step."""
    middle = start + step / 2
    series = special.digamma(middle) - step**2 / 12 * special.zeta(3, middle)
    direct = (special.gammaln(start + step) - special.gammaln(start)) / step
    return np.where(np.abs(step) < 2e-3 * start, series, direct)
