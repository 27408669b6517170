"""Gauges that neither the equation nor their neighbours explain: canals, karst springs, wrong units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regional._types import FloatArray
from regional.methods._gauged import GaugedCatchments
from regional.methods._intersite import Intersite
from regional.methods._regression.fitting import fit_equations
from regional.methods._regression.terms import Term

_FEWEST_GAUGES = 15
_STANDARD_ERRORS = 5
_MEDIAN_OF_SQUARED_NORMAL = 0.455
# An outlier makes its neighbours look odd too, until it has lost its weight.
_ROUNDS = 3


def peculiarity_of(
    gauged: GaugedCatchments,
    intersite: Intersite,
    *,
    terms: Sequence[Term] | None,
    attributes: Sequence[str] | None,
    donors: int,
) -> FloatArray:
    """For each gauge, the part of its squared miss in ln MHQ that lies beyond five robust standard errors.

    As an added variance it takes weight from gross outliers gradually, and none from the other gauges.
    """
    peculiarity = np.zeros(len(gauged))
    if len(gauged) < _FEWEST_GAUGES:
        return peculiarity
    means = replace(
        gauged, return_periods=(), floods=gauged.floods[:, :1], log_variance=gauged.log_variance[:, :1]
    )
    equations = fit_equations(
        means,
        intersite,
        least_squares="weighted",
        terms=terms,
        attributes=attributes,
        donors=donors,
        correlation=None,
        peculiarity=peculiarity,
        quietly=True,
    )
    for _ in range(_ROUNDS):
        hidden = replace(equations, peculiarity=peculiarity).leave_one_out()
        squares = (hidden.values - np.log(means.floods))[:, 0] ** 2
        variance = (hidden.variance + means.log_variance)[:, 0]
        variance = variance * np.median(squares / variance) / _MEDIAN_OF_SQUARED_NORMAL
        peculiarity = np.maximum(
            squares - _STANDARD_ERRORS**2 * np.maximum(variance, means.log_variance[:, 0]), 0
        )
        if not peculiarity.any():
            break
    return peculiarity
