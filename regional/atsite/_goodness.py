"""Measures for comparing fits to one sample (EXANTO 6, Guideline 3.10)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from regional.atsite._fit import Fit, existing
from regional.atsite._plotting_positions import plotting_positions

Criterion = Literal["dvwk", "d", "nw2", "correlation", "chi2", "aic", "bic"]

_VALUES_PER_CLASS = 5
_FEWEST_CLASSES, _MOST_CLASSES = 3, 20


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


def _misfit(measures: GoodnessOfFit, criterion: Criterion) -> float:
    """A criterion in the form that is smallest for the best fit."""
    value: float = getattr(measures, criterion)
    return np.inf if np.isnan(value) else -value if criterion == "correlation" else value


@np.errstate(all="ignore")
def goodness_of_fit(fit: Fit) -> GoodnessOfFit:
    """All measures of a fit against its own values: `d`, `nw2`, `correlation`, `dvwk`, `chi2`, `aic`, `bic`.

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
