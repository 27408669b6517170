"""The numbers behind the figures of a fit, so that the figures compute nothing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regional._types import FloatArray
from regional.atsite._fit import Fit, floods_without_warning
from regional.atsite._intervals import DesignFloods
from regional.atsite._plotting_positions import PlottedFloods, plotting_positions

_SHORTEST_PERIOD = 1.02


@dataclass(frozen=True, eq=False)
class FitDiagram:
    """A fit as a `curve` with its band beside the observed `floods`, and as it compares with its values.

    For each of the rising `values`, there is its plotting position as a probability of non-exceedance,
    the fit's probability of the value, and the fit's quantile at the position.
    """

    label: str
    curve: DesignFloods
    extrapolated_from: float
    floods: PlottedFloods
    values: FloatArray
    positions: FloatArray
    fitted_probabilities: FloatArray
    fitted_quantiles: FloatArray
    grid_m3s: FloatArray
    density: FloatArray


def fit_diagram(fit: Fit, *, up_to: float = 1000.0, formula: str = "weibull", **interval: Any) -> FitDiagram:
    """What the figures show of a fit, up to a return period. Other options go to `Fit.design_floods`."""
    floods = fit.plotted(plotting_position=formula)
    shortest = max(_SHORTEST_PERIOD, 1.001 * fit.shortest_return_period)
    longest = max(up_to, 1.2 * floods.return_periods.max())
    periods = 1 / -np.expm1(-np.geomspace(-np.log1p(-1 / shortest), -np.log1p(-1 / longest), 60))
    values, model = np.sort(fit.values), fit._distribution_of_values
    positions = 1 - plotting_positions(len(values), formula)[::-1]
    margin = 0.1 * np.ptp(values)
    grid = np.linspace(max(values[0] - margin, 0), values[-1] + margin, 400)
    return FitDiagram(
        label=f"{fit.name}, {fit.estimator}",
        curve=floods_without_warning(fit, periods, **interval),
        extrapolated_from=fit.extrapolated_from,
        floods=floods,
        values=values,
        positions=positions,
        fitted_probabilities=model.cdf(values),
        fitted_quantiles=model.quantile(positions),
        grid_m3s=grid,
        density=model.density(grid),
    )
