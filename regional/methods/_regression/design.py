"""The terms of an equation: transformed attributes, their matrix, and their stepwise choice."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from regional._errors import InputError, some_of, suggest, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._applicability import SAME_ATTRIBUTE, why_unusable
from regional.methods._regression.least_squares import Covariance, Factorised

_TRANSFORMATIONS: dict[str, tuple[Callable[[FloatArray], FloatArray], str]] = {
    "log": (np.log, "ln({})"),
    "linear": (np.positive, "{}"),
    "sqrt": (np.sqrt, "sqrt({})"),
    "square": (np.square, "{}^2"),
    "inverse": (np.reciprocal, "1/{}"),
    "log1p": (np.log1p, "ln(1 + {})"),
}
"""Each transformation with the way that an equation prints it."""
_SPARE_GAUGES = 2
# Selection stays below this variance inflation, and given terms above it get a warning.
_WORRYING_INFLATION = 10
_HOPELESS_INFLATION = 1e6
_TERRAIN = ("elevation_m", "slope", "floodplain_share", "lake_index")
"""Attributes from the terrain that do not grow with the area, so they also suit the smallest reaches."""
_GAUGES_PER_TERM = 8
# A term that hangs on one gauge fits that gauge and nothing else.
_LARGEST_SHARE_OF_ONE_GAUGE = 0.5
_PLAIN = ("log", "linear")
_PENALTY_FOR_CURVE = 2.0


@dataclass(frozen=True)
class Term:
    """A transformed attribute.

    >>> str(Term.parse("log1p(urban)")), str(Term.parse("slope"))
    ('ln(1 + urban)', 'slope')
    """

    attribute: str
    transformation: str = "linear"

    @classmethod
    def parse(cls, text: str) -> "Term":
        """Read `attribute` or `transformation(attribute)`."""
        call = re.fullmatch(r"(\w+)\((.+)\)", text.strip())
        if call is None:
            return cls(text.strip())
        if call[1] not in _TRANSFORMATIONS:
            raise InputError(f"there is no transformation '{call[1]}'", suggest(call[1], _TRANSFORMATIONS))
        return cls(call[2].strip(), call[1])

    def __str__(self) -> str:
        return _TRANSFORMATIONS[self.transformation][1].format(self.attribute)

    @np.errstate(all="ignore")
    def of(self, values: FloatArray) -> FloatArray:
        """The term's values. They are not finite where the transformation is undefined."""
        return _TRANSFORMATIONS[self.transformation][0](values)


LOG_AREA = Term("area_km2", "log")


@dataclass(frozen=True, eq=False)
class DesignRows:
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

    def rows(self, catchments: Catchments) -> DesignRows:
        """Attributes other than the area stop at the gauges' range, where a curved term could run away."""
        values = np.column_stack([catchments.column(term.attribute) for term in self.terms])
        is_area = np.array([term == LOG_AREA for term in self.terms])
        held = np.where(is_area, values, np.clip(values, self.lowest, self.highest))
        capped = np.any(np.abs(held - values) > 1e-9 * (self.highest - self.lowest), axis=1)
        columns = np.column_stack([term.of(column) for term, column in zip(self.terms, held.T, strict=True)])
        missing = ~np.isfinite(columns)
        gaps = []
        for lacking in np.unique(missing[missing.any(axis=1)], axis=0) if missing.any() else ():
            rows = np.flatnonzero((missing == lacking).all(axis=1))
            across = self.covariance[~lacking][:, lacking]
            slopes = np.linalg.solve(self.covariance[~lacking][:, ~lacking], across)
            offsets = columns[rows][:, ~lacking] - self.mean[~lacking]
            columns[np.ix_(rows, lacking)] = self.mean[lacking] + offsets @ slopes
            left = self.covariance[lacking][:, lacking] - across.T @ slopes
            gaps.append((rows, 1 + np.flatnonzero(lacking), left))
        return DesignRows(
            np.column_stack([np.ones(len(columns)), columns]), capped, np.any(missing, axis=1), gaps
        )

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


class TermSelection:
    """The terms that some attributes offer: by default the user's, and those of `_TERRAIN` that are there."""

    def __init__(self, gauges: Catchments, attributes: Sequence[str] | None, *, quietly: bool) -> None:
        self._gauges, self._candidates = gauges, _candidates(gauges, attributes, quietly)

    def best(self, response: FloatArray, covariance: Covariance) -> tuple[Term, ...]:
        """Add, drop or exchange one term at a time while the Bayesian information criterion falls.

        The logarithm of the area always stays, and each attribute enters in at most one form.
        `covariance` is that of the errors.
        """
        gauges, candidates = self._gauges, self._candidates
        terms = [LOG_AREA, *candidates]
        columns = np.column_stack(
            [np.ones(len(gauges)), np.log(gauges.area_km2), *candidates.values(), response]
        )
        columns = Factorised(covariance).whiten(columns)
        ones, columns = columns[:, 0], columns[:, 1:]
        centred = columns - np.outer(ones, ones @ columns) / (ones @ ones)
        lengths = np.linalg.norm(centred, axis=0)
        if not lengths.all():
            return (LOG_AREA,)
        correlation = (centred / lengths).T @ (centred / lengths)
        count = len(gauges)
        penalty = np.array(
            [np.log(count) + _PENALTY_FOR_CURVE * (t.transformation not in _PLAIN) for t in terms]
        )

        def criterion(options: list[list[int]]) -> FloatArray:
            """For equations with the same number of terms."""
            sets = np.array(options)
            inverse = np.linalg.inv(
                correlation[sets[..., None], sets[:, None]] + 1e-12 * np.eye(sets.shape[1])
            )
            unexplained = 1 - np.einsum("oi,oij,oj->o", correlation[-1, sets], inverse, correlation[-1, sets])
            inflated = inverse.diagonal(axis1=1, axis2=2).max(axis=1) > _WORRYING_INFLATION
            values = count * np.log(np.maximum(unexplained, 1e-10)) + penalty[sets].sum(axis=1)
            return np.where(inflated, np.inf, values)

        chosen = [0]
        while True:
            shorter = [[kept for kept in chosen if kept != dropped] for dropped in chosen[1:]]
            starts = [*shorter, chosen] if len(chosen) < count // _GAUGES_PER_TERM else shorter
            longer = [
                [*start, added]
                for start in starts
                for added in range(1, len(terms))
                if all(terms[added].attribute != terms[kept].attribute for kept in start)
            ]
            options = [chosen, *shorter, *longer]
            values = np.concatenate([criterion(list(alike)) for _, alike in groupby(options, len)])
            # Of options that differ by rounding alone, such as two copies of an attribute, the first.
            best = int(np.argmax(values <= values.min() + 1e-9))
            if values[best] > values[0] - 1e-6:
                return tuple(terms[index] for index in sorted(chosen))
            chosen = options[best]


def _candidates(
    gauges: Catchments, attributes: Sequence[str] | None, quietly: bool
) -> dict[Term, FloatArray]:
    """The terms that could enter, with the median for a missing value."""
    asked = gauges.attributes if attributes is None else attributes
    built_in = [name for name in _TERRAIN if name in gauges.table] if attributes is None else []
    reported = () if quietly else asked
    usable = {"area_km2": gauges.area_km2}
    for name in dict.fromkeys([*asked, *built_in]):
        values = gauges.column(name)
        if name in usable:
            continue
        if fault := why_unusable(values, gauges.ids):
            if attributes is not None:
                raise InputError(f"the regression cannot use '{name}': {fault}", "Mend it, or leave it out.")
            if name in reported:
                warn(f"the regression leaves out '{name}': {fault}")
            continue
        filled = np.where(np.isnan(values), np.nanmedian(values), values)
        for other, known in usable.items():
            if name in reported and np.ptp(known) and abs(np.corrcoef(filled, known)[0, 1]) > SAME_ATTRIBUTE:
                warn(f"'{name}' and '{other}' are collinear over the gauges, so one of them would do")
        usable[name] = filled
    del usable["area_km2"]
    forms = {Term(name, form): values for name, values in usable.items() for form in _TRANSFORMATIONS}
    return {term: term.of(values) for term, values in forms.items() if _suits(term, values)}


def _suits(term: Term, values: FloatArray) -> bool:
    column = term.of(values)
    if not np.isfinite(column).all() or (term.transformation != "linear" and values.min() < 0):
        return False
    squares = (column - column.mean()) ** 2
    return bool(squares.max() < _LARGEST_SHARE_OF_ONE_GAUGE * squares.sum())
