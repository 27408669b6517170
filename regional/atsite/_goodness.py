"""How well a fit suits its sample: measures (EXANTO 6, Guideline 3.10), and the numbers for figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from regional._types import FloatArray
from regional.atsite._evidence import OutsideEstimate
from regional.atsite._fit import Fit, existing, floods_without_warning
from regional.atsite._intervals import DesignFloods
from regional.atsite._return_periods import PlottedFloods, plotting_positions

Criterion = Literal["dvwk", "d", "nw2", "correlation", "chi2", "aic", "bic"]

_VALUES_PER_CLASS = 5
_FEWEST_CLASSES, _MOST_CLASSES = 3, 20
_SHORTEST_PERIOD = 1.02


@dataclass(frozen=True)
class GoodnessOfFit:
    """Kolmogorov's `d`, Cramér and von Mises' `nw2` (nω²), the quantile `correlation`, `chi2`, `aic`, `bic`.

    χ² has classes of equal probability with about five values each. `chi2_p_value` is NaN if the parameters
    use up the classes. AIC and BIC are infinite if a flood lies beyond the distribution's bounds.
    """

    d: float
    nw2: float
    correlation: float
    chi2: float
    chi2_p_value: float
    aic: float
    bic: float

    @property
    def dvwk(self) -> float:
        """The DVWK's sum, D + nω² + (1 − r²)."""
        return self.d + self.nw2 + 1 - self.correlation**2


@np.errstate(all="ignore")
def goodness_of_fit(fit: Fit) -> GoodnessOfFit:
    """The measures `d`, `nw2`, `correlation`, `dvwk`, `chi2`, `aic` and `bic` (EXANTO 6, Guideline 3.10).

    Args:
        fit: It is measured against its own values.

    >>> from regional.atsite import fit
    >>> floods = [31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 120]
    >>> goodness_of_fit(fit(floods, "gev")).dvwk < goodness_of_fit(fit(floods, "normal")).dvwk
    True
    """
    values, n = np.sort(existing(fit).values), len(fit.values)
    model, parameters = fit._distribution_of_values, fit._parameter_count
    probabilities = model.cdf(values)
    misses = probabilities - (np.arange(n) + 0.5) / n
    quantiles = model.quantile(plotting_positions(n, "weibull"))
    x, y = values - values.mean(), quantiles - quantiles.mean()
    classes = min(max(n // _VALUES_PER_CLASS, _FEWEST_CLASSES), _MOST_CLASSES)
    counts = np.bincount(np.minimum(probabilities * classes, classes - 1).astype(np.intp), minlength=classes)
    chi2 = float(np.sum((counts - n / classes) ** 2) * classes / n)
    freedom, deviance = classes - 1 - parameters, -2 * fit.log_likelihood
    return GoodnessOfFit(
        d=float(np.abs(misses).max() + 0.5 / n),
        nw2=float(misses @ misses + 1 / (12 * n)),
        correlation=float(x @ y / np.sqrt((x @ x) * (y @ y))),
        chi2=chi2,
        chi2_p_value=float(special.chdtrc(freedom, chi2)) if freedom > 0 else np.nan,
        aic=deviance + 2 * parameters,
        bic=deviance + parameters * float(np.log(n)),
    )


def ranked(fits: Sequence[Fit], criterion: Criterion) -> list[tuple[Fit, GoodnessOfFit]]:
    """Those fits to one sample that exist, with their measures, the best first."""
    measured = [(fit, goodness_of_fit(fit)) for fit in fits if not fit.problem]
    return sorted(measured, key=lambda entry: _misfit(entry[1], criterion))


def _misfit(measures: GoodnessOfFit, criterion: Criterion) -> float:
    """A criterion in the form that is smallest for the best fit."""
    value: float = getattr(measures, criterion)
    return np.inf if np.isnan(value) else -value if criterion == "correlation" else value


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
    estimates: tuple[OutsideEstimate, ...] = ()


def fit_diagram(fit: Fit, *, up_to: float = 1000.0, formula: str = "weibull", **interval: Any) -> FitDiagram:
    """What the figures show of a fit, up to a return period. Other options go to `Fit.design_floods`."""
    floods = fit.plotted(plotting_position=formula)
    shortest = max(_SHORTEST_PERIOD, 1.001 * fit.shortest_return_period)
    longest = max(
        up_to, 1.2 * floods.return_periods.max(), *(1.2 * own.return_period for own in fit._estimates)
    )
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
        estimates=fit._estimates,
    )
