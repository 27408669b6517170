"""Stepwise choice of attributes and their transformations."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from regional._errors import InputError, warn
from regional._types import FloatArray
from regional.catchments import Catchments
from regional.methods._regression.covariance import Covariance, Factorised
from regional.methods._regression.terms import LOG_AREA, TRANSFORMATIONS, Term
from regional.methods._usable import SAME_ATTRIBUTE, fault_of

BUILT_IN = ("elevation_m", "slope", "floodplain_share", "lake_index")
"""Attributes from the terrain that do not grow with the area, so they also suit the smallest reaches."""

_GAUGES_PER_TERM = 8
_LARGEST_INFLATION = 10
# A term that hangs on one gauge fits that gauge and nothing else.
_LARGEST_SHARE_OF_ONE_GAUGE = 0.5
_PLAIN = ("log", "linear")
_PENALTY_FOR_CURVE = 2.0


class TermSelection:
    """The terms that some attributes offer: by default the user's, and those of `BUILT_IN` that are there."""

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
            inflated = inverse.diagonal(axis1=1, axis2=2).max(axis=1) > _LARGEST_INFLATION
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
    built_in = [name for name in BUILT_IN if name in gauges.table] if attributes is None else []
    reported = () if quietly else asked
    usable = {"area_km2": gauges.area_km2}
    for name in dict.fromkeys([*asked, *built_in]):
        values = gauges.column(name)
        if name in usable:
            continue
        if fault := fault_of(values, gauges.ids):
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
    forms = {Term(name, form): values for name, values in usable.items() for form in TRANSFORMATIONS}
    return {term: term.of(values) for term, values in forms.items() if _suits(term, values)}


def _suits(term: Term, values: FloatArray) -> bool:
    column = term.of(values)
    if not np.isfinite(column).all() or (term.transformation != "linear" and values.min() < 0):
        return False
    squares = (column - column.mean()) ** 2
    return bool(squares.max() < _LARGEST_SHARE_OF_ONE_GAUGE * squares.sum())
