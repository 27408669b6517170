"""From catchments to the rows of the design matrix, also where an attribute is missing or out of range."""

from dataclasses import dataclass

import numpy as np

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._regression.terms import LOG_AREA, Term

_SPARE_GAUGES = 2
_WORRYING_INFLATION = 10
_HOPELESS_INFLATION = 1e6


@dataclass(frozen=True, eq=False)
class Rows:
    """The terms of some catchments, after a leading column of ones.

    Each gap holds the rows that lack the same terms, those columns, and the covariance of the guesses.
    """

    matrix: FloatArray
    capped: BoolArray
    guessed: BoolArray
    gaps: list[tuple[IntArray, IntArray, FloatArray]]

    def guessing_variance(self, coefficients: FloatArray) -> FloatArray:
        """What the guesses add to the variance of each estimate."""
        variance = np.zeros(len(self.matrix))
        for rows, columns, covariance in self.gaps:
            variance[rows] = coefficients[columns] @ covariance @ coefficients[columns]
        return variance


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """Terms, with the range of their attributes and their mean and covariance over the gauges."""

    terms: tuple[Term, ...]
    lowest: FloatArray
    highest: FloatArray
    mean: FloatArray
    covariance: FloatArray

    @classmethod
    def over(cls, gauges: Catchments, terms: tuple[Term, ...], *, quietly: bool = False) -> "DesignMatrix":
        """Check that the gauges can tell these terms apart, and warn of gaps and near collinearity."""
        values = np.column_stack([gauges.column(term.attribute) for term in terms])
        columns = np.column_stack([_defined(term, gauges) for term in terms])
        complete = np.isfinite(columns).all(axis=1)
        if complete.sum() < (needed := len(terms) + 1 + _SPARE_GAUGES):
            raise InputError(
                f"an equation in {some_of(terms)} needs at least {needed} gauges with these attributes, "
                f"but has {complete.sum()}",
                "Use fewer terms, add gauges, or fill in the missing values.",
            )
        known = columns[complete]
        covariance = np.atleast_2d(np.cov(known.T))
        design = cls(terms, np.nanmin(values, 0), np.nanmax(values, 0), known.mean(axis=0), covariance)
        design._require_independent_terms()
        if not quietly:
            design._warn_of_weaknesses(gauges)
        return design

    @property
    def variance_inflation(self) -> FloatArray:
        """For each term, 1 / (1 − R²) of its regression on the others."""
        spread = np.sqrt(self.covariance.diagonal())
        correlation = self.covariance / np.outer(spread, spread)
        return np.linalg.inv(correlation + 1e-12 * np.eye(len(spread))).diagonal()

    def rows(self, catchments: Catchments) -> Rows:
        """Attributes other than the area stop at the gauges' range, where a curved term could run away."""
        values = np.column_stack([catchments.column(term.attribute) for term in self.terms])
        is_area = np.array([term == LOG_AREA for term in self.terms])
        held = np.where(is_area, values, np.clip(values, self.lowest, self.highest))
        capped = np.any(np.abs(held - values) > 1e-9 * (self.highest - self.lowest), axis=1)
        columns = np.column_stack([term.of(column) for term, column in zip(self.terms, held.T, strict=True)])
        missing = ~np.isfinite(columns)
        gaps = []
        for lacking in np.unique(missing[missing.any(axis=1)], axis=0):
            rows = np.flatnonzero((missing == lacking).all(axis=1))
            across = self.covariance[~lacking][:, lacking]
            slopes = np.linalg.solve(self.covariance[~lacking][:, ~lacking], across)
            offsets = columns[rows][:, ~lacking] - self.mean[~lacking]
            columns[np.ix_(rows, lacking)] = self.mean[lacking] + offsets @ slopes
            left = self.covariance[lacking][:, lacking] - across.T @ slopes
            gaps.append((rows, 1 + np.flatnonzero(lacking), left))
        return Rows(np.column_stack([np.ones(len(columns)), columns]), capped, np.any(missing, axis=1), gaps)

    def _require_independent_terms(self) -> None:
        for term, mean, variance in zip(self.terms, self.mean, self.covariance.diagonal(), strict=True):
            if variance <= (1e-9 * mean) ** 2:
                raise InputError(
                    f"'{term.attribute}' is the same at all gauges, so its effect cannot be fitted",
                    "Add gauges that differ in it, or use another attribute or method.",
                )
        inflation, names = self.variance_inflation, np.array(list(map(str, self.terms)))
        if (hopeless := inflation > _HOPELESS_INFLATION).any():
            cause = f"the terms {some_of(names[hopeless])} are collinear: one follows from the others"
            raise InputError(cause, "Remove one of them.")

    def _warn_of_weaknesses(self, gauges: Catchments) -> None:
        for name in dict.fromkeys(term.attribute for term in self.terms):
            if (lacking := np.isnan(gauges.column(name))).any():
                warn(
                    f"the gauges {some_of(gauges.ids[lacking])} have no '{name}', so the regression guesses "
                    "it from their other attributes"
                )
        inflation, names = self.variance_inflation, np.array(list(map(str, self.terms)))
        if (worrying := inflation > _WORRYING_INFLATION).any():
            warn(
                f"the terms {some_of(names[worrying])} are nearly collinear (variance inflation up to "
                f"{inflation.max():.0f}), so their single coefficients mean little",
                "Consider removing one of them.",
            )


def _defined(term: Term, gauges: Catchments) -> FloatArray:
    values = gauges.column(term.attribute)
    column = term.of(values)
    wrong = ~np.isnan(values) & ~np.isfinite(column)
    if term.transformation == "inverse":
        wrong |= values < 0
    if wrong.any():
        raise InputError(
            f"{term} is undefined at the gauges {some_of(gauges.ids[wrong])}",
            "Choose another transformation, such as log1p or sqrt for an attribute that can be zero.",
        )
    return column
